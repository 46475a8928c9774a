"""The paper's Algorithm 2, for partial shuffles."""

from unshuffle.methods.alternation import alternate
from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem, *, max_iter: int = 25, tol: float = 0.01) -> Estimate:
    """AltMin from the naive fit."""
    return alternate(problem, problem.least_squares(problem.responses), max_iter, tol)
