"""The paper's Algorithm 1, for shuffles inside blocks."""

from unshuffle.methods.alternation import alternate
from unshuffle.methods.options import Count, NonNegative
from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem, *, max_iter: Count = 25, tol: NonNegative = 0.01) -> Estimate:
    """AltMin from the block sums, which no shuffle inside a block can change."""
    return alternate(problem, problem.block_sum_fit(), max_iter, tol)
