"""What blocks say about the rate: a shuffle flattens slopes inside them, but not between them."""

import numpy as np
from scipy.special import logsumexp

from unshuffle import tuning
from unshuffle.numerics.arrays import Floats, chunks
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.least_squares import Factors

SIGNAL_SHARES = np.geomspace(1e-3, 1, 7)


def block_evidence(basis: Floats, signal: Floats, blocks: Blocks, mismatches: Floats) -> Floats:
    """Return each mismatch's log likelihood, with normal priors on the slopes integrated out."""
    # Uncorrelated, or each response would count the others' evidence again.
    signal = Factors(signal).basis * np.sqrt(len(signal))
    n_rows, sizes = len(basis), blocks.sizes[:, None]
    design_means, totals = blocks.sums(basis) / sizes, blocks.sums(signal)
    between, axes = np.linalg.eigh((design_means * sizes).T @ design_means)
    between = between.clip(0, 1)[:, None]
    design_means = design_means @ axes
    deviations = signal - (totals / sizes)[blocks.index]
    by_block, by_row = design_means.T @ totals, axes.T @ (basis.T @ deviations)
    squares = sum(
        (basis[rows] @ axes - design_means[blocks.index[rows]]).T ** 2 @ deviations[rows] ** 2
        for rows in chunks(n_rows)
    )

    # Robust variances, and no less than the plain ones, which few blocks would undercut.
    spare = max(n_rows - blocks.count, 1)
    row_noise = np.maximum(
        squares * n_rows / spare,
        (1 - between) * np.sum(deviations**2, axis=0) / spare,
    )
    misses = totals - sizes * (design_means @ (by_block / np.maximum(between, 1e-9)))
    left = blocks.count - 1 - int(np.sum(between > 1e-9))
    variance = np.mean(signal**2, axis=0)
    block_noise = ((design_means**2).T @ misses**2 * blocks.count + 3 * between * variance) / (
        max(left, 0) + 3
    )
    chance = (blocks.count - 1) / n_rows
    related = np.clip((between - chance) / (1 - chance), 0.003, 1)

    prior = SIGNAL_SHARES[:, None, None, None] * variance * n_rows / basis.shape[1]
    kept = (1 - mismatches)[:, None, None] * (1 - between)
    # The variance of the blocks' own effect on the response, which may be in step with the design.
    inside = np.sum(deviations**2, axis=0) / spare
    excess = np.sum(misses**2 / sizes, axis=0) - (max(left, 0) + np.sqrt(2 * blocks.count)) * inside
    direct = excess.clip(0) * np.maximum(related, 2 * np.sqrt(2 * blocks.count) / n_rows)
    context = tuning.KEY_SLOPES * related * prior * between**2 + np.minimum(
        direct, tuning.MOST_KEY_SLOPES * prior * between**2
    )
    first = prior * between**2 + context + block_noise + 1e-12 * variance
    second = prior * kept**2 + row_noise + 1e-12 * variance
    both = prior * between * kept
    determinant = np.maximum(first * second - both**2, 1e-300)
    squares = second * by_block**2 - 2 * both * by_block * by_row + first * by_row**2
    return logsumexp(-np.sum(np.log(determinant) + squares / determinant, axis=(2, 3)) / 2, axis=0)
