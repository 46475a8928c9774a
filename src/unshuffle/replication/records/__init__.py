"""What the workflow stores: the types, their files and their provenance."""
