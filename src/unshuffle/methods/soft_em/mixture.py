"""The posterior for very large, partly shuffled blocks: a two-part mixture, row by row, in O(n).

A tight row follows the regression. A loose row follows its block's marginal distribution, taken
as normal, and its design row's true response counts as missing (Slawski, Diao and Ben-David, 2021).
"""

import numpy as np
from scipy.special import expit, logit

from unshuffle.arrays import Floats, Indices
from unshuffle.methods.soft_em.model import Data, Draw, Expectation, Parameters, inverse_root


class Mixture:
    def __init__(self, data: Data, rng: np.random.Generator) -> None:
        self._data, self._rng = data, rng
        sizes = data.blocks.sizes
        self._sizes = np.repeat(sizes, sizes)
        within = data.responses - np.repeat(data.block_means(data.responses), sizes, axis=0)
        spread = within.T @ within / (len(within) - len(sizes))
        self._log_marginal = _log_density(within, spread)

    def expect(self, parameters: Parameters) -> Expectation:
        tight = self._tight(parameters)
        responses, predictions = self._data.responses, parameters.predictions
        held, missing = tight[:, None] * responses, (1 - tight[:, None]) * predictions
        moment = held.T @ responses + missing.T @ predictions + np.sum(1 - tight) * parameters.noise
        return Expectation(held + missing, tight, tight, moment)

    def draw(self, parameters: Parameters) -> Draw:
        loose = np.flatnonzero(self._rng.random(len(self._sizes)) >= self._tight(parameters))
        aligned = self._data.responses.copy()
        noise = self._rng.standard_normal((len(loose), aligned.shape[1]))
        colouring = np.linalg.inv(inverse_root(parameters.noise))
        aligned[loose] = parameters.predictions[loose] + noise @ colouring
        return Draw(aligned, len(loose), None)

    def pairing_probability(self, parameters: Parameters, pairing: Indices) -> Floats:
        """Weigh a displaced row's partner against the many loose rows that it could have had."""
        tight = self._tight(parameters)
        misses = self._data.responses - parameters.predictions[pairing]
        log_ratio = _log_density(misses, parameters.noise) - self._log_marginal
        if_loose = expit(log_ratio - np.log(parameters.loose_share * self._sizes))
        displaced = (1 - tight) * (1 - tight[pairing]) * if_loose
        return np.where(pairing == np.arange(len(pairing)), tight, displaced)

    def _tight(self, parameters: Parameters) -> Floats:
        misses = self._data.responses - parameters.predictions
        log_ratio = _log_density(misses, parameters.noise) - self._log_marginal
        return np.where(self._data.movable, expit(log_ratio - logit(parameters.loose_share)), 1.0)


def _log_density(deviations: Floats, covariance: Floats) -> Floats:
    root = inverse_root(covariance)
    white = deviations @ root
    return np.linalg.slogdet(root)[1] - 0.5 * np.einsum("ij,ij->i", white, white)
