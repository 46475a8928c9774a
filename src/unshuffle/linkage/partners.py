"""The prior probability Q[i, j] that response i belongs to design row j, kept in O(n) memory."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from unshuffle.arrays import Floats, Indices


class Weights(Protocol):
    """A matrix with a row for each response and a column for each row of a design."""

    def expect(self, values: Floats) -> Floats:
        """Multiply by values of the design's rows."""

    def spread(self, values: Floats) -> Floats:
        """Multiply its transpose by values of the responses."""


class Edges(NamedTuple):
    """Weights that are listed one by one."""

    matrix: csr_array

    def expect(self, values: Floats) -> Floats:
        return self.matrix @ values

    def spread(self, values: Floats) -> Floats:
        return self.matrix.T @ values


@dataclass(frozen=True)
class Partners:
    """Q = pairs + shares · members. A pool of rows, such as a block, stands for its many pairs."""

    design: Floats  # the real rows, then any that stand for people who are not among them
    pairs: csr_array
    shares: csr_array  # responses × pools
    members: csr_array  # pools × rows
    clusters: Indices  # responses in one cluster compete for partners

    def expect(self, values: Floats) -> Floats:
        expected = self.shares @ (self.members @ values)
        expected += self.pairs @ values
        return expected

    def spread(self, values: Floats) -> Floats:
        return self.pairs.T @ values + self.members.T @ (self.shares.T @ values)

    def listed(self, index: Floats, limit: int) -> tuple[csr_array, Floats]:
        """Return Q entry by entry, and the design of its columns.

        A pool of over `limit` rows is replaced by that many centroids of rows with a like `index`.
        """
        members, n_rows = self.members.tocoo(), len(self.design)
        large = np.diff(self.members.indptr)[members.row] > limit
        pool, row, weight = members.row[large], members.col[large], members.data[large]
        cells = pool.astype(np.int64) * limit + bins(index[row], pool, limit)
        used = np.flatnonzero(np.bincount(cells))
        site = np.searchsorted(used, cells)
        mass = np.bincount(site, weight)
        centroids = sparse(site, row, weight / mass[site], len(used), n_rows) @ self.design
        condensed = sparse(
            np.append(members.row[~large], used // limit),
            np.append(members.col[~large], n_rows + np.arange(len(used))),
            np.append(members.data[~large], mass),
            members.shape[0],
            n_rows + len(used),
        )
        pairs = hstack([self.pairs, csr_array((self.pairs.shape[0], len(used)))], format="csr")
        prior = pairs + self.shares @ condensed
        # A negative entry takes a row out of its own pool, which a centroid cannot do.
        prior.data[prior.data < 1e-12] = 0
        prior.eliminate_zeros()
        return prior, np.vstack([self.design, centroids])


class Remembering:
    """Weights that keep their products with one design, which each step of a solver asks for."""

    def __init__(self, weights: Weights, design: Floats) -> None:
        self._weights, self._design = weights, design

    def expect(self, values: Floats) -> Floats:
        return self._expected if values is self._design else self._weights.expect(values)

    def spread(self, values: Floats) -> Floats:
        is_known = values is vars(self).get("_expected")
        return self._spread if is_known else self._weights.spread(values)

    @cached_property
    def _expected(self) -> Floats:
        return self._weights.expect(self._design)

    @cached_property
    def _spread(self) -> Floats:
        return self._weights.spread(self._expected)


def sparse(rows: Indices, columns: Indices, values: Floats, height: int, width: int) -> csr_array:
    kept = values != 0
    return csr_array((values[kept], (rows[kept], columns[kept])), shape=(height, width))


def one_each(columns: Indices, values: Floats, width: int) -> csr_array:
    """A matrix with one entry in each row."""
    return csr_array((values, columns, np.arange(len(columns) + 1)), shape=(len(columns), width))


def as_linked(design: Floats) -> Partners:
    n_rows = len(design)
    nobody = csr_array((n_rows, 0))
    identity = eye_array(n_rows, format="csr")
    return Partners(design, identity, nobody, csr_array((0, n_rows)), np.arange(n_rows))


def bins(values: Floats, groups: Indices, count: int) -> Indices:
    """Number each group's values into bins. Half by rank and half by size, so tails are kept."""
    if len(values) == 0:
        return np.zeros(0, dtype=np.int64)
    order = np.argsort(values)
    order = order[np.argsort(groups[order], kind="stable")]
    sizes = np.bincount(groups)[groups[order]]
    first = np.searchsorted(groups[order], groups[order])
    ordered = values[order]
    least, most = ordered[first], ordered[first + sizes - 1]
    place = (np.arange(len(order)) - first) / sizes + (ordered - least) / (most - least + 1e-300)
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.minimum(place * count / 2, count - 1)
    return numbers
