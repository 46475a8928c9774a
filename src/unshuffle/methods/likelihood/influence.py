"""Each row's influence on the estimate of a sampled likelihood.

The estimate solves Σ x · r = 0, where r is a design row's posterior mean residual. By Louis (1982),
r follows the coefficients only by the share of a residual's variance that the posterior keeps. We
measure three such shares: for block means, which no shuffle changes; along the predictions, whose
spread the responses' own spread reveals; and for all other directions.
"""

import numpy as np

from unshuffle.methods.likelihood.model import Residuals
from unshuffle.numerics.arrays import Floats, Indices, orthonormalising
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.sparse import one_each


class SampledInfluence:
    """`columns` are orthogonal with unit variance, and `weights` are the whitened responses' on
    them. `joint` says how far each block is one unit, and `owners` gives each row to a response."""

    def __init__(
        self,
        columns: Floats,
        weights: Floats,
        residuals: Residuals,
        unwhiten: Floats,
        blocks: Blocks,
        joint: Floats,
        owners: Indices,
        n_responses: int,
    ) -> None:
        self._blocks, n_rows, sizes = blocks, len(columns), blocks.sizes[:, None]
        self._to_responses = one_each(owners, np.ones(n_rows), n_responses).T
        means = blocks.sums(columns) / sizes
        between, self._axes = np.linalg.eigh((means * sizes).T @ means / n_rows)
        self._columns, self._means = columns @ self._axes, means @ self._axes

        turn, outside, inside = _kept_shares(residuals, blocks)
        self._back = np.linalg.pinv(turn) @ unwhiten
        self._mean, drawn = residuals.halves.mean(axis=0) @ turn, residuals.drawn @ turn
        squares = np.mean(drawn**2, axis=0)
        # A block's mean varies as much as its rows' drawn residuals say, whatever the posterior.
        self._drawn = drawn[-1] + (blocks.sums(self._mean - drawn[-1]) / sizes)[blocks.index]
        # Rows with no response add no variance, and no information either.
        n_present = np.count_nonzero(residuals.drawn.any(axis=2)) / len(drawn) or n_rows
        shares = np.outer(between, outside) + np.outer(1 - between, inside)
        self._information = n_present * shares

        # The larger share along the predictions changes each information matrix by rank one.
        directions = self._axes.T @ weights @ turn
        directions /= np.linalg.norm(directions, axis=0) + 1e-300
        scores = self._scores(directions)
        by_block = joint @ blocks.sums(scores) ** 2 + (1 - joint)[blocks.index] @ scores**2
        complete = np.sum((self._columns @ directions) ** 2 * squares, axis=0) + 1e-300
        along = n_present * np.minimum(by_block / complete, 1)
        gain = (along - np.sum(directions**2 * self._information, axis=0)).clip(0)
        self._solved = directions / self._information
        self._along = self._scores(self._solved)
        self._along *= gain / (1 + gain * np.sum(directions * self._solved, axis=0))

    def __call__(self, k: int) -> Floats:
        back, means = self._back[:, k], self._means[self._blocks.index]
        factors = (back / self._information).T
        own = (self._columns - means) * (self._mean @ factors) + means * (self._drawn @ factors)
        own -= self._along @ (back * self._solved).T
        return self._to_responses @ (own @ self._axes.T)

    def _scores(self, directions: Floats) -> Floats:
        """Each row's score for each part of the residual, along that part's direction."""
        means = (self._means @ directions)[self._blocks.index]
        return (self._columns @ directions - means) * self._mean + means * self._drawn


def _kept_shares(residuals: Residuals, blocks: Blocks) -> tuple[Floats, Floats, Floats]:
    """Return axes along which a residual's parts are uncorrelated, and the shares of their
    variance that the posterior keeps between blocks and inside them.

    Multiplying two runs' means leaves out the sampler's own noise.
    """
    squares = np.mean([each.T @ each for each in residuals.drawn], axis=0)
    whiten = orthonormalising(squares, 1e-14 * np.trace(squares))
    roots = np.sqrt(blocks.sizes[:, None])
    first, second = residuals.halves @ whiten
    sums = [blocks.sums(each) / roots for each in (first, second)]
    products = first.T @ second - sums[0].T @ sums[1]
    inside, turn = np.linalg.eigh((products + products.T) / 2)
    first, second = (each @ turn for each in sums)
    drawn = [blocks.sums(each) / roots @ whiten @ turn for each in residuals.drawn]
    between = np.sum(np.square(drawn), axis=1).mean(axis=0)
    outside = (np.sum(first * second, axis=0) + 1e-12) / (between + 1e-12)
    inside /= np.maximum(1 - between, 1e-12)
    # The sampler's own noise hides smaller shares than this.
    least = 1 / np.sqrt(residuals.drawn[..., 0].size)
    return whiten @ turn, outside.clip(least, 1), inside.clip(least, 1)
