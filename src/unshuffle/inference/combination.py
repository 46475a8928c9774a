"""The one rule that combines the moments, M, with a likelihood's estimate, L.

M is noisy, and L is precise but biased if its model is wrong. The estimate is M + Λ (L − M), with
Λ = D (D + b² I)⁻¹, where D is the variance of L − M, and b the size that L's bias may have.
The idea is that of Armstrong, Kline and Sun, "Adapting to misspecification" (arXiv:2305.14265).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unshuffle import tuning
from unshuffle.inference.moments import Moments
from unshuffle.inference.relinking import Links
from unshuffle.inference.signal import ROUNDING
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Floats, ramp


@dataclass(frozen=True)
class Likelihood:
    """A fit that assumes a distribution for the responses."""

    coef: Floats
    influence: Callable[[int], Floats]  # for the k-th response column, each row's
    explained: float  # R², or what one response would need to say as much as all of them
    n_iter: int
    converged: bool
    links: Callable[[], Links]
    details: dict[str, Any] = field(default_factory=dict)
    is_paired: bool = False  # whether the responses say enough to name their partners
    found_rate: float | None = None  # one table's share of wrong links, if it was learnt


class Trust(NamedTuple):
    """How far a likelihood is believed. Biases are shares of the slopes, at an R² of 0."""

    possible_bias: float = 0.0  # from a misfit, which agreement with the moments makes unlikely
    expected_bias: float = 0.0  # from what the model is known to leave out
    bias_by_rate: float = 0.0  # adds to that, for each share of links that it alone calls wrong
    most_weight: float = 1.0


class Combination:
    """Sizes are mean squares over the slopes and the responses, each in units of its spread."""

    def __init__(self, moments: Moments, likelihood: Likelihood, trust: Trust) -> None:
        self._moments, self.likelihood, self._most_weight = moments, likelihood, trust.most_weight
        self._spread = moments.regression.family.responses.std(axis=0)
        slopes, gap = moments.regression.coordinates.slopes, likelihood.coef - moments.coef
        scale = (1 - likelihood.explained) * np.mean(self._scaled(likelihood.coef[slopes]) ** 2)
        # Links that only the likelihood calls wrong are in doubt as far as there is noise.
        doubtful = self._excess_rate * np.sqrt(1 - likelihood.explained)
        expected_share = trust.expected_bias + trust.bias_by_rate * doubtful
        possible, expected = trust.possible_bias**2 * scale, expected_share**2 * scale
        self._largest_bias = possible + expected

        # With no bias to weigh it against, D drops out of Λ, and need not be worked out.
        seen = np.eye(len(gap)) - moments.blind
        noise = seen @ self._variance_of_gap() @ seen if self._largest_bias > ROUNDING else seen
        # A gap that neither noise nor L's bias could explain must be a bias of the moments.
        observed = np.mean(self._scaled(seen @ gap)[slopes] ** 2)
        explicable = 1.96**2 * (np.diag(noise)[slopes].mean() + self._largest_bias)
        noise = noise + max(observed - explicable, 0) * seen
        self._noise, self._axes = np.linalg.eigh(noise - moments.blind)

        weights = self._weights(possible * observed / (possible + observed + 1e-300) + expected)
        self.coef = moments.coef + weights @ gap
        self.weight = float(np.diag(weights)[slopes].mean())
        # The errors use the largest bias, since a small gap may be luck.
        self.cautious_weights = self._weights(self._largest_bias)
        # From 0, where that weighs the two fits equally, to 1 where only the likelihood counts.
        self.prevalence = float(ramp(np.diag(self.cautious_weights)[slopes].mean(), (0.5, 1)))

    def at(self, moments: Moments, coef: Floats) -> tuple[Floats, Floats]:
        """The estimate and its covariance under the scenario of these moments, given their `coef`.

        L is not fitted again. Its part fades with the mismatch rate, since with no wrong link both
        fits are least squares.
        """
        part = 1.0
        if isinstance(moments.regression.linkage, LinkedRows) and moments is not self._moments:
            own, other = (each.regression.scenario.at_random for each in (self._moments, moments))
            part = min(other / (own + 1e-300), 1.0)
        moved = coef - self._moments.coef
        toward_likelihood = self.coef - self._moments.coef + self.passed_on @ moved - moved

        weights = part * self.cautious_weights
        mixing = np.hstack([np.eye(len(weights)) - weights, weights])
        joint = self._joint if moments is self._moments else self._joint_covariance(moments)
        bias = self._spread[:, None, None] ** 2 * self._largest_bias * (weights @ weights.T)
        return coef + part * toward_likelihood, mixing @ joint @ mixing.T + bias

    @cached_property
    def passed_on(self) -> Floats:
        """The matrix by which a change of scenario reaches the estimate from the moments.

        L follows M by the ratio of their standard errors, unless it learnt the rate itself.
        """
        size, blind, follows = len(self.coef), self._moments.blind, 0.0
        if self.likelihood.found_rate is None:
            varies = self._spread > 0
            joint = np.mean(self._joint[varies] / self._spread[varies, None, None] ** 2, axis=0)
            parts = joint[:size, :size], joint[size:, size:]
            of_moments, own = (np.trace(part - blind @ part) for part in parts)
            follows = np.sqrt(np.clip(own / (of_moments + 1e-300), 0, 1))
        return np.eye(size) - self.cautious_weights + follows * (self.cautious_weights - blind)

    @property
    def _excess_rate(self) -> float:
        """By how much a rate that the likelihood learnt exceeds the moments'."""
        regression, found = self._moments.regression, self.likelihood.found_rate
        if found is None or not isinstance(regression.linkage, LinkedRows):
            return 0.0
        return max(found - regression.linkage.rate(regression.scenario.mismatch), 0.0)

    def _weights(self, squared_bias: float) -> Floats:
        """Λ. In the directions where the moments are blind, only the likelihood counts."""
        noise, is_blind = self._noise.clip(1e-300), self._noise < -0.5
        shares = np.where(is_blind, 1, self._most_weight * noise / (noise + squared_bias))
        return self._axes * shares @ self._axes.T

    def _variance_of_gap(self) -> Floats:
        """D, with the square of the bias that the keys' own effect may give the moments."""
        moments, varies = self._moments, np.flatnonzero(self._spread > 0)
        gaps = (
            (self.likelihood.influence(k) - own) / self._spread[k]
            for k, own in zip(varies.tolist(), moments.influence(varies.tolist()), strict=True)
        )
        variance = np.mean([moments.units.covariance(each) for each in gaps], axis=0)
        by_keys = tuning.KEY_EFFECT * moments.key_bias @ self._scaled(self.likelihood.coef)
        return variance + by_keys @ by_keys.T / by_keys.shape[1]

    @cached_property
    def _joint(self) -> Floats:
        return self._joint_covariance(self._moments)

    def _joint_covariance(self, moments: Moments) -> Floats:
        """Of M and L, for each response."""
        influences = (
            np.hstack([own, self.likelihood.influence(k)])
            for k, own in enumerate(moments.influence())
        )
        return np.array([moments.units.covariance(each) for each in influences])

    def _scaled(self, coef: Floats) -> Floats:
        """The columns of the responses that vary, each over its spread."""
        return coef[:, self._spread > 0] / self._spread[self._spread > 0]
