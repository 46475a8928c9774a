"""Measurements: E[y] = eta, for any number of responses."""

import numpy as np

from unshuffle.families.family import Glm
from unshuffle.numerics.arrays import Floats


class Gaussian(Glm):
    name = "gaussian"
    is_linear = True

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return eta

    @staticmethod
    def rise(mean: Floats) -> Floats:
        return np.ones_like(mean)
