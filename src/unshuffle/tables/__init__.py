"""From users' tables, keys and candidate pairs to the arrays and options of a fit."""
