"""A noise model flexible enough that skew, heaps and unequal variance do not pass for wrong links.

It works on normal scores: z of a response and v of its prediction. Under a right link z has a
cubic mean in v, a log scale that is quadratic in v, and noise with two normal parts. Under a wrong
one z is standard normal, or in a small block it follows another row's prediction. Tied responses
count as an interval of scores.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from unshuffle.numerics.arrays import Floats, Indices, standard_scores
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.compiled import inlined, kernel

# Five parameters of the mean, three of the log scale, and the second part's shift, log width and
# log odds.
SCALE, SHIFT, WIDTH, ODDS = 5, 8, 9, 10
PRIOR_MEAN = np.array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0.5, -1.5])
PRIOR_PRECISION = np.array([3, 3, 0.3, 0.3, 1, 3, 0.5, 0.3, 1.5, 0.7, 1.5]) ** -2.0
LEAST_SCALE = 0.01
# Ties that span less than this many normal scores count as a point.
NARROW = 0.1


class Shape(NamedTuple):
    parameters: Floats
    log_likelihood: float  # against "every link is wrong", with the prior
    ratios: Floats  # each row's density if it is right over its density if it is wrong


@dataclass(frozen=True)
class Scores:
    """`rivals` holds, for each response, a range of predictions and the place of its own.

    The others in the range are those of its wrong links. With no own, -1, any may be right.
    """

    low: Floats
    high: Floats
    null: Floats
    terms: Floats
    rivals: Indices

    @classmethod
    def of(
        cls, responses: Floats, predictions: Floats, rivals: Indices, inside: Blocks | None = None
    ) -> Self:
        """With `inside`, each response is ranked among those of its own block."""
        below, upto = _ranks(responses)
        n_rows = np.full(len(responses), len(responses))
        if inside is not None:
            ranks = _ranks(inside.index * n_rows + below)
            below, upto = (each - inside.starts[inside.index] for each in ranks)
            n_rows = inside.sizes[inside.index]
        low, high = ndtri(below / n_rows).clip(-9), ndtri(upto / n_rows).clip(None, 9)
        is_point = (high - low < NARROW) | ((upto - below < 3) & (inside is None))
        z, v = ndtri((below + upto) / (2 * n_rows)), normal_scores(predictions)
        null = np.where(is_point, np.exp(-(z**2) / 2), ndtr(high) - ndtr(low))
        plain = standard_scores(predictions)
        terms = [np.ones_like(v), v, (v * v - 1) / 2, v * (v * v - 3) / 6, plain.clip(-4, 4) - v]
        low, high = np.where(is_point, z, low), np.where(is_point, z, high)
        return cls(low, high, null, np.column_stack(terms), rivals)

    def start(self, weights: Floats) -> Floats:
        """Parameters from the correlation of the scores among rows of the given weight."""
        z, v = (self.low.clip(-2.5) + self.high.clip(None, 2.5)) / 2, self.terms[:, 1]
        slope = weights @ (z * v) / (weights @ v**2 + 1e-9)
        spread = weights @ np.abs(z - slope * v) / (weights.sum() + 1e-9)
        parameters = PRIOR_MEAN.copy()
        parameters[1], parameters[SCALE] = slope, np.log(1.1 * spread + LEAST_SCALE)
        return parameters

    def pooled(self, chances: Floats) -> Self:
        """A wrong link brings the response of another row that is likely to be wrong."""
        powers = np.vander((self.low.clip(-2.5, 2.5) + self.high.clip(-2.5, 2.5)) / 2, 3)
        factor = powers @ np.linalg.lstsq(powers, chances / (chances.mean() + 1e-300))[0]
        return replace(self, null=self.null * factor.clip(0.1))

    def take(self, rows: Indices) -> Self:
        """Keep some rows, in order, and whole small blocks."""
        rivals = self.rivals[rows] + (np.arange(len(rows)) - rows)[:, None]
        return type(self)(
            self.low[rows], self.high[rows], self.null[rows], self.terms[rows], rivals
        )

    def fit(self, chances: Floats, parameters: Floats, max_iter: int = 25) -> Shape:
        """Maximise the likelihood, given each link's chance of being wrong, by damped scoring."""

        def evaluate(at: Floats) -> tuple[Shape, Floats]:
            value, ratios, slopes = _likelihood(
                at, self.low, self.high, self.null, self.terms, self.rivals, chances
            )
            return Shape(at, value - PRIOR_PRECISION @ (at - PRIOR_MEAN) ** 2 / 2, ratios), slopes

        best, slopes = evaluate(parameters)
        for _ in range(max_iter):
            gradient = np.ones(len(slopes)) @ slopes
            gradient -= PRIOR_PRECISION * (best.parameters - PRIOR_MEAN)
            step = np.linalg.solve(slopes.T @ slopes + np.diag(PRIOR_PRECISION), gradient)
            if gradient @ step < 0.1:
                break
            step /= max(1.0, np.abs(step).max())
            for length in (1.0, 0.4, 0.1):
                trial, slopes = evaluate(best.parameters + length * step)
                if trial.log_likelihood > best.log_likelihood:
                    break
            else:
                break
            best = trial
        return best


