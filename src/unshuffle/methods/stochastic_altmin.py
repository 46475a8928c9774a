"""Stochastic EM for one response (Abid and Zou, 2018)."""

import numpy as np

from unshuffle.methods.options import Count
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.compiled import kernel


def fit(problem: Problem, *, max_iter: Count = 50, replace_responses: bool = False) -> Estimate:
    """Each round averages y over n·ln n Metropolis swaps from the identity, and refits on that.

    With `replace_responses` the average also stands in for y in the next round, as in the runs
    behind the paper's Figure 3e. The method has no stop rule, so `converged` is always False.
    """
    problem.require_one_response("stochastic-altmin")
    blocks, rng, basis = problem.blocks, problem.rng, problem.factors.basis
    n_rows, rank = basis.shape
    steps = max(2, round(n_rows * np.log(n_rows)))
    responses = average = problem.responses[:, 0].copy()
    for _ in range(max_iter):
        predictions = basis @ (basis.T @ average)
        variance = float(np.sum((average - predictions) ** 2)) / max(n_rows - rank, 1)
        first = rng.integers(n_rows, size=steps)
        block = blocks.index[first]
        second = blocks.order[blocks.starts[block] + rng.integers(blocks.sizes[block])]
        allowance = variance * rng.standard_exponential(steps)
        average = _average_over_swaps(responses, predictions, first, second, allowance)
        if replace_responses:
            responses = average
        problem.tick()
    coef = problem.least_squares(average[:, None])
    return Estimate(coef, problem.match(problem.design @ coef), max_iter, converged=False)


@kernel
def _average_over_swaps(
    responses: Floats, predictions: Floats, first: Indices, second: Indices, allowance: Floats
) -> Floats:
    current, total, samples = responses.copy(), np.zeros(len(responses)), 0
    spacing = max(1, len(responses) // 10)
    for step in range(len(first)):
        i, j = first[step], second[step]
        if (current[i] - current[j]) * (predictions[i] - predictions[j]) <= allowance[step]:
            current[i], current[j] = current[j], current[i]
        if 2 * step >= len(first) and (step + 1) % spacing == 0:
            total += current
            samples += 1
    return total / samples
