"""Decide between the likelihood's estimate and the moments'."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from unshuffle.arrays import Floats
from unshuffle.methods.moments.adjusted import Adjusted, outer
from unshuffle.methods.moments.regression import Regression
from unshuffle.methods.soft_em.em import Drawing
from unshuffle.methods.soft_em.model import Data, Parameters

# The share of fits in which a test drops a likelihood that holds.
FALSE_ALARMS = 0.01
# Below this R², a response says too little about its own link for a noise model to be safe.
STRONG = 0.55
# From this R², a response all but names its partner.
DECISIVE = 0.99
# The bias to expect from a noise model that misfits, over rate × (1 − R²) × the slopes' size.
BIAS = 0.7

HOLDS = "whose noise model fits"
ROUGH = "though its noise model fits only roughly"
CONTESTED = "but the block means disagree with it, so the intervals reach toward them"
WEAK = "since the signal is too weak for a noise model to add much"
DISAGREES = "since the likelihood's noise model does not fit these data"
AS_LINKED = "with the links as they are"


class Verdict(NamedTuple):
    """What to add to the likelihood's weights, and to their covariance."""

    reason: str
    shift: Floats | None = None
    covariance: Floats | float = 0.0

    def as_terms(self, regression: Regression) -> tuple[Floats, Floats | float]:
        matrix = regression.to_terms
        shift = np.zeros((len(matrix), 1)) if self.shift is None else matrix @ self.shift
        return shift, matrix @ self.covariance @ matrix.T if np.ndim(self.covariance) else 0.0


def is_within_chance(difference: Floats, covariance: Floats) -> bool:
    """Hausman's test on the squared length, so that it weighs directions as the error does.

    `difference` is (terms, m), and `covariance` has a matrix for each of its columns.
    """
    total = float(np.einsum("kii->", covariance))
    if total <= 0:
        return False
    freedom = total**2 / float(np.sum(covariance**2))
    # Up to twice the variance, a bias would cost less than the moments' noise.
    return bool(np.sum(difference**2) <= total * max(2, chdtri(freedom, FALSE_ALARMS) / freedom))


def weigh(
    moments: Adjusted,
    data: Data,
    posterior: Drawing,
    fitted: Parameters,
    rate: float,
    is_shuffled: bool = False,
) -> Verdict | None:
    """Compare a gaussian likelihood's fit with the moments', and return None to drop it.

    If its residuals show that the noise model is off, it is presumed biased. It then moves toward
    the moments, and its variance grows, as far as that bias stands to their noise.

    Block means err if the keys predict the response. So where the moments have nothing else, in a
    full shuffle, they can only widen the intervals.
    """
    regression, n_rows = moments.regression, len(data.basis)
    rank, seen = regression.size, np.zeros_like(moments.blind)
    seen[regression.slopes] = (np.eye(rank) - moments.blind)[regression.slopes]
    own = np.zeros_like(moments.solution.weights)
    own[rank - len(fitted.weights) :] = fitted.weights @ data.unwhiten / np.sqrt(n_rows)
    units = 1 / (np.linalg.norm(data.unwhiten, axis=0) + 1e-150)
    gap = seen @ (moments.solution.weights - own)
    covariance = seen @ (moments.sampling + outer(moments.swing)) @ seen.T
    total = float(np.einsum("kii,k->", covariance, units**2))
    if total == 0:
        return Verdict(HOLDS) if moments.blind.any() else None
    # What the true links would leave is common to both fits; the rest is the shuffle's.
    noise = float(np.mean(np.sum((fitted.noise.colour @ data.unwhiten * units) ** 2, axis=0)))
    shuffle = max(1 - noise * len(units) * np.trace(seen) / n_rows / total, 0.15)
    covariance, total = shuffle * covariance, shuffle * total
    if not is_within_chance(gap * units, covariance * units[:, None, None] ** 2):
        return Verdict(CONTESTED, covariance=outer(gap / 2)) if is_shuffled else None
    if not misfits(fitted, posterior.draw(fitted).aligned):
        return Verdict(HOLDS)
    size = float(np.sum((seen @ own * units) ** 2))
    presumed = (BIAS * min(rate, 0.4) * (1 - explained(fitted.weights, n_rows))) ** 2 * size
    bias = max(presumed, float(np.sum((gap * units) ** 2)) - 2 * total)
    share = bias / (bias + total)
    return Verdict(ROUGH, None if is_shuffled else share * gap, share * covariance)


def misfits(fitted: Parameters, aligned: Floats) -> bool:
    """Whether one draw's residuals are skewed, or curve or fan out along the predictions."""
    axis = np.linalg.eigh(fitted.weights.T @ fitted.weights)[1][:, -1]
    index, misses = fitted.predictions @ axis, (aligned - fitted.predictions) @ axis
    index, misses = ((each - each.mean()) / (each.std() + 1e-300) for each in (index, misses))
    index, misses = index.clip(-3, 3), misses.clip(-3, 3)
    curve = index**2 - index * np.mean(index**3) / (np.mean(index**2) + 1e-300)
    curve, size = curve - curve.mean(), np.abs(misses) - np.abs(misses).mean()
    skew = np.sign(misses) - misses * np.abs(misses).mean()
    signs = np.column_stack([misses * curve, size * index, size * curve, skew])
    statistic = np.sum(signs.sum(axis=0) ** 2 / (np.sum(signs**2, axis=0) + 1e-300))
    return bool(chdtrc(signs.shape[1], statistic) < FALSE_ALARMS / 2)


def explained(weights: Floats, n_rows: int) -> float:
    """The R² that one response would need to say as much about its link as all of them do.

    `weights` are those of whitened responses on an orthonormal basis.
    """
    shares = np.linalg.svd(weights, compute_uv=False) ** 2 / n_rows
    return float(1 - np.prod(1 - shares.clip(0, 1)))


def is_strong(moments: Adjusted, data: Data, least: float) -> bool:
    """Judged from the moments, since a likelihood that errs overstates its own signal."""
    return explained(_whitened(moments, data), 1) >= least


def is_strong_inside(moments: Adjusted, data: Data, least: float) -> bool:
    """The same for what varies inside the blocks, which is all that tells of the rate."""
    fitted = data.basis @ _whitened(moments, data) * np.sqrt(len(data.basis))
    responses, predictions = (
        each - data.block_means(each)[data.blocks.index] for each in (data.responses, fitted)
    )
    values, vectors = np.linalg.eigh(responses.T @ responses)
    varies = values > 1e-9 * len(responses)
    return explained(predictions @ vectors[:, varies] / np.sqrt(values[varies]), 1) >= least


def _whitened(moments: Adjusted, data: Data) -> Floats:
    return moments.solution.weights[moments.regression.slopes] @ np.linalg.pinv(data.unwhiten)
