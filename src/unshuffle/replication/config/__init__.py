"""config.yaml: its keys, and the checks that they pass before any job starts."""
