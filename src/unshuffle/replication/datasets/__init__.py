"""Source → raw → prepared."""
