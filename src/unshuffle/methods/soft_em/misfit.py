"""Tests of the noise model, on the residuals of a drawn pairing."""

import numpy as np

from unshuffle.methods.soft_em.model import Parameters
from unshuffle.numerics.arrays import Floats, standard_scores

# A misfit that matters shows along any so many directions.
MOST_COLUMNS = 12


def misfit(basis: Floats, fitted: Parameters, held: Floats, has_partner: Floats | None) -> Floats:
    """Return z scores for residuals that curve or fan out along the predictions or are skewed, and
    for a spread or a skew that changes along a predictor."""
    axis = np.linalg.eigh(fitted.weights.T @ fitted.weights)[1][:, -1]
    rows = slice(None) if has_partner is None or not has_partner.any() else has_partner > 0
    index, misses = (fitted.predictions @ axis)[rows], ((held - fitted.predictions) @ axis)[rows]
    index, misses = standard_scores(index), standard_scores(misses)
    index, misses = index.clip(-3, 3), misses.clip(-3, 3)
    squares = index * index
    curve = squares - index * (squares @ index) / (squares.sum() + 1e-300)
    curve, size = curve - curve.mean(), np.abs(misses) - np.abs(misses).mean()
    skew = np.sign(misses) - misses * np.abs(misses).mean()
    signs = np.array([misses * curve, size * index, size * curve, skew])
    columns, shapes = basis[rows, :MOST_COLUMNS], np.array([size, skew - skew.mean()])
    totals = np.append(signs.sum(axis=1), shapes @ columns)
    return totals / np.sqrt(np.append(np.sum(signs**2, axis=1), shapes**2 @ columns**2) + 1e-300)
