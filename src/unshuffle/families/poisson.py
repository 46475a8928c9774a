"""Counts: E[y] = exp(eta). The standard errors allow for overdispersion."""

import numpy as np

from unshuffle.families.base import Density, LogLinear, exp, refuse
from unshuffle.linkage.pairs import Listed
from unshuffle.numerics.arrays import Floats, Indices


class Poisson(LogLinear):
    name = "poisson"
    ratio = "rate ratio"
    inner_rounds = 2
    separation = "separation: the predictors single out rows whose counts are all zero"

    def __init__(self, responses: Floats) -> None:
        super().__init__(responses)
        values = responses[:, 0]
        refuse(
            values < 0, values, "a count cannot be negative: poisson responses must be 0 or more"
        )
        if not values.any():
            raise ValueError("every count is 0: there are no events to fit")

    def density(self, design: Floats, eta: Floats, posterior: Listed, rows: Indices) -> Density:
        """Partners are weighed by the negative binomial, or a large count would pass for a wrong
        link. Its variance is mean + excess · mean². The equation stays Poisson's."""
        mean, counts, columns = exp(eta), self.responses[:, 0], posterior.matrix.indices
        first, inverse = posterior.expect(np.hstack([mean, 1 / mean])).T
        pearson = np.sum(counts**2 * inverse - 2 * counts + first)
        excess = max(float((pearson - len(counts)) / first.sum()), 1e-9)
        stretch, counts = np.log1p(excess * mean[:, 0]), counts[rows]
        log = counts * (eta[:, 0] - stretch)[columns] - (stretch / excess)[columns]
        score = counts - mean[columns, 0]
        return Density(log, score * np.exp(-stretch)[columns], score)

    def without_events(self, follow_up: Floats | None) -> tuple[Indices, Floats]:
        rows = np.flatnonzero(self.outcomes)
        return rows, np.zeros((len(rows), 1))
