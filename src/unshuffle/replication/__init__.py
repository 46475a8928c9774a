"""The replication: source → raw → prepared → shuffled → fit → score → record → table."""
