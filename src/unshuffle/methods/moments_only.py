"""Regression on weighted pairs (Lahiri and Larsen, 2005; Chambers, 2009)."""

from unshuffle.inference.analysis import by_moments
from unshuffle.inference.assess import Assessor
from unshuffle.methods.general import as_estimate, as_regression
from unshuffle.methods.problem import Estimate, Problem

SHAPE_FREE = "which assume no shape of the noise"


def fit(problem: Problem, *, fully_shuffled: bool = False) -> Estimate:
    """Solve the family's estimating equation over pairs whose weights undo the wrong links."""
    problem = problem.fully_shuffled() if fully_shuffled else problem
    assessor = Assessor(as_regression(problem))
    analysis = by_moments(assessor, int(problem.rng.integers(2**63)))
    problem.tick()
    return as_estimate(analysis, details={"relied_on": "moments", "reason": SHAPE_FREE})
