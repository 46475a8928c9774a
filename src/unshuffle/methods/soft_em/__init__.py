"""soft-em: the likelihood, summed over pairings, where its noise model holds; else the moments."""

from dataclasses import replace

from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.two_files import TwoFiles
from unshuffle.methods.options import Count, NonNegative
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.methods.soft_em import one_table, rowwise, two_files
from unshuffle.methods.soft_em.cautions import few_values
from unshuffle.methods.soft_em.em import Settings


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
    """Fit by the moments and by the likelihood, and keep the likelihood's if it passes its tests.

    `fully_shuffled` says that order inside a block means nothing, so none is learnt. A round takes
    `sweeps` sweeps of the sampler. The last four options switch ingredients off, for comparison.
    """
    problem = problem.fully_shuffled() if fully_shuffled else problem
    settings = Settings(sweeps, tol, max_iter, search, leave_one_out, full_covariance, heavy_tails)
    linkage, is_linear = problem.linkage, problem.family.is_linear
    if not is_linear or problem.offset is not None:
        estimate = rowwise.fit(problem)
    elif isinstance(linkage, LinkedRows):
        estimate = one_table.fit(problem, linkage, settings)
    else:
        assert isinstance(linkage, TwoFiles)
        estimate = two_files.fit(problem, linkage, settings)
    hints = few_values(problem.responses) if is_linear else ()
    return replace(estimate, cautions=estimate.cautions + hints)
