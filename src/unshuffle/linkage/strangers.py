"""People who are not in the design's file, but are like those of their block who are."""

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.blocks import Blocks
from unshuffle.linkage.partners import bins, sparse

SITES = 7


def block_centres(values: Floats, blocks: Blocks) -> Floats:
    """Predict the mean of each block's population, by shrinking its rows' mean to the overall one.

    Each direction is shrunk by its own share of variance between blocks: a key's not at all.
    """
    n_rows, sizes, overall = len(values), blocks.sizes[:, None], values.mean(axis=0)
    centred = values - overall
    variances, axes = np.linalg.eigh(centred.T @ centred)
    kept = variances > 1e-11 * max(variances[-1], 1e-300)
    if blocks.count in (1, n_rows) or not kept.any():
        return np.tile(overall, (blocks.count, 1))
    means = blocks.sums(centred) / sizes @ (axes[:, kept] / np.sqrt(variances[kept]))
    between, turn = np.linalg.eigh((means * sizes).T @ means)
    # One-way analysis of variance, with unequal groups.
    inside = (1 - between).clip(0) / (n_rows - blocks.count)
    # Columns that are constant inside blocks have each used up one of the blocks.
    freedom = blocks.count - 1 - np.count_nonzero(between > 1 - 1e-9)
    excess, chance = (between - freedom * inside).clip(1e-300), inside * np.sqrt(2 * freedom)
    # Chance alone makes some excess, which would flatten the slopes where few have a partner.
    excess -= np.minimum(excess, (1 + 2 * len(between)) * chance**2 / excess)
    outside = excess / (n_rows - np.sum(sizes**2) / n_rows)
    shrunk = means @ turn * outside / (outside + inside / sizes + 1e-300)
    return overall + shrunk @ turn.T @ (axes[:, kept] * np.sqrt(variances[kept])).T


def deviations(values: Floats, blocks: Blocks, index: Floats | None) -> tuple[Floats, Floats]:
    """Return a few typical differences between a person and their block's centre, with shares."""
    if index is None:
        return np.zeros((1, values.shape[1])), np.ones(1)
    values, sizes = np.column_stack([values, index]), blocks.sizes[blocks.index, None]
    if blocks.count < len(values):
        # What a row differs by from the centre that its block's other rows predict.
        inside = values - (blocks.sums(values) / blocks.sizes[:, None])[blocks.index]
        values = (inside * np.sqrt(sizes / np.maximum(sizes - 1, 1)))[sizes[:, 0] > 1]
    values -= values.mean(axis=0)
    rows = np.arange(len(values))
    site = np.unique(bins(values[:, -1], 0 * rows, SITES), return_inverse=True)[1]
    counts = np.bincount(site)
    centroids = sparse(site, rows, 1 / counts[site], len(counts), len(rows)) @ values
    stretch = np.sqrt(values[:, -1].var() / (counts @ centroids[:, -1] ** 2 / len(rows) + 1e-300))
    return centroids[:, :-1] * min(stretch, 1.5), counts / len(rows)
