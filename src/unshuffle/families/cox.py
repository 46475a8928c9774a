"""Survival: the hazard is a free baseline times exp(eta). Ties follow Efron (1977)."""

import numpy as np
from scipy.sparse import csr_array

from unshuffle.arrays import Floats, Indices, weighted_product
from unshuffle.families.base import Density, Equation, Family, exp, refuse
from unshuffle.linkage.calibrated import Calibrated
from unshuffle.linkage.partners import Edges, Weights, one_each


class Cox(Family):
    name = "cox"
    ratio = "hazard ratio"
    has_intercept = False
    inner_rounds = 3
    separation = "separation: the predictors single out rows with no events, or with the first"

    def __init__(self, responses: Floats) -> None:
        if responses.shape[1] != 2:
            raise ValueError(
                f"the cox family takes two columns, time and event, not {responses.shape[1]}"
            )
        super().__init__(responses)
        times, events = responses.T
        refuse(times <= 0, times, "survival times must be positive")
        refuse((events != 0) & (events != 1), events, "events must be 1, or 0 if censored")
        if not events.any():
            raise ValueError("there are no events: every time is censored")
        self._events = responses[:, 1:]
        distinct, self._step = np.unique(times, return_inverse=True)
        dead = np.flatnonzero(events)
        self._dead = dead[np.argsort(self._step[dead], kind="stable")]
        self._at = self._step[self._dead]
        self._ties = np.bincount(self._at)[self._at][:, None]
        # The share of its tied events that each event takes to have left the risk set.
        place = np.arange(len(dead)) - np.searchsorted(self._at, self._at)
        self._gone = place[:, None] / self._ties
        self._rows_by_time, self._events_by_time = (
            csr_array(one_each(steps, np.ones(len(steps)), len(distinct)).T)
            for steps in (self._step, self._at)
        )

    @property
    def signal(self) -> Floats:
        """Log-rank scores."""
        return self._events - self._accumulated(1 / self._at_risk(np.ones_like(self._events)))

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return np.exp(eta)

    def moment_equation(self, design: Floats, eta: Floats, prior: Weights) -> Equation:
        """Σ (x · S₀ − S₁) / S over events, where Sₖ sums xᵏ · exp(eta) over the risk set.

        x, S₀ and S₁ are estimated without bias. An estimate of S₀ can be near zero, so S is its
        expectation under the prior. With no wrong links the two agree, and this is Cox's score.
        """
        risk = exp(eta)
        features = np.hstack([risk, design * risk])
        weights = Calibrated(prior, np.hstack([design, features]))
        return self._equation(design, risk, weights, self._at_risk(prior.expect(features)))

    def likelihood_equation(self, design: Floats, eta: Floats, posterior: Edges) -> Equation:
        return self._equation(design, exp(eta), posterior, None)

    def density(self, design: Floats, eta: Floats, posterior: Edges, rows: Indices) -> Density:
        risk, columns = exp(eta), posterior.matrix.indices
        sums = self._at_risk(posterior.expect(np.hstack([risk, design * risk])))
        summed = self._accumulated(sums / sums[:, :1] ** 2)
        events, spent = self._events[:, 0][rows], summed[:, 0][rows] * risk[:, 0][columns]
        slope, centres = events - spent, summed[:, 1:] / np.maximum(summed[:, :1], 1e-300)
        return Density(events * eta[:, 0][columns] - spent, slope, slope, centres)

    def _equation(
        self, design: Floats, risk: Floats, weights: Weights, divisors: Floats | None
    ) -> Equation:
        features = weights.expect(np.hstack([risk, design * risk]))
        sums, own = self._at_risk(features), weights.expect(design).take(self._dead, axis=0)
        divisors = sums if divisors is None else divisors
        scale = 1 / divisors[:, :1]
        tied = self._over_ties(sums * scale) / self._ties
        jumps = own * tied[:, :1] - tied[:, 1:]
        # What each response takes from the events of others only matters to the sandwich.
        means = sums[:, 1:] / np.maximum(sums[:, :1], 0.1 * divisors[:, :1])
        summed = self._accumulated(np.hstack([scale, means * scale]))
        scores = features[:, :1] * summed[:, 1:] - features[:, 1:] * summed[:, :1]
        scores -= scores.mean(axis=0)
        scores[self._dead] += jumps
        shared = self._over_ties(own) / self._ties
        information = weighted_product(design, risk * weights.spread(summed[:, :1]), design)
        information -= shared.T @ (sums[:, 1:] * scale)
        information += ((shared * sums[:, :1] - sums[:, 1:]) * scale**2).T @ divisors[:, 1:]
        return Equation(scores, np.ones_like(self._events), information)

    def _at_risk(self, values: Floats) -> Floats:
        """For each event, the sum over the responses that are at risk."""
        later = self._rows_by_time @ values
        np.cumsum(later[::-1], axis=0, out=later[::-1])
        sums = later.take(self._at, axis=0)
        if self._gone.any():
            sums -= self._gone * self._over_ties(values.take(self._dead, axis=0))
        return sums

    def _accumulated(self, steps: Floats) -> Floats:
        """For each response, the sum over the events at which it was at risk."""
        by_time = self._events_by_time @ steps
        summed = np.cumsum(by_time, axis=0, out=by_time).take(self._step, axis=0)
        if self._gone.any():
            summed[self._dead] -= self._over_ties(self._gone * steps)
        return summed

    def _over_ties(self, values: Floats) -> Floats:
        """For each event, the sum over the events of its time."""
        return (self._events_by_time @ values).take(self._at, axis=0)
