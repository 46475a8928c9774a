"""Arrays, blocks, least squares, threads and compiled loops. Nothing here is statistics."""
