"""Costs and other positive amounts: E[y] = exp(eta), with a spread in proportion to it."""

import numpy as np

from unshuffle.arrays import Floats, Indices, weighted_product
from unshuffle.families.base import Density, Equation, LogLinear, exp, refuse
from unshuffle.linkage.partners import Edges, Weights


class Gamma(LogLinear):
    name = "gamma"
    ratio = "mean ratio"

    def __init__(self, responses: Floats) -> None:
        super().__init__(responses)
        refuse(responses[:, 0] <= 0, responses[:, 0], "gamma responses must be positive")

    def moment_equation(self, design: Floats, eta: Floats, prior: Weights) -> Equation:
        """The log link is not canonical: each residual is weighed by its expected mean."""
        mean = exp(eta)
        expected = np.maximum(prior.expect(mean), 1e-100)
        instruments, residuals = prior.expect(design * mean), self.responses / expected - 1
        instruments /= expected
        fisher = instruments.T @ instruments
        observed = fisher + 2 * weighted_product(instruments, residuals, instruments)
        observed -= weighted_product(design, mean * prior.spread(residuals / expected), design)
        # Far from the root, the observed curvature can point the wrong way.
        is_sound = np.linalg.eigvalsh(observed - 0.2 * fisher)[0] > 0
        return Equation(instruments, residuals, observed if is_sound else fisher)

    def likelihood_equation(self, design: Floats, eta: Floats, posterior: Edges) -> Equation:
        mean, responses = exp(eta), self.responses
        scaled, shape = design / mean, 1 / self.dispersion(mean, posterior)
        scores = responses * posterior.expect(scaled) - posterior.expect(design)
        information = shape * scaled.T @ (design * posterior.spread(responses))
        return Equation(scores, np.full_like(responses, shape), information)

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
