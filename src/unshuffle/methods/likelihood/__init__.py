"""The likelihood of a linear model with t noise, summed over the pairings, by stochastic EM."""

from collections.abc import Callable

import numpy as np

from unshuffle.inference.analysis import Analysis, with_likelihood
from unshuffle.inference.assess import Assessor
from unshuffle.inference.assumptions import Assessment
from unshuffle.inference.combination import Likelihood, Trust
from unshuffle.inference.moments import Moments
from unshuffle.inference.trust import has_uncertain_links, unmodelled, weights_variation
from unshuffle.linkage.base import Range
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.methods.general import as_estimate, as_regression
from unshuffle.methods.likelihood import one_table, two_files
from unshuffle.methods.likelihood.em import NO_CEILING, Settings
from unshuffle.methods.options import Count, NonNegative
from unshuffle.methods.problem import Estimate, Problem

RELIANCE = {"relied_on": "likelihood", "reason": "whose model is taken to hold"}


def fit(
    problem: Problem,
    *,
    fully_shuffled: bool = False,
    sweeps: Count = 8,
    tol: NonNegative = 0.1,
    max_iter: Count = 500,
    search: bool = True,
    leave_one_out: bool = True,
    full_covariance: bool = True,
    heavy_tails: bool = True,
) -> Estimate:
    """Fit by the likelihood alone, with errors that take its model to hold.

    The options are those of soft-em.
    """
    problem = problem.fully_shuffled() if fully_shuffled else problem
    settings = Settings(sweeps, tol, max_iter, search, leave_one_out, full_covariance, heavy_tails)
    regression = as_regression(problem)
    if left_out := unmodelled(regression) or (
        weights_variation(regression) > 0 and "unequal weights"
    ):
        raise ValueError(f"likelihood has no model of {left_out}; use soft-em or moments")
    seed, assessor = int(problem.rng.integers(2**63)), Assessor(regression)
    assessment = assessor.assess()
    moments = Moments(assessment.regression, assessment.nuisances)
    details = RELIANCE | {"likelihood_weight": 1.0}
    if not has_uncertain_links(assessment):  # with one pairing, both fits are least squares
        return as_estimate(Analysis(assessor, assessment, moments, seed), details=details)

    likelihood = maximise(assessment, NO_CEILING, settings, problem.rng, problem.tick)
    return as_estimate(
        with_likelihood(assessor, assessment, moments, likelihood, Trust(), seed),
        details=details | likelihood.details,
        n_iter=likelihood.n_iter,
        converged=likelihood.converged,
    )


def maximise(
    assessment: Assessment,
    ceiling: Range,
    settings: Settings,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> Likelihood:
    """`ceiling` is the highest mismatch that one table may learn, at an R² of 0 and of 1."""
    if isinstance(assessment.regression.linkage, LinkedRows):
        return one_table.maximise(assessment, ceiling, settings, rng, tick)
    return two_files.maximise(assessment.regression, settings, rng, tick)
