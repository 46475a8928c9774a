"""Standard errors that allow for the unknown pairing, by Gibbs sampling.

Pairing, coefficients, noise covariance and loose share are drawn in turn. As in multiple
imputation, the variance has two parts: the sandwich variance of least squares given a pairing,
and the mean square distance from the estimate to least squares on a drawn pairing.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.methods.problem import Problem, Uncertainty
from unshuffle.methods.soft_em.mixture import Mixture
from unshuffle.methods.soft_em.model import Data, Draw, Parameters
from unshuffle.methods.soft_em.noise import Noise
from unshuffle.methods.soft_em.sampler import Sampler

BURN_IN, MIN_DRAWS, MAX_DRAWS = 50, 400, 12_800
MAX_ROW_VISITS = 1e9
# Independent draws wanted of the part of the variance that is sampled; and the least accepted.
WANTED_DRAWS, FEWEST_DRAWS = 60, 15
THINNING = 8
UNSETTLED = (
    "the sampler behind the standard errors did not settle, so they may be too small: "
    "the data barely determine the coefficients"
)


class Gibbs:
    """Holds what the sampling needs, and runs it when called."""

    def __init__(
        self,
        problem: Problem,
        data: Data,
        posterior: Sampler | Mixture | None,
        estimate: Parameters,
        pairing: Indices,
    ) -> None:
        self._data, self._posterior, self._estimate = data, posterior, estimate
        self._pairing, self._order = pairing, problem.blocks.order
        self._rng, self._tick = problem.rng, problem.tick
        to_coef, means = problem.factors.to_coef, problem.design_means
        # One row a reported number: the intercept, apart from the mean response, then each term.
        offset = np.zeros(len(to_coef)) if means is None else means
        self._contrasts = np.vstack([-offset @ to_coef, to_coef])
        # A collinear design leaves some of them undetermined.
        self._determined = np.ones(len(self._contrasts), dtype=bool)
        if len(pairing) == to_coef.shape[1] + data.has_intercept:  # no residual is left to go by
            self._determined[:] = False
        elif to_coef.shape[1] < len(to_coef):
            scale = np.where(problem.factors.column_norms > 0, problem.factors.column_norms, 1.0)
            span = np.linalg.qr(to_coef * scale[:, None])[0]
            wanted = np.vstack([offset / scale, np.eye(len(scale))])
            outside = np.linalg.norm(wanted - wanted @ span @ span.T, axis=1)
            self._determined = outside <= 1e-8 * np.linalg.norm(wanted, axis=1)

    def __call__(self) -> Uncertainty:
        data, estimate = self._data, self._estimate
        cautions: tuple[str, ...] = ()
        if self._posterior is None:
            squares = ((data.responses - estimate.predictions) @ data.unwhiten) ** 2
            variance, probability = self._sandwich(squares), np.ones(len(squares))
        else:
            variance, probability, worth = self._sample(self._posterior)
            if worth < FEWEST_DRAWS:
                cautions = (UNSETTLED,)
        errors = np.where(self._determined[:, None], np.sqrt(variance), np.nan)
        by_row = np.empty_like(probability)
        by_row[self._order] = probability
        return Uncertainty(errors[1:], errors[0], by_row, cautions)

    def _sample(self, posterior: Sampler | Mixture) -> tuple[Floats, Floats, float]:
        """Double the run until it is worth enough independent draws, or the budget is spent."""
        data, estimate, n_rows = self._data, self._estimate, len(self._order)
        squares, hits = np.zeros((n_rows, data.unwhiten.shape[1])), np.zeros(n_rows)
        chain = islice(self._chain(posterior), BURN_IN, None)
        shifts: list[Floats] = []
        wanted, budget = MIN_DRAWS, min(MAX_DRAWS, MAX_ROW_VISITS / n_rows)
        while True:
            for draw, fitted in islice(chain, wanted - len(shifts)):
                if len(shifts) % THINNING == 0:
                    squares += ((draw.aligned - data.basis @ fitted) @ data.unwhiten) ** 2
                if draw.partner is not None:
                    hits += draw.partner == self._pairing
                shifts.append(self._contrasts @ (fitted - estimate.weights) @ data.unwhiten)
            variance = self._sandwich(squares * THINNING / wanted) + np.square(shifts).mean(axis=0)
            worth = _independent_draws(np.array(shifts), variance)
            if worth >= WANTED_DRAWS or 2 * wanted > budget:
                break
            wanted *= 2
        if isinstance(posterior, Mixture):
            return variance, posterior.pairing_probability(estimate, self._pairing), worth
        return variance, hits / wanted, worth

    def _chain(self, posterior: Sampler | Mixture) -> Iterator[tuple[Draw, Floats]]:
        current = self._estimate
        while True:
            draw = posterior.draw(current)
            current, fitted = _draw_parameters(self._data, draw, current, self._rng)
            self._tick()
            yield draw, fitted

    def _sandwich(self, squares: Floats) -> Floats:
        """The HC2 variance of least squares, from each row's squared residuals."""
        data = self._data
        influence = data.basis @ self._contrasts.T
        influence[:, 0] += data.has_intercept / len(influence)
        return np.square(influence, out=influence).T @ (squares * data.inflation)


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
    if loose_share < 1:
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
