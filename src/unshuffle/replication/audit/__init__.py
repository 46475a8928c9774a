"""Trace a number to its inputs, recompute it, and check every link."""
