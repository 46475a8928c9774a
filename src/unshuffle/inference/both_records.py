"""Two files whose predictors come from both. A response's own columns hint at its partner."""

import numpy as np
from scipy.sparse import csr_array

from unshuffle import tuning
from unshuffle.linkage.pairs import Calibrated
from unshuffle.linkage.prior import Prior, listed_prior
from unshuffle.linkage.study import SplitDesign
from unshuffle.numerics.arrays import Floats, Indices, orthonormalising
from unshuffle.numerics.blocks import Blocks


def standardised(values: Floats) -> Floats:
    """Uncorrelated columns of unit variance that span the varying ones."""
    centred = (values - values.mean(axis=0))[:, np.ptp(values, axis=0) > 0]
    centred /= centred.std(axis=0)
    return centred @ orthonormalising(centred.T @ centred / len(centred), 1e-10)


def record_columns(split: SplitDesign) -> tuple[Floats, Floats]:
    """The design's columns with a constant, and the responses'."""
    own = np.column_stack([np.ones(len(split.own)), standardised(split.own)])
    return own, standardised(np.column_stack([split.other, split.offset]))


def learn_tilt(split: SplitDesign, prior: Prior) -> tuple[Floats, Floats]:
    """Regress the responses' columns on their partners'. Also return each response's influence."""
    own, other = record_columns(split)
    pairs = Calibrated(prior, own, own.shape[1])
    slopes = pairs.regress(other)
    residuals = other - prior.expected(own) @ slopes
    return slopes, pairs.influence(residuals).reshape(len(other), -1)


def tilted_pairs(
    split: SplitDesign, prior: Prior, blocks: Blocks | None, values: Floats
) -> tuple[Prior, Indices, Floats]:
    """List every pair as a design row of its own, with its chance given the response's columns.

    Those columns are taken as normal about a linear function of the partner's. Return that prior,
    each pair's response, and the `values` of its design row.
    """
    own, other = record_columns(split)
    slopes = learn_tilt(split, prior)[0] if split.tilt is None else split.tilt
    shares, axes = np.linalg.eigh(np.atleast_2d((own @ slopes).T @ (own @ slopes)) / len(own))
    whiten, width = axes / np.sqrt(np.maximum(1 - shares, tuning.LEAST_UNEXPLAINED)), len(shares)
    both, other = np.hstack([own @ slopes @ whiten, values]), other @ whiten
    index = both[:, width - 1] * (width > 0)
    listed, rows = prior.listed(both, index, tuning.POOL_POINTS)
    responses = np.repeat(np.arange(len(other)), np.diff(listed.indptr))
    expected, values = np.hsplit(rows[listed.indices], [width])
    misses = other[responses] - expected
    # A centroid stands for rows that differ in all but the index, so it moves toward the response.
    lost, is_centroid = _lost_covariance(both, index, blocks), listed.indices >= len(own)
    widened = np.eye(width) + lost[:width, :width]
    solved = np.where(is_centroid[:, None], misses @ np.linalg.inv(widened), misses)
    values += is_centroid[:, None] * (solved @ lost[:width, width:])
    log = np.sum(misses * solved, axis=1) + is_centroid * np.linalg.slogdet(widened)[1]
    log = np.log(listed.data) - log / 2
    chances = np.exp(log - np.maximum.reduceat(log, listed.indptr[:-1])[responses])
    chances /= np.bincount(responses, chances)[responses]
    pairs = csr_array((chances, np.arange(len(chances)), listed.indptr))
    return listed_prior(pairs, prior.relevance), responses, values


def _lost_covariance(values: Floats, index: Floats, blocks: Blocks | None) -> Floats:
    """The covariance inside blocks that the index does not explain."""
    blocks, both = blocks or Blocks.from_labels(None, len(index)), np.column_stack([values, index])
    both -= (blocks.sums(both) / blocks.sizes[:, None])[blocks.index]
    products = both.T @ both / max(len(both) - blocks.count, 1)
    shared = products[:-1, -1]
    return products[:-1, :-1] - np.outer(shared, shared) / (products[-1, -1] + 1e-300)
