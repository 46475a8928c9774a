"""Read tables as people save them, and turn them into a regression problem."""
