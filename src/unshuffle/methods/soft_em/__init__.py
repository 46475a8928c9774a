"""soft-em: EM over pairings, with a learnt noise covariance and a learnt trust in the links."""

import warnings

import numpy as np

from unshuffle.methods.options import Count, NonNegative
from unshuffle.methods.problem import Estimate, IdentificationWarning, Problem
from unshuffle.methods.soft_em import faint
from unshuffle.methods.soft_em.cautions import find_cautions
from unshuffle.methods.soft_em.em import BATCH, Loop, Outcome
from unshuffle.methods.soft_em.gibbs import Gibbs
from unshuffle.methods.soft_em.mixture import Mixture
from unshuffle.methods.soft_em.model import Data, Parameters
from unshuffle.methods.soft_em.noise import Noise
from unshuffle.methods.soft_em.pairing import best_pairing, exact_fit, likeliest_pairing
from unshuffle.methods.soft_em.sampler import Sampler
from unshuffle.methods.soft_em.sinkhorn import MAX_BLOCK
from unshuffle.methods.soft_em.start import moment_start

# Below this loose share, a shuffle counts as partial.
PARTIAL = 0.9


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
    """Maximise the likelihood of Y = P B X + W, summed over the pairings P.

    `fully_shuffled` says that order inside a block means nothing, so none is learnt. A round takes
    `sweeps` sweeps of the sampler. The last four options switch ingredients off, for comparison.
    """
    data, rng = Data.from_problem(problem), problem.rng
    n_rows, width = data.responses.shape
    if width == 0 or not data.movable.any():
        return _fit_as_linked(problem, data)
    loop = Loop(data, leave_one_out, full_covariance, heavy_tails, problem.tick)
    start = moment_start(data, fully_shuffled)
    current, searched = start.parameters, 0
    if search and faint.is_needed(loop, start):
        current, searched = faint.search(loop, start)

    is_solved = data.is_pinned_down(current.noise)
    posterior: Sampler | Mixture
    in_huge_blocks = data.blocks.sizes[data.blocks.sizes > MAX_BLOCK].sum()
    if current.loose_share < PARTIAL and 2 * in_huge_blocks > data.movable.sum():
        posterior = Mixture(data, rng)
    else:
        pairing = best_pairing(data, current, data.movable & is_solved)
        posterior = Sampler(data, pairing, current.loose_share, sweeps, rng)

    def min_iter(latest: Parameters) -> int:
        """Rounds on few rows are cheap. Where the links carry the signal, EM needs more of them."""
        leans_on_links = latest.loose_share < PARTIAL or start.block_rank < data.basis.shape[1]
        rounds = min(300_000 // n_rows, 300) if leans_on_links else min(75_000 // n_rows, 40)
        return 0 if is_solved else rounds

    outcome = loop.run(posterior, current, min_iter, max_iter, tol)
    if isinstance(posterior, Sampler) and (exact := exact_fit(data, outcome.parameters)):
        current, pairing = exact
        posterior = Sampler(data, pairing, current.loose_share, sweeps, rng)
        settled = loop.run(posterior, current, lambda _: 0, BATCH, tol)
        outcome = Outcome(current, settled.home, outcome.n_iter + settled.n_iter, converged=True)
    cautions = tuple(find_cautions(problem, data, start, outcome.parameters))
    return _report(problem, data, posterior, outcome, cautions, searched)


def _fit_as_linked(problem: Problem, data: Data) -> Estimate:
    """With nothing to pair, this is least squares."""
    weights = data.basis.T @ data.responses
    parameters = Parameters(weights, data.basis @ weights, Noise(np.eye(0), np.eye(0)), 1.0)
    outcome = Outcome(parameters, np.ones(len(data.basis)), 1, True)
    return _report(problem, data, None, outcome, (), 0)


def _report(
    problem: Problem,
    data: Data,
    posterior: Sampler | Mixture | None,
    outcome: Outcome,
    cautions: tuple[str, ...],
    searched: int,
) -> Estimate:
    for caution in cautions:
        warnings.warn(caution, IdentificationWarning, stacklevel=4)
    parameters, order = outcome.parameters, problem.blocks.order
    ordered_pairing = likeliest_pairing(data, parameters, outcome.home)
    pairing, home = np.empty_like(order), np.empty(len(order))
    pairing[order], home[order] = order[ordered_pairing], outcome.home
    return Estimate(
        problem.factors.to_coef @ parameters.weights @ data.unwhiten,
        pairing,
        searched + outcome.n_iter,
        outcome.converged,
        {
            "search_rounds": searched,
            "loose_share": parameters.loose_share,
            "noise_freedom": parameters.noise.freedom,
        },
        match_probability=home,
        cautions=cautions,
        uncertainty=Gibbs(problem, data, posterior, parameters, ordered_pairing),
    )
