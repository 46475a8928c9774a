"""The posterior for very large, partly shuffled blocks: a two-part mixture, row by row, in O(n).

A tight row follows the regression. A loose row follows the marginal distribution of its block's
responses, and the true response of its design row counts as missing.
"""

import numpy as np
from scipy.special import expit, logit

from unshuffle.arrays import Floats, Indices
from unshuffle.methods.soft_em.marginal import log_marginal
from unshuffle.methods.soft_em.model import Data, Draw, Expectation, Parameters


class Mixture:
    def __init__(self, data: Data, rng: np.random.Generator) -> None:
        self._data, self._rng = data, rng
        means = np.repeat(data.block_means(data.responses), data.blocks.sizes, axis=0)
        self._log_marginal = log_marginal(data.responses - means, np.flatnonzero(data.movable), rng)

    def expect(self, parameters: Parameters) -> Expectation:
        tight = self._tight(parameters)
        responses, predictions = self._data.responses, parameters.predictions
        aligned = predictions + tight[:, None] * (responses - predictions)
        return Expectation(aligned, tight, tight, responses, tight)

    def draw(self, parameters: Parameters) -> Draw:
        aligned, rng, noise = self._data.responses.copy(), self._rng, parameters.noise
        loose = np.flatnonzero(rng.random(len(aligned)) >= self._tight(parameters))
        aligned[loose] = parameters.predictions[loose] + noise.sample(len(loose), rng)
        return Draw(aligned, len(loose))

    def part(self, share: float, parameters: Parameters) -> "tuple[Mixture, Data, Indices]":
        rows = np.flatnonzero(self._rng.random(len(self._log_marginal)) < share)
        data = self._data.take(rows)
        return Mixture(data, self._rng), data, rows

    def pairing_probability(self, parameters: Parameters, pairing: Indices) -> Floats:
        """Weigh a displaced row's partner against the many loose rows that it could have had."""
        tight, sizes = self._tight(parameters), self._data.blocks.sizes
        misses = self._data.responses - parameters.predictions[pairing]
        log_ratio = parameters.noise.log_density(misses) - self._log_marginal
        if_loose = expit(log_ratio - np.log(parameters.loose_share * np.repeat(sizes, sizes)))
        displaced = (1 - tight) * (1 - tight[pairing]) * if_loose
        return np.where(pairing == np.arange(len(pairing)), tight, displaced)

    def _tight(self, parameters: Parameters) -> Floats:
        misses = self._data.responses - parameters.predictions
        log_ratio = parameters.noise.log_density(misses) - self._log_marginal
        odds = self._data.loose_odds
        prior = logit(parameters.loose_share) if odds is None else np.log(odds)
        return np.where(self._data.movable, expit(log_ratio - prior), 1.0)
