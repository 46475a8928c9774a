"""Survival: the hazard is a free baseline times exp(eta). Ties follow Efron (1977)."""

from typing import NamedTuple

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.families.base import Density, Equation, Family, exp, refuse
from unshuffle.linkage.calibrated import Calibrated
from unshuffle.linkage.partners import Edges, Weights


class Baseline(NamedTuple):
    hazard: Floats  # for each response, summed up to its time
    drift: Floats  # the same sum, weighted by the risk set's mean design
    means: Floats  # for each event, that mean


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
        self._step = np.unique(times, return_inverse=True)[1]
        dead = np.flatnonzero(events)
        self._dead = dead[np.argsort(self._step[dead], kind="stable")]
        self._at = self._step[self._dead]
        self._ties = np.bincount(self._at)[self._at][:, None]
        rank = np.arange(len(dead)) - np.searchsorted(self._at, self._at)
        self._gone = rank[:, None] / self._ties

    @property
    def signal(self) -> Floats:
        """Log-rank scores."""
        alike = np.ones_like(self._events)
        return self._events - self._baseline(alike, alike, alike).hazard

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return np.exp(eta)

    def moment_equation(self, design: Floats, eta: Floats, prior: Weights) -> Equation:
        """The partial likelihood's score, with an unbiased estimate of each of its sums."""
        risk = exp(eta)
        return self._equation(
            design, eta, Calibrated(prior, np.hstack([design, risk, design * risk]))
        )

    def likelihood_equation(self, design: Floats, eta: Floats, posterior: Edges) -> Equation:
        return self._equation(design, eta, posterior)

    def density(self, design: Floats, eta: Floats, posterior: Edges, rows: Indices) -> Density:
        risk, columns = exp(eta), posterior.matrix.indices
        baseline = self._baseline(posterior.expect(risk), posterior.expect(design * risk), design)
        events, spent = self._events[rows, 0], baseline.hazard[rows, 0] * risk[columns, 0]
        centres = baseline.drift / np.maximum(baseline.hazard, 1e-300)
        slope = events - spent
        return Density(events * eta[columns, 0] - spent, slope, slope, centres)

    def _equation(self, design: Floats, eta: Floats, weights: Weights) -> Equation:
        risk = exp(eta)
        risks, moments = weights.expect(risk), weights.expect(design * risk)
        hazard, drift, means = self._baseline(risks, moments, design)
        scores = self._events * weights.expect(design) - moments * hazard + risks * drift
        scores[self._dead] -= self._sums(means, self._at)[self._at] / self._ties
        information = design.T @ (design * (risk * weights.spread(hazard))) - means.T @ means
        return Equation(scores, np.ones_like(risks), information)

    def _baseline(self, risks: Floats, moments: Floats, design: Floats) -> Baseline:
        at, dead, values = self._at, self._dead, np.hstack([risks, moments, np.ones_like(risks)])
        at_risk = np.cumsum(self._sums(values, self._step)[::-1], axis=0)[::-1][at]
        at_risk -= self._gone * self._sums(values[dead], at)[at]
        # An estimate of the last few rows' sums can be absurd.
        least = np.abs(risks).min() if risks.min() > 0 else 0.05 * np.median(np.abs(risks))
        total = np.maximum(at_risk[:, :1], least * at_risk[:, -1:])
        means = np.clip(at_risk[:, 1:-1] / total, design.min(axis=0), design.max(axis=0))
        steps = np.hstack([np.ones_like(total), means]) / total
        summed = np.cumsum(self._sums(steps, at), axis=0)[self._step]
        summed[dead] -= self._sums(self._gone * steps, at)[at]
        return Baseline(summed[:, :1], summed[:, 1:], means)

    def _sums(self, values: Floats, steps: Indices) -> Floats:
        count = int(self._step.max()) + 1
        return np.column_stack([np.bincount(steps, column, count) for column in values.T])
