"""soft-em: EM over pairings, with a learnt noise covariance and a learnt trust in the links."""

import warnings

import numpy as np

from unshuffle.methods.options import require_choice, require_count, require_number
from unshuffle.methods.problem import Estimate, IdentificationWarning, Problem
from unshuffle.methods.soft_em.em import Loop, Outcome
from unshuffle.methods.soft_em.gibbs import Gibbs
from unshuffle.methods.soft_em.mixture import Mixture
from unshuffle.methods.soft_em.model import Data, Parameters, inverse_root
from unshuffle.methods.soft_em.pairing import best_pairing
from unshuffle.methods.soft_em.sampler import Sampler
from unshuffle.methods.soft_em.sinkhorn import MAX_BLOCK, Sinkhorn
from unshuffle.methods.soft_em.start import Start, moment_start

# A start that explains less than this many times what chance would is too faint for sampling.
FAINT = 4.0
SEARCH_ROUNDS = 150


def fit(
    problem: Problem,
    *,
    fully_shuffled: bool = False,
    sweeps: int = 8,
    tol: float = 0.05,
    max_iter: int = 300,
    search: bool = True,
    leave_one_out: bool = True,
    full_covariance: bool = True,
) -> Estimate:
    """Maximise the likelihood of Y = P B X + W, summed over the pairings P.

    `fully_shuffled` says that order inside a block means nothing, so none is learnt. A round takes
    `sweeps` sweeps of the sampler. The last three options switch ingredients off, for comparison.
    """
    require_count("sweeps", sweeps)
    require_count("max_iter", max_iter)
    require_number("tol", tol, zero_allowed=True)
    for name, value in [
        ("fully_shuffled", fully_shuffled),
        ("search", search),
        ("leave_one_out", leave_one_out),
        ("full_covariance", full_covariance),
    ]:
        require_choice(name, value, False, True)
    data, rng = Data.from_problem(problem), problem.rng
    n_rows, width = data.responses.shape
    if width == 0 or not data.movable.any():
        return _fit_as_linked(problem, data)
    loop = Loop(data, leave_one_out, full_covariance, problem.tick)
    start = moment_start(data, fully_shuffled)
    current, searched = start.parameters, 0
    if search and width > 1 and start.strength < FAINT and Sinkhorn.is_affordable(data):
        current, searched = _search(loop, current, min(SEARCH_ROUNDS, max_iter))

    posterior: Sampler | Mixture
    in_huge_blocks = data.blocks.sizes[data.blocks.sizes > MAX_BLOCK].sum()
    if 2 * in_huge_blocks > data.movable.sum() and current.loose_share < 0.9:
        posterior = Mixture(data, rng)
    else:
        pairing = np.arange(n_rows)
        if searched and _is_sharp(data, current):
            pairing = best_pairing(data, current, data.movable)
        posterior = Sampler(data, pairing, current.loose_share, sweeps, rng)
    # Rounds on few rows are cheap, and their sampling noise needs more averaging.
    outcome = loop.run(posterior, current, int(np.clip(100_000 / n_rows, 40, 100)), max_iter, tol)
    return _report(problem, data, posterior, outcome, _identification(data, start, outcome), searched)


def _search(loop: Loop, current: Parameters, max_rounds: int) -> tuple[Parameters, int]:
    """Run EM on the Sinkhorn posterior until the pairing is pinned down or nothing moves."""
    posterior = Sinkhorn(loop.data)
    for rounds in range(1, max_rounds + 1):
        previous, (current, _) = current, loop.step(posterior, current)
        moved = np.linalg.norm(current.weights - previous.weights)
        if _is_sharp(loop.data, current) or moved < 2e-3 * np.linalg.norm(current.weights):
            return current, rounds
    return current, max_rounds


def _is_sharp(data: Data, parameters: Parameters) -> bool:
    """Whether a response holds ample information to pick its row out of the largest block."""
    information = np.linalg.slogdet(inverse_root(parameters.noise))[1]
    return data.responses.shape[1] > 1 and information > 3 * np.log(data.blocks.largest)


def _identification(data: Data, start: Start, outcome: Outcome) -> tuple[str, ...]:
    if _is_sharp(data, outcome.parameters):
        return ()
    rank = data.basis.shape[1]
    if start.block_rank < rank and (start.p_value > 1e-3 or outcome.parameters.loose_share > 0.95):
        return (
            f"the data may not identify the coefficients: the block means determine "
            f"{start.block_rank} of {rank} directions, and the links show no clear signal. Either "
            "the rows are fully shuffled or the predictors explain nothing",
        )
    return ()


def _fit_as_linked(problem: Problem, data: Data) -> Estimate:
    """With nothing to pair, this is least squares."""
    weights = data.basis.T @ data.responses
    parameters = Parameters(weights, data.basis @ weights, np.eye(weights.shape[1]), 1.0)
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
    ordered_pairing = best_pairing(data, parameters, outcome.home < 0.9)
    pairing, home = np.empty_like(order), np.empty(len(order))
    pairing[order], home[order] = order[ordered_pairing], outcome.home
    return Estimate(
        problem.factors.to_coef @ parameters.weights @ data.unwhiten,
        pairing,
        searched + outcome.n_iter,
        outcome.converged,
        {"search_rounds": searched, "loose_share": parameters.loose_share},
        match_probability=home,
        cautions=cautions,
        uncertainty=Gibbs(problem, data, posterior, parameters, ordered_pairing),
    )
