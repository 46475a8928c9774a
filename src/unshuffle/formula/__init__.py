"""The formula language: from its text and a table's columns to a design and responses."""
