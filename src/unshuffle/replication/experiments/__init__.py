"""Shuffle or draw → fit → score → record."""
