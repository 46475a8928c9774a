"""Least squares that trusts the links."""

from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem) -> Estimate:
    """Return B⁺Y and the pairing as linked."""
    return Estimate(problem.least_squares(problem.responses), problem.identity)
