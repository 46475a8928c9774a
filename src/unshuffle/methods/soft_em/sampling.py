"""Maximise the likelihood of one table with gaussian responses, from start to finish."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unshuffle.linkage.base import Belief
from unshuffle.linkage.chances import loose_chances
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.methods.problem import Problem
from unshuffle.methods.soft_em import faint
from unshuffle.methods.soft_em.em import BATCH, Loop, Outcome, Settings
from unshuffle.methods.soft_em.leverage import repaired
from unshuffle.methods.soft_em.mixture import Mixture
from unshuffle.methods.soft_em.model import Data, Parameters
from unshuffle.methods.soft_em.pairing import best_pairing, exact_fit
from unshuffle.methods.soft_em.sampler import Sampler
from unshuffle.methods.soft_em.sinkhorn import MAX_BLOCK
from unshuffle.methods.soft_em.start import Start, moment_start

# Below this loose share, a shuffle counts as partial.
PARTIAL = 0.9


class Run(NamedTuple):
    data: Data
    start: Start
    posterior: Sampler | Mixture
    outcome: Outcome
    searched: int

    @property
    def is_solved(self) -> bool:
        return self.data.is_pinned_down(self.outcome.parameters.noise)


def maximise(problem: Problem, data: Data, settings: Settings, belief: Belief | None) -> Run:
    """Without a belief about the links' chances, their common one is learnt."""
    rng, n_rows, share = problem.rng, len(data.responses), None
    if belief is not None:
        data, share = _with_chances(problem, data, belief)
    loop = Loop(data, settings, problem.tick)
    start = moment_start(data, share)
    current, searched = start.parameters, 0
    if settings.search and faint.is_needed(loop, start):
        current, searched = faint.search(loop, start)

    is_solved = data.is_pinned_down(current.noise)
    posterior: Sampler | Mixture
    in_huge_blocks = data.blocks.sizes[data.blocks.sizes > MAX_BLOCK].sum()
    if current.loose_share < PARTIAL and 2 * in_huge_blocks > data.movable.sum():
        posterior = Mixture(data, rng)
    else:
        pairing = best_pairing(data, current, data.movable & is_solved)
        posterior = Sampler(data, pairing, current.loose_share, settings.sweeps, rng)

    def min_iter(latest: Parameters) -> int:
        """Rounds on few rows are cheap. Where the links carry the signal, EM needs more of them."""
        leans_on_links = latest.loose_share < PARTIAL or start.block_rank < data.basis.shape[1]
        rounds = min(300_000 // n_rows, 300) if leans_on_links else min(75_000 // n_rows, 40)
        return 0 if is_solved else rounds

    outcome = loop.run(posterior, current, min_iter)
    for polish in (repaired, exact_fit) if isinstance(posterior, Sampler) else ():
        if better := polish(data, outcome.parameters):
            current, pairing = better
            posterior = Sampler(data, pairing, current.loose_share, settings.sweeps, rng)
            short = replace(loop, settings=settings._replace(max_iter=BATCH))
            settled = short.run(posterior, current, lambda _: 0)
            n_iter, converged = outcome.n_iter + BATCH, outcome.converged or polish is exact_fit
            outcome = Outcome(current, settled.home, n_iter, converged)
    return Run(data, start, posterior, outcome, searched)


def _with_chances(problem: Problem, data: Data, belief: Belief) -> tuple[Data, float]:
    linkage, sizes = belief.linkage, data.blocks.sizes
    assert isinstance(linkage, LinkedRows)
    if belief.doubt == 1:
        return data, 1.0
    wrong = linkage.chances.at(belief.doubt)[problem.blocks.order]
    loose = loose_chances(wrong, np.repeat(sizes, sizes)).clip(1e-9, 1 - 1e-9)
    return replace(data, loose_odds=loose / (1 - loose)), float(loose[data.movable].mean())
