"""A starting point from first moments, before any rows are paired."""

import numpy as np

from unshuffle.methods.likelihood.model import Data, Parameters
from unshuffle.methods.likelihood.noise import Noise
from unshuffle.numerics.arrays import Floats


def moment_start(data: Data, expected: Floats, loose_share: float) -> Parameters:
    """Regress on each response's `expected` design (Lahiri and Larsen, 2005).

    The ridge is that of a prior under which the design explains as much as the noise does. The
    noise starts as wide as the responses, so that no pairing is settled early.
    """
    n_rows, rank = data.basis.shape
    ridge = np.eye(rank) * rank / n_rows
    weights = np.linalg.solve(expected.T @ expected + ridge, expected.T @ data.responses)
    noise = Noise.from_scale(np.eye(weights.shape[1]))
    return Parameters(weights, data.basis @ weights, noise, loose_share)


def table_start(data: Data, loose_share: float) -> Parameters:
    """In one table, a loose row's response goes with its block's mean design."""
    means = data.block_means(data.basis)[data.blocks.index]
    return moment_start(data, data.basis + loose_share * (means - data.basis), loose_share)
