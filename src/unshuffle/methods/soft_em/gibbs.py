"""Standard errors that allow for the unknown pairing, by Gibbs sampling.

Pairing, coefficients, noise covariance and loose share are drawn in turn. As in multiple
imputation, the variance has two parts: the sandwich variance of least squares given a pairing,
and the mean square distance from the estimate to least squares on a drawn pairing.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.methods.contrasts import Contrasts
from unshuffle.methods.problem import Uncertainty
from unshuffle.methods.soft_em.em import LARGE, Drawing
from unshuffle.methods.soft_em.model import Data, Draw, Parameters, fork
from unshuffle.methods.soft_em.noise import Noise

BURN_IN, MIN_DRAWS, MAX_DRAWS = 50, 400, 12_800
MAX_ROW_VISITS = 1e9
# Independent draws wanted of the part of the variance that is sampled; and the least accepted.
WANTED_DRAWS, FEWEST_DRAWS = 60, 15
THINNING = 8
# Rows in a part, and by how much its design's variance may differ in any direction.
PART, UNLIKE = 40_000, 0.2
UNSETTLED = (
    "the sampler behind the standard errors did not settle, so they may be too small: "
    "the data barely determine the coefficients"
)


class Gibbs(NamedTuple):
    """`contrasts` has a row for each reported number, the intercept first."""

    data: Data
    posterior: Drawing
    estimate: Parameters
    contrasts: Floats
    rng: np.random.Generator
    tick: Callable[[], object]
    is_precise: bool = False

    def uncertainty(self, terms: Contrasts, added: Floats | float = 0.0) -> Uncertainty:
        own = fork(self, self.data, self.tick)
        covariance, worth = own._from_a_part() or own._sample(is_centred=False)
        cautions = (UNSETTLED,) if worth < FEWEST_DRAWS else ()
        return Uncertainty(terms.masked(covariance + added), cautions)

    def _from_a_part(self) -> tuple[Floats, float] | None:
        """Sample a random part of a large table, and scale its covariance to the whole.

        That needs an estimate which EM has settled, and a part that resembles the whole.
        """
        n_rows, estimate = len(self.data.basis), self.estimate
        if n_rows <= LARGE or not self.is_precise:
            return None
        for share in PART / n_rows * np.array([1, 4]):
            if share > 0.5 or (part := self.posterior.part(share, estimate)) is None:
                return None
            posterior, data, rows = part
            share, turn = len(rows) / n_rows, data.basis.T @ self.data.basis[rows]
            if np.abs(np.linalg.eigvalsh(turn) ** 2 / share - 1).max() < UNLIKE:
                start = estimate._replace(
                    weights=turn @ estimate.weights, predictions=estimate.predictions[rows]
                )
                contrasts = self.contrasts @ np.linalg.inv(turn)
                gibbs = Gibbs(data, posterior, start, contrasts, self.rng, self.tick)
                covariance, worth = gibbs._sample(is_centred=True)
                return share * covariance, worth
        return None

    def _sample(self, is_centred: bool) -> tuple[Floats, float]:
        """Double the run until it is worth enough independent draws, or the budget is spent."""
        data, estimate, n_rows = self.data, self.estimate, len(self.data.basis)
        squares = np.zeros((n_rows, data.unwhiten.shape[1]))
        chain = islice(self._chain(), BURN_IN, None)
        shifts: list[Floats] = []
        wanted, budget = MIN_DRAWS, min(MAX_DRAWS, MAX_ROW_VISITS / n_rows)
        while True:
            for draw, fitted in islice(chain, wanted - len(shifts)):
                if len(shifts) % THINNING == 0:
                    squares += ((draw.aligned - data.basis @ fitted) @ data.unwhiten) ** 2
                shifts.append(self.contrasts @ (fitted - estimate.weights) @ data.unwhiten)
            stacked = np.array(shifts) - is_centred * np.mean(shifts, axis=0)
            covariance = self._sandwich(squares * THINNING / wanted)
            covariance += stacked.transpose(2, 1, 0) @ stacked.transpose(2, 0, 1) / wanted
            worth = _independent_draws(stacked, np.einsum("kii->ik", covariance))
            if worth >= WANTED_DRAWS or 2 * wanted > budget:
                return covariance, worth
            wanted *= 2

    def _chain(self) -> Iterator[tuple[Draw, Floats]]:
        current = self.estimate
        while True:
            draw = self.posterior.draw(current)
            current, fitted = _draw_parameters(self.data, draw, current, self.rng)
            self.tick()
            yield draw, fitted

    def _sandwich(self, squares: Floats) -> Floats:
        """The HC2 covariance of least squares, from each row's squared residuals."""
        data = self.data
        influence = data.basis @ self.contrasts.T
        influence[:, 0] += data.has_intercept / len(influence)
        return np.array([(influence.T * each) @ influence for each in (squares * data.inflation).T])


def _draw_parameters(
    data: Data, draw: Draw, current: Parameters, rng: np.random.Generator
) -> tuple[Parameters, Floats]:
    """Draw from the sampling distribution of one round's update; also return least squares."""
    (n_rows, rank), width = data.basis.shape, draw.aligned.shape[1]
    fitted = data.basis.T @ draw.aligned
    residuals = draw.aligned - data.basis.dot(fitted)
    scale, tails = current.noise.reweigh(residuals)
    freedom = max(n_rows - rank - data.has_intercept, width)
    # Bartlett's factor of a Wishart matrix; SciPy's sampler takes longer than the sweeps do.
    bartlett = rng.standard_normal((width, width)) * np.tri(width, k=-1)
    bartlett.flat[:: width + 1] = np.sqrt(rng.chisquare(freedom - np.arange(width)))
    whiten = Noise.from_scale(scale).whiten @ bartlett / np.sqrt(n_rows)
    noise = Noise(whiten, np.linalg.inv(whiten), tails)
    jitter = rng.standard_normal(fitted.shape) @ noise.colour
    weights = fitted + jitter * np.sqrt(tails / (tails - 2))
    loose_share = current.loose_share
    if loose_share < 1 and data.loose_odds is None:
        n_tight = np.count_nonzero(data.movable) - draw.n_loose
        loose_share = min(
            max(rng.beta(1 + draw.n_loose, 1 + current.trust + n_tight), 1e-12), 1 - 1e-12
        )
    return Parameters(weights, data.basis.dot(weights), noise, loose_share, current.trust), fitted


def _independent_draws(shifts: Floats, variance: Floats) -> float:
    """Return the effective number of draws, by batch means, for the slowest coefficient."""
    batches = 10
    means = shifts.reshape(batches, -1, *shifts.shape[1:]).mean(axis=1)
    unsettled = np.max(means.var(axis=0, ddof=1) / np.maximum(variance, 1e-300))
    return batches / max(float(unsettled), 1e-9)
