"""Maximise the likelihood of one table with gaussian responses, over all its pairings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from unshuffle import tuning
from unshuffle.inference.combination import Likelihood, log_odds_of_fit
from unshuffle.inference.rate import FoundRate
from unshuffle.inference.regression import Regression
from unshuffle.inference.relinking import Links
from unshuffle.linkage.chances import loose_chances
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.methods.soft_em import faint
from unshuffle.methods.soft_em.cautions import unidentified
from unshuffle.methods.soft_em.em import Loop, Outcome, Settings
from unshuffle.methods.soft_em.gaussian import as_likelihood, widened_columns
from unshuffle.methods.soft_em.leverage import repaired
from unshuffle.methods.soft_em.model import Data, Parameters, fork
from unshuffle.methods.soft_em.pairing import best_pairing, exact_fit, likeliest_pairing
from unshuffle.methods.soft_em.sampler import Sampler
from unshuffle.methods.soft_em.start import Start, moment_start
from unshuffle.numerics.arrays import Floats, Indices, invert
from unshuffle.numerics.blocks import Blocks

REPAIRS = 4


def maximise(
    regression: Regression, settings: Settings, rng: np.random.Generator, tick: Callable[[], object]
) -> Likelihood:
    """If nothing is known but the blocks, the links' common chance of being wrong is learnt."""
    linkage, has_constant = regression.linkage, regression.coordinates.has_constant
    assert isinstance(linkage, LinkedRows)
    order, columns = linkage.blocks.order, widened_columns(regression)
    blocks = Blocks(np.arange(len(order)), linkage.blocks.starts)
    basis = columns[order, regression.coordinates.slopes] / np.sqrt(len(order))
    data = Data.of(basis, regression.family.responses[order], blocks, has_constant)
    is_learnt, share = linkage.has_only_blocks and not linkage.is_shuffled, None
    if not is_learnt:
        data, share = _with_chances(data, linkage.at_random(regression.scenario)[order])
    loop, start = Loop(data, settings, tick), moment_start(data, share)
    current, searched = start.parameters, 0
    if settings.search and faint.is_needed(loop, start):
        current, searched = faint.search(loop, start)
    sampler, outcome = _run(loop, start, current, rng)

    fitted, right = outcome.parameters, np.where(data.movable, outcome.home.clip(0, 1), 1)
    if linkage.review is not None:
        right = np.where(np.isnan(linkage.review[order]), right, linkage.review[order])
    details = {"loose_share": fitted.loose_share, "noise_freedom": fitted.noise.freedom}
    likelihood = as_likelihood(
        regression,
        columns,
        data,
        outcome._replace(n_iter=searched + outcome.n_iter),
        order,
        blocks,
        order,
        details=details | {"search_rounds": searched},
        cautions=unidentified(data, start, fitted),
        links=_SampledLinks(data, sampler, fitted, right, order),
        match_probability=right[invert(order)],
    )
    if not is_learnt:
        return likelihood
    mismatch = min(float(np.mean(1 - right) / linkage.chances.caps.mean()), 1.0)
    unexplained = max(1 - likelihood.explained, 1e-300)
    error = tuning.FOUND_RATE_ERROR * unexplained / (likelihood.explained + 1e-12)
    # A model that misfits still counts the wrong links, if a response all but names its partner.
    fits = max(log_odds_of_fit(likelihood.misfit, len(order)), tuning.FOUND_RATE_LOG_ODDS)
    log_odds = fits - np.log(unexplained)
    return replace(likelihood, found_rate=FoundRate(mismatch, error, log_odds))


def _run(
    loop: Loop, start: Start, current: Parameters, rng: np.random.Generator
) -> tuple[Sampler, Outcome]:
    data, sweeps, n_rows = loop.data, loop.settings.sweeps, len(current.predictions)
    is_solved = data.is_pinned_down(current.noise)
    pairing = best_pairing(data, current, data.movable & is_solved)
    sampler = Sampler(data, pairing, current.loose_share, sweeps, rng)

    def min_iter(latest: Parameters) -> int:
        """Rounds on few rows are cheap. Where the links carry the signal, EM needs more of them."""
        if is_solved:
            return 0
        if latest.loose_share < tuning.PARTIAL:
            return int(np.clip(200_000 // n_rows, tuning.PARTIAL_ROUNDS, 200))
        if start.block_rank < data.basis.shape[1]:
            return min(200_000 // n_rows, 200)
        return min(50_000 // n_rows, 30)

    current, n_iter, converged = loop.settle(sampler, current, min_iter)
    for _ in range(REPAIRS):
        if (better := repaired(data, current)) is None:
            break
        sampler = Sampler(data, better[1], current.loose_share, sweeps, rng)
        current = loop.step(sampler, better[0])[0]
    if (exact := exact_fit(data, current)) is None:
        return sampler, loop.average(sampler, current, n_iter, converged)
    sampler = Sampler(data, exact[1], current.loose_share, sweeps, rng)
    return sampler, loop.average(sampler, exact[0], n_iter, True)._replace(parameters=exact[0])


def _with_chances(data: Data, wrong: Floats) -> tuple[Data, float]:
    sizes = np.repeat(data.blocks.sizes, data.blocks.sizes)
    if np.all(wrong >= 1 - 1 / sizes - 1e-12):
        return data, 1.0
    loose = loose_chances(wrong, sizes).clip(1e-9, 1 - 1e-9)
    return replace(data, loose_odds=loose / (1 - loose)), float(loose[data.movable].mean())


@dataclass(frozen=True)
class _SampledLinks:
    data: Data
    sampler: Sampler
    fitted: Parameters
    right: Floats
    order: Indices

    def __call__(self) -> Links:
        place, pairing = invert(self.order), likeliest_pairing(self.data, self.fitted, self.right)
        probability = partial(self._probability, pairing)
        return Links(self.order[pairing][place], probability, self.right[place])

    def _probability(self, pairing: Indices) -> Floats:
        sampler = fork(self.sampler, self.data)
        return sampler.pairing_probability(self.fitted, pairing)[invert(self.order)]
