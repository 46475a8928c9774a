"""Costs and other positive amounts: E[y] = exp(eta), with a spread in proportion to it."""

from collections.abc import Callable

import numpy as np

from unshuffle.families.family import Equation, LogLinear, exp, refuse
from unshuffle.linkage.pairs import Pairs
from unshuffle.numerics.arrays import Floats, weighted_product


class Gamma(LogLinear):
    """The log link is not canonical: the estimating function is x · (y − mean) / mean."""

    name = "gamma"
    ratio = "mean ratio"

    def __init__(self, responses: Floats) -> None:
        super().__init__(responses)
        refuse(responses[:, 0] <= 0, responses[:, 0], "gamma responses must be positive")

    def features(self, design: Floats, eta: Floats, is_weighted: bool) -> Floats:
        mean = exp(eta)
        return np.hstack([mean, design / self._divisor(mean)])

    def equation(self, design: Floats, eta: Floats, pairs: Pairs) -> Equation:
        mean, counts = exp(eta), pairs.spread(self.trials)
        scaled = design / self._divisor(mean)
        residuals = pairs.spread(self.outcomes) - counts * mean
        # The divisor's own derivative makes this the observed information.
        rise = counts * mean + (1 - self.wrong) * mean / self._divisor(mean) * residuals
        information = weighted_product(scaled, rise, design)
        return Equation(scaled.T @ residuals, information, self.scores(design, eta, pairs))

    def scores(self, design: Floats, eta: Floats, pairs: Pairs) -> Callable[[int], Floats]:
        own = super().scores
        return lambda k: own(design / self._divisor(exp(eta)), eta, pairs)(k)

    def variances(self, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def _divisor(self, mean: Floats) -> Floats:
        """A wrong link brings a typical response, which over a small mean would swamp the fit."""
        return (1 - self.wrong) * mean + self.wrong * self.outcomes.mean()
