"""The options of a fit: their declarations, their checks, and their names in messages."""
