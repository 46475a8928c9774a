"""AltMin from many starts, for one response (Abid and Zou, 2018)."""

import numpy as np

from unshuffle.methods.options import Count
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.numerics.arrays import Floats, Indices

# Starts that run side by side, so that one pass over the design serves them all.
TOGETHER = 20


def fit(problem: Problem, *, n_starts: Count = 100, max_iter: Count = 50) -> Estimate:
    """Run from the given order and `n_starts` − 1 random ones, and keep the least residual."""
    problem.require_one_response("altmin-restarts")
    best_fit = -1.0
    for first in range(0, n_starts, TOGETHER):
        pairings = [
            problem.blocks.shuffle(problem.rng) if start else problem.identity
            for start in range(first, min(first + TOGETHER, n_starts))
        ]
        for pairing, weights, rounds, settled in _descend(problem, pairings, max_iter):
            # ‖Y‖ is fixed, so the largest fitted norm has the least residual.
            if (fitted := float(np.linalg.norm(weights))) > best_fit:
                best_fit, best = fitted, Estimate(problem.refit(pairing), pairing, rounds, settled)
            problem.tick()
    return best


def _descend(
    problem: Problem, pairings: list[Indices], max_iter: int
) -> list[tuple[Indices, Floats, int, bool]]:
    """Return each start's last pairing, fit in the basis, rounds, and whether it settled."""
    basis, responses = problem.factors.basis, problem.responses[:, 0]
    aligned = np.empty((len(pairings), len(responses)))
    for start, pairing in enumerate(pairings):
        aligned[start][pairing] = responses
    rounds, settled = np.zeros(len(pairings), dtype=int), np.zeros(len(pairings), dtype=bool)
    while len(active := np.flatnonzero(~settled & (rounds < max_iter)).tolist()):
        for start, predictions in zip(active, aligned[active] @ basis @ basis.T, strict=True):
            pairing = problem.match(predictions[:, None])
            settled[start], pairings[start] = (pairing == pairings[start]).all(), pairing
            aligned[start][pairing] = responses
        rounds[active] += 1
    fits = [each @ basis for each in aligned]
    return list(zip(pairings, fits, rounds.tolist(), settled.tolist(), strict=True))
