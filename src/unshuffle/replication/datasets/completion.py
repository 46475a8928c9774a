"""Singular vectors beyond a matrix's rank, which the matrix does not determine."""

import numpy as np

from unshuffle.numerics.arrays import Floats


def completed(basis: Floats, columns: int, rng: np.random.Generator) -> Floats:
    """Add random centred columns to an orthonormal basis, until it has `columns` of them."""
    filler = rng.standard_normal((len(basis), columns - basis.shape[1]))
    filler -= filler.mean(axis=0)
    return np.hstack([basis, np.linalg.qr(filler - basis @ (basis.T @ filler))[0]])
