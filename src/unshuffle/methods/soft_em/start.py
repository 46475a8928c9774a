"""A starting point from first moments, before any rows are paired."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from unshuffle.methods.soft_em.model import Data, Parameters
from unshuffle.methods.soft_em.noise import Noise

TIGHT_SHARES = np.array([0.002, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.95])
SIGNAL_SHARES = np.geomspace(1e-3, 1, 10)


class Start(NamedTuple):
    parameters: Parameters
    strength: float  # explained variance over what chance would explain
    p_value: float  # of "the predictors explain nothing"
    block_rank: int  # coefficient directions that the block means determine


def moment_start(data: Data, fully_shuffled: bool) -> Start:
    """Regress on each row's expected design (Lahiri and Larsen, 2005), with a ridge.

    If a share t of the rows is tight, that design is t·(own row) + (1 − t)·(block mean). So t = 0
    gives the block means weighted by block size, and t = 1 the naive fit. The marginal likelihood
    picks t and the ridge from a grid.
    """
    (n_rows, rank), width = data.basis.shape, data.responses.shape[1]
    design_means = data.block_means(data.basis)
    weighted = design_means.T * data.blocks.sizes
    # Along these axes the design's between-block and within-block parts are both diagonal.
    between, axes = np.linalg.eigh(weighted @ design_means)
    between = between.clip(0, 1)
    between_score = axes.T @ (weighted @ data.block_means(data.responses))
    within_score = axes.T @ (data.basis.T @ data.responses) - between_score

    tight = np.zeros(1) if fully_shuffled else TIGHT_SHARES
    scores = between_score + tight[:, None, None] * within_score
    information = between + tight[:, None] ** 2 * (1 - between)
    squares = np.sum(scores**2, axis=2)
    ridges = (rank / n_rows / SIGNAL_SHARES)[:, None, None]
    evidence = squares / (information + ridges) - width * np.log1p(information / ridges)
    evidence = evidence.sum(axis=2) / 2 + (0 if fully_shuffled else np.log(tight))
    ridge, best = np.unravel_index(np.argmax(evidence), evidence.shape)
    weights = axes @ (scores[best] / (information[best] + ridges[ridge, 0, 0])[:, None])

    informative = information[best] > 1e-9
    explained = float(np.sum(squares[best, informative] / information[best, informative]))
    freedom = max(1, int(informative.sum()) * width)
    parameters = Parameters(weights, data.basis @ weights, Noise.from_scale(np.eye(width)), 1 - float(tight[best]))
    return Start(
        parameters, explained / freedom, float(chdtrc(freedom, explained)), int(np.sum(between > 1e-9))
    )
