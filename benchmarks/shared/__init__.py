"""What several benchmarks use. A benchmark imports from here, and never another benchmark."""
