"""Costs and other positive amounts: E[y] = exp(eta), with a spread in proportion to it."""

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.families.base import Density, Glm, exp, refuse
from unshuffle.linkage.partners import Edges


class Gamma(Glm):
    name = "gamma"
    ratio = "mean ratio"
    power = 1

    def __init__(self, responses: Floats) -> None:
        super().__init__(responses)
        refuse(responses[:, 0] <= 0, responses[:, 0], "gamma responses must be positive")

    def start(self) -> float:
        return float(np.log(self.responses.mean()))

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return exp(eta)

    @staticmethod
    def rise(mean: Floats) -> Floats:
        return mean

    def density(self, design: Floats, eta: Floats, posterior: Edges, rows: Indices) -> Density:
        mean, columns = exp(eta), posterior.matrix.indices
        shape = 1 / self.dispersion(mean, posterior)
        slope = shape * (self.responses[rows, 0] / mean[:, 0][columns] - 1)
        return Density(-slope - shape * eta[:, 0][columns], slope, slope)

    def dispersion(self, mean: Floats, posterior: Edges) -> float:
        """One over the likeliest shape, by the closed form of Minka (2002), good to 1.5%."""
        inverse, log_mean = posterior.expect(np.hstack([1 / mean, np.log(mean)])).T
        values = self.responses[:, 0]
        gap = max(float(np.mean(values * inverse - np.log(values) + log_mean)) - 1, 1e-12)
        return 12 * gap / (3 - gap + float(np.sqrt((gap - 3) ** 2 + 24 * gap)))
