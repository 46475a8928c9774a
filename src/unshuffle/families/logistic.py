"""Yes or no: P(y = 1) = 1 / (1 + exp(−eta))."""

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.families.base import Density, Glm, exp, refuse
from unshuffle.linkage.partners import Edges


class Logistic(Glm):
    name = "logistic"
    ratio = "odds ratio"
    separation = "separation: for some rows the predictors foretell the outcome without fail"

    def __init__(self, responses: Floats) -> None:
        super().__init__(responses)
        values = responses[:, 0]
        refuse((values != 0) & (values != 1), values, "logistic responses must be 0 or 1")
        if values.min() == values.max():
            raise ValueError(
                f"every response is {values[0]:g}: the logistic family needs both events and "
                "non-events"
            )

    def start(self) -> float:
        share = self.responses.mean()
        return float(np.log(share / (1 - share)))

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return 1 / (1 + exp(-eta))

    @staticmethod
    def rise(mean: Floats) -> Floats:
        return mean * (1 - mean)

    def density(self, design: Floats, eta: Floats, posterior: Edges, rows: Indices) -> Density:
        outcomes, columns = self.responses[rows, 0], posterior.matrix.indices
        slope = outcomes - self.mean(eta)[:, 0][columns]
        return Density(np.log(1 - np.abs(slope) + 1e-300), slope, slope)
