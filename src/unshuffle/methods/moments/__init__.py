"""Regression on the expected design (Lahiri and Larsen, 2005; Chambers, 2009)."""

from unshuffle.methods.moments.adjusted import SHAPE_FREE, Adjusted, hear
from unshuffle.methods.moments.regression import Regression
from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem, *, fully_shuffled: bool = False) -> Estimate:
    """Solve (Q B)ᵀ (Y − Q B X) = 0, where Q holds the links' prior probabilities.

    Other families put their mean in place of B X. No shape of the noise is assumed.
    """
    problem = problem.fully_shuffled() if fully_shuffled else problem
    hearing = hear(problem, trusts_shape=False)
    return Adjusted.at(Regression(problem), hearing.belief).estimate(hearing, SHAPE_FREE)
