"""The paper's Algorithm 2, for partial shuffles."""

from unshuffle.methods.alternation import alternate
from unshuffle.methods.options import Count, NonNegative
from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem, *, max_iter: Count = 25, tol: NonNegative = 0.01) -> Estimate:
    """AltMin from the naive fit."""
    return alternate(problem, problem.least_squares(problem.responses), max_iter, tol)
