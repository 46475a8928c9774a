"""AltMin from many starts, for one response (Abid and Zou, 2018)."""

import numpy as np

from unshuffle.methods.options import Count
from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem, *, n_starts: Count = 100, max_iter: Count = 50) -> Estimate:
    """Run from the given order and `n_starts` − 1 random ones, and keep the least residual."""
    problem.require_one_response("altmin-restarts")
    basis, responses = problem.factors.basis, problem.responses
    aligned = np.empty_like(responses)
    best_fit = -1.0
    for start in range(n_starts):
        pairing = problem.blocks.shuffle(problem.rng) if start else problem.identity
        aligned[pairing] = responses
        weights = basis.T @ aligned
        rounds, settled = 0, False
        while not settled and rounds < max_iter:
            previous, pairing = pairing, problem.match(basis @ weights)
            aligned[pairing] = responses
            weights = basis.T @ aligned
            rounds, settled = rounds + 1, np.array_equal(previous, pairing)
        # ‖Y‖ is fixed, so the largest fitted norm has the least residual.
        if (fitted := float(np.linalg.norm(weights))) > best_fit:
            best_fit, best = fitted, Estimate(problem.refit(pairing), pairing, rounds, settled)
        problem.tick()
    return best