def normal_scores(values: Floats) -> Floats:
    return ndtri(np.add(*_ranks(values)) / (2 * len(values)))


def _ranks(values: Floats | Indices) -> tuple[Indices, Indices]:
    """Count the values below each, and those up to it."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    ends = np.cumsum(counts)
    return (ends - counts)[place], ends[place]


@kernel
def _likelihood(
    parameters: Floats,
    low: Floats,
    high: Floats,
    null: Floats,
    terms: Floats,
    rivals: Indices,
    chances: Floats,
) -> tuple[float, Floats, Floats]:
    """Return the log likelihood, each row's ratio, and each row's gradient."""
    n_rows = len(low)
    centres, spreads = np.zeros(len(terms)), np.zeros(len(terms))
    for row in range(len(terms)):
        for term in range(SCALE):
            centres[row] += parameters[term] * terms[row, term]
        for term in range(SHIFT - SCALE):
            spreads[row] += parameters[SCALE + term] * terms[row, term]
        spreads[row] = math.exp(min(spreads[row], 5.0)) + LEAST_SCALE
    shift, width = parameters[SHIFT], math.exp(parameters[WIDTH])
    share = 1 / (1 + math.exp(-parameters[ODDS]))
    total, ratios, slopes = 0.0, np.empty(n_rows), np.zeros((n_rows, len(parameters)))
    for row in range(n_rows):
        start, stop, own = rivals[row, 0], rivals[row, 1], rivals[row, 2]
        others = 0 if own < 0 else stop - start - 1
        right, wrong = 0.0, 0.0 if others > 0 else null[row]
        for other in range(start, stop):
            centre, spread = centres[other], spreads[other]
            first, first_pull, first_stretch = _normal(low[row], high[row], centre, spread)
            second, pull, stretch = _normal(
                low[row], high[row], centre + shift * spread, spread * width
            )
            first, second = (1 - share) * first, share * second
            if other == own or own < 0:
                part = 1 / (stop - start - others)
                right, weight = right + part * (first + second), part * (1 - chances[row])
            else:
                wrong, weight = wrong + (first + second) / others, chances[row] / others
            first, second = weight * first, weight * second
            by_centre = first * first_pull + second * pull
            by_scale = first * first_stretch + second * (stretch + pull * shift * spread)
            by_scale *= 1 - LEAST_SCALE / spread
            for term in range(SCALE):
                slopes[row, term] += by_centre * terms[other, term]
            for term in range(SHIFT - SCALE):
                slopes[row, SCALE + term] += by_scale * terms[other, term]
            slopes[row, SHIFT] += second * pull * spread
            slopes[row, WIDTH] += second * stretch
            slopes[row, ODDS] += second * (1 - share) - first * share
        # The floor bounds what one stray row can say.
        floor = 1e-4 * null[row] + 1e-300
        mixed = (1 - chances[row]) * right + chances[row] * wrong + floor
        for each in range(len(parameters)):
            slopes[row, each] *= 1 / mixed
        total += math.log(mixed / (null[row] + 1e-300))
        ratios[row] = (right + floor) / (wrong + floor)
    return total, ratios, slopes


@inlined
def _normal(low: float, high: float, centre: float, scale: float) -> tuple[float, float, float]:
    """The density (times √2π) at a point or the mass of an interval, and its log's derivatives
    by the centre and by the log scale."""
    a = (low - centre) / scale
    at_low = math.exp(-min(a * a / 2, 100.0))
    if low == high:
        return at_low / scale, a / scale, a * a - 1
    b = (high - centre) / scale
    at_high = math.exp(-min(b * b / 2, 100.0))
    side = math.sqrt(0.5) if a + b > 0 else -math.sqrt(0.5)
    mass = abs(math.erfc(side * a) - math.erfc(side * b)) / 2 + 1e-30
    share = 1 / (mass * math.sqrt(2 * math.pi))
    return mass, (at_low - at_high) * share / scale, (a * at_low - b * at_high) * share
