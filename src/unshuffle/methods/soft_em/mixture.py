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
        self._log_marginal = log_marginal(data, rng)

    def expect(self, parameters: Parameters) -> Expectation:
        tight = self._tight(parameters)
        responses, predictions = self._data.responses, parameters.predictions
        aligned = predictions + tight[:, None] * (responses - predictions)
        return Expectation(aligned, tight, tight, responses, tight)

    def draw(self, parameters: Parameters) -> Draw:
        aligned, rng, noise = self._data.responses.copy(), self._rng, parameters.noise
        loose = np.flatnonzero(rng.random(len(aligned)) >= self._tight(parameters))
        errors = rng.standard_normal((len(loose), aligned.shape[1])).dot(noise.colour)
        errors *= np.sqrt(noise.freedom / rng.chisquare(noise.freedom, (len(loose), 1)))
        aligned[loose] = parameters.predictions[loose] + errors
        return Draw(aligned, len(loose), None)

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
        return np.where(self._data.movable, expit(log_ratio - logit(parameters.loose_share)), 1.0)
