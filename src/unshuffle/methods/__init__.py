"""The estimators: one method a file, each `fit(problem, **options) -> Estimate`."""
