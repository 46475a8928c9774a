"""The one rule that combines the moments, M, with a likelihood's estimate, L.

M is noisy, and L is precise but biased by an unknown amount b. The estimate is M + Λ (L − M), with
Λ = D (D + b² I)⁻¹, where D is the variance of L − M and of any bias of M's own. Λ is averaged
over the posterior of both biases.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from unshuffle import tuning
from unshuffle.inference.moments import Moments
from unshuffle.inference.rate import GRID, FoundRate
from unshuffle.inference.relinking import Links
from unshuffle.inference.variance import outer
from unshuffle.inference.worth import Doubt
from unshuffle.linkage.base import TwoFiles
from unshuffle.numerics.arrays import Floats, ramp

# Λ is common to all the responses, and this many of them suffice to find it.
PROBED = 3
OWN_SCALES = np.geomspace(0.1, 1e5, 13)


@dataclass(frozen=True)
class Likelihood:
    """A fit that assumes a distribution for the responses."""

    coef: Floats
    influence: Callable[[int], Floats]  # for the k-th response column, each row's
    explained: float  # R², or what one response would need to say as much as all of them
    n_iter: int
    converged: bool
    # Standard normal if the model holds: tests of skew, curvature and unequal spread.
    misfit: Floats = field(default_factory=lambda: np.zeros(0))
    details: dict[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    found_rate: FoundRate | None = None
    links: Callable[[], Links] | None = None
    match_probability: Floats | None = None


class Variances(NamedTuple):
    combined: Floats  # the estimate's covariance, for each response
    likelihood: Floats  # along the axes of Λ, summed over the responses
    moments: Floats


class Combination:
    """`key_bias` is S of `key_effect.py`, and `share` is the likelihood's worth.

    Sizes are in units of each response's spread."""

    def __init__(
        self, moments: Moments, likelihood: Likelihood, key_bias: Floats, doubt: Doubt, share: float
    ) -> None:
        self._moments, self._likelihood = moments, likelihood
        family, slopes = moments.regression.family, moments.regression.coordinates.slopes
        self._spread = family.responses.std(axis=0) if family.is_linear else np.ones(1)
        self._varying = np.flatnonzero(self._spread)
        self._gap = likelihood.coef - moments.coef
        squared_slope = float(np.mean(self._standardised(likelihood.coef[slopes]) ** 2))

        # Where the moments are blind, only the likelihood counts.
        blind = moments.blind
        seen = np.eye(len(blind)) - blind
        noise, efficiency = self._noise_of_gap(seen)
        own_bias = seen @ self._moments_bias(key_bias, squared_slope, noise) @ seen
        self._axes = np.linalg.eigh(noise + own_bias - blind)[1]
        self._is_blind = self._along_axes(blind) > 0.5
        noise, own_bias = self._along_axes(noise).clip(1e-30), self._along_axes(own_bias).clip(0)

        # A grid of M's bias, by L's bias, by direction.
        biases, log_prior = self._bias_prior(doubt, squared_slope)
        own_bias, biases = OWN_SCALES[:, None, None] * own_bias, biases[:, None]
        spreads = noise + own_bias + biases
        log_prior = log_prior + _log_f(OWN_SCALES, 1, 1)[:, None]
        posterior = softmax(log_prior + self._evidence(spreads)).ravel()
        weights = np.where(self._is_blind, 1, share * (efficiency * noise + own_bias) / spreads)
        left_bias, weights = (
            each.reshape(-1, len(blind)) for each in (weights**2 * biases, weights)
        )

        self._weights, self._left_bias = posterior @ weights, posterior @ left_bias
        self._choice = (weights - self._weights).T * posterior @ (weights - self._weights)
        self.matrix = self._axes * self._weights @ self._axes.T
        self.coef = moments.coef + self.matrix @ self._gap
        self.weight = float(np.diag(self.matrix)[slopes].mean())

    @property
    def covariance(self) -> Floats:
        """From the combined influence, the bias that may be left, and the choice of Λ."""
        return self._variances.combined

    @cached_property
    def passed_on(self) -> Floats:
        """The matrix by which a change of scenario reaches the estimate from the moments.

        Refits show that a likelihood follows one table's rate by about the ratio of its variance to
        theirs, and an overlap, which its residuals say less about, by the root of that ratio.
        """
        _, own, other = self._variances
        ratio = np.where(self._is_blind, 0, np.clip(own / (other + 1e-300), 0, 1))
        is_two_files = isinstance(self._moments.regression.linkage, TwoFiles)
        leaning = np.sqrt(ratio) if is_two_files else ratio
        return self._axes * (1 - self._weights * (1 - leaning)) @ self._axes.T

    @cached_property
    def _variances(self) -> Variances:
        size, axes = len(self._gap), self._axes
        joint = np.array(
            [
                self._moments.units.covariance(np.hstack([own, self._likelihood.influence(k)]))
                for k, own in enumerate(self._moments.influence())
            ]
        )
        mixing = np.hstack([np.eye(size) - self.matrix, self.matrix])
        added = self._spread[:, None, None] ** 2 * np.diag(self._left_bias)
        added += self._choice * outer(axes.T @ self._gap)
        total = self._standardised(self._standardised(joint.T)).sum(axis=-1)
        return Variances(
            mixing @ joint @ mixing.T + axes @ added @ axes.T,
            self._along_axes(total[size:, size:]),
            self._along_axes(total[:size, :size]),
        )

    def _noise_of_gap(self, seen: Floats) -> tuple[Floats, float]:
        """Return D, and the share of it that is M's noise, which is all if L is efficient."""
        places = np.linspace(0, len(self._varying) - 1, min(PROBED, len(self._varying)))
        probed, size = self._varying[places.astype(int)].tolist(), len(seen)
        joint = np.zeros((2 * size, 2 * size))
        for k, own in zip(probed, self._moments.influence(probed), strict=True):
            both = np.hstack([own, own - self._likelihood.influence(k)])
            joint += self._moments.units.covariance(both) / self._spread[k] ** 2 / len(probed)
        noise, shared = seen @ joint[size:, size:] @ seen, seen @ joint[:size, size:]
        return noise, float(ramp(np.trace(shared) / (np.trace(noise) + 1e-300), tuning.EFFICIENT))

    def _moments_bias(self, key_bias: Floats, squared_slope: float, noise: Floats) -> Floats:
        """The typical square of M's own bias: from the keys, or from a misstated rate."""
        slopes = self._standardised(self._likelihood.coef)
        by_rate = tuning.MISSTATED_SD**2 * slopes @ slopes.T / len(self._varying)
        by_keys = tuning.KEY_EFFECT_SD**2 * squared_slope * key_bias @ key_bias.T
        # Keys that predict the design also tie blocks together, so their noise may be understated.
        by_keys += tuning.KEY_SPILL * np.trace(by_keys) / (np.trace(noise) + 1e-300) * noise
        return by_keys + by_rate * (self._likelihood.found_rate is None)

    def _bias_prior(self, doubt: Doubt, squared_slope: float) -> tuple[Floats, Floats]:
        """Squared biases and their log prior: none if the model fits, as far as its tests show."""
        typical = doubt.expected_bias(self._likelihood.explained) ** 2 * squared_slope + 1e-40
        misfit, n_rows = self._likelihood.misfit, self._moments.regression.n_responses
        typical *= 1 + _squared_effect(misfit, n_rows) / tuning.TYPICAL_MISFIT**2
        scales = np.geomspace(0.01, max(10 * squared_slope / typical, 100), 60)
        log_prior = np.append(log_odds_of_fit(misfit, n_rows), _log_f(scales, 3, 3))
        biases = typical * np.append(0, scales)
        if (found := self._likelihood.found_rate) is not None:
            # A rate of its own that the other evidence did not accept is a known bias.
            excess = abs(found.mismatch - self._moments.regression.scenario.mismatch)
            biases += max(excess - 2 * GRID[1], 0) ** 2 * squared_slope
        return biases, log_prior

    def _evidence(self, spreads: Floats) -> Floats:
        """The gap's log likelihood. D is itself estimated, so many directions are no certainty."""
        gaps = np.mean(self._standardised(self._axes.T @ self._gap) ** 2, axis=1)
        terms = (np.log(spreads) + gaps / spreads)[..., ~self._is_blind]
        return -terms.sum(axis=-1) / 2 / (1 + terms.shape[-1] / tuning.TELLING_DIRECTIONS)

    def _standardised(self, values: Floats) -> Floats:
        """Divide the last axis by each response's spread; a constant response counts as zero."""
        return values / np.where(self._spread > 0, self._spread, np.inf)

    def _along_axes(self, matrix: Floats) -> Floats:
        return np.sum(self._axes * (matrix @ self._axes), axis=0)


def log_odds_of_fit(scores: Floats, n_rows: int) -> float:
    """That a likelihood's model holds, given the z scores of its tests."""
    spread = 1 + n_rows * np.square(tuning.MISFIT_SIZES)
    against = (scores @ scores * (1 - 1 / spread) - len(scores) * np.log(spread)) / 2
    return float(np.log(tuning.ODDS_OF_FIT * len(spread)) - logsumexp(against))


def _squared_effect(scores: Floats, n_rows: int) -> float:
    """The mean square of the tests' effects for each row, less what chance would give."""
    return max(float(scores @ scores) / max(len(scores), 1) - 1, 0.0) / n_rows


def _log_f(scales: Floats, first: int, second: int) -> Floats:
    """The log probabilities of a geometric grid under the long-tailed F distribution."""
    tail = (first + second) / 2 * np.log1p(scales * first / second)
    return log_softmax(first / 2 * np.log(scales) - tail)
