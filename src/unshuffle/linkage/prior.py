"""The prior probability Q[i, j] that response i belongs to design row j, kept in O(n) memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from unshuffle.linkage.between_blocks import block_centres, deviations
from unshuffle.numerics.arrays import Floats, chunks
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.sparse import bins, one_each, sparse


@dataclass(frozen=True)
class Unmatched:
    """People who are not in the design's file, but are like those of their block who are."""

    shares: csr_array  # responses × blocks: the chance of belonging to such a person
    blocks: Blocks  # of the design


@dataclass(frozen=True)
class Prior:
    """Q = pairs + shares · members. A pool of rows, such as a block, stands for its many pairs."""

    pairs: csr_array
    shares: csr_array  # responses × pools
    members: csr_array  # pools × design rows
    unmatched: Unmatched | None = None
    relevance: Floats | None = None  # the chance that a response is of the linked population

    def expect(self, values: Floats) -> Floats:
        """Return Q · values."""
        expected = self.pairs @ values
        _add_product(expected, self.shares, self.members @ values)
        return expected

    def spread(self, values: Floats) -> Floats:
        """Return Qᵀ · values."""
        return self.pairs.T @ values + self.members.T @ (self.shares.T @ values)

    def expected(self, values: Floats) -> Floats:
        """Each response's expected design values, whether or not its partner is in the file."""
        expected = self.expect(values)
        if self.unmatched is not None:
            centres = block_centres(values, self.unmatched.blocks)
            _add_product(expected, self.unmatched.shares, centres)
        return expected

    @cached_property
    def is_certain(self) -> bool:
        """Whether each response has just one possible partner."""
        is_listed = self.unmatched is None and not self.shares.data.any()
        return is_listed and self.pairs.nnz == self.pairs.shape[0]

    def listed(self, values: Floats, index: Floats, limit: int) -> tuple[csr_array, Floats]:
        """Return Q entry by entry, and the `values` of its columns.

        A pool of over `limit` rows is replaced by that many centroids of rows with a like `index`,
        and a block's unmatched people by a few typical ones.
        """
        members, n_rows = self.members.tocoo(), len(values)
        large = np.diff(self.members.indptr)[members.row] > limit
        pool, row, weight = members.row[large], members.col[large], members.data[large]
        cells = pool.astype(np.int64) * limit + bins(index[row], pool, limit)
        used, site = np.unique(cells, return_inverse=True)
        mass = np.bincount(site, weight) + 1e-300
        centroids = sparse(site, row, weight / mass[site], len(used), n_rows) @ values
        condensed = sparse(
            np.append(members.row[~large], used // limit),
            np.append(members.col[~large], n_rows + np.arange(len(used))),
            np.append(members.data[~large], mass),
            members.shape[0],
            n_rows + len(used),
        )
        pairs = hstack([self.pairs, csr_array((self.pairs.shape[0], len(used)))], format="csr")
        parts, rows = [pairs + self.shares @ condensed], [values, centroids]
        if self.unmatched is not None:
            blocks = self.unmatched.blocks
            steps, shares = deviations(values, blocks, index)
            typical = (block_centres(values, blocks)[:, None] + steps).reshape(-1, values.shape[1])
            block = np.repeat(np.arange(blocks.count), len(shares))
            by_block = one_each(block, np.tile(shares, blocks.count), blocks.count).T
            parts, rows = [*parts, self.unmatched.shares @ by_block], [*rows, typical]
        prior = csr_array(hstack(parts, format="csr"))
        prior.sum_duplicates()
        # A negative entry takes a row out of its own pool, which a centroid cannot do.
        prior.data[prior.data < 1e-12] = 0
        prior.eliminate_zeros()
        return prior, np.vstack(rows)


def listed_prior(pairs: csr_array, relevance: Floats | None = None) -> Prior:
    """A prior with no pools."""
    height, width = pairs.shape
    return Prior(pairs, csr_array((height, 0)), csr_array((0, width)), relevance=relevance)


def _add_product(total: Floats, shares: csr_array, pooled: Floats) -> None:
    """Add shares · pooled, where a response has one pool at most, with no large temporary array."""
    if shares.nnz:
        for rows in chunks(len(total)):
            total[rows] += shares.data[rows, None] * pooled.take(shares.indices[rows], axis=0)
