"""Weights that give unbiased sums over the true links, for equations that are not linear."""

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.linkage.partners import Weights


class Calibrated:
    """For a column v of `features` and any z, Σ z[i] · expect(v)[i] estimates Σ z[i] · v[partner].

    It regresses z on the expected features, and sums the fit against the real ones. With no wrong
    links these weights are the identity.
    """

    def __init__(self, prior: Weights, features: Floats) -> None:
        features = np.hstack([np.ones((len(features), 1)), features])
        features /= np.sqrt(np.einsum("ij,ij->j", features, features)) + 1e-300
        self._prior, expected = prior, prior.expect(features)
        self._lost = features
        self._lost *= prior.spread(np.ones((len(expected), 1)))
        self._lost -= prior.spread(expected)
        self._dual = expected @ np.linalg.pinv(expected.T @ expected, rcond=1e-8, hermitian=True)

    def expect(self, values: Floats) -> Floats:
        return self._prior.expect(values) + self._dual @ (self._lost.T @ values)

    def spread(self, values: Floats) -> Floats:
        return self._prior.spread(values) + self._lost @ (self._dual.T @ values)
