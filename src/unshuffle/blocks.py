"""Labels to blocks: the groups of rows inside which a shuffle can have happened."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from unshuffle.arrays import Flags, Floats, Indices
from unshuffle.compiled import kernel


@dataclass(frozen=True)
class Blocks:
    """A partition of the rows. Block b is `order[starts[b]:starts[b + 1]]`, in row order.

    Blocks are numbered by their first row, so results do not depend on how labels are spelled.
    """

    order: Indices
    starts: Indices

    @classmethod
    def from_labels(cls, labels: Any, n_rows: int) -> Self:
        """Group rows with equal labels. None makes one block; a table gives one key a row."""
        if labels is None:
            return cls(np.arange(n_rows), np.array([0, n_rows]))
        codes = _sortable_codes(labels)
        if len(codes) != n_rows:
            raise ValueError(f"blocks has {len(codes)} labels for {n_rows} rows")
        order = np.argsort(codes, kind="stable")
        ordered = codes[order]
        starts = np.concatenate(([0], np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, [n_rows]))
        first_rows = order[starts[:-1]]
        if (first_rows[1:] > first_rows[:-1]).all():
            return cls(order, starts)
        return cls.from_labels(cls(order, starts).per_row(first_rows), n_rows)

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    @property
    def largest(self) -> int:
        return int(self.sizes.max())

    @cached_property
    def index(self) -> Indices:
        """The block number of each row."""
        return self.per_row(np.arange(self.count))

    def __iter__(self) -> Iterator[Indices]:
        return (self.order[start:stop] for start, stop in pairwise(self.starts))

    def per_row(self, per_block: Indices) -> Indices:
        """Give each row its block's value."""
        spread = np.empty_like(self.order)
        spread[self.order] = np.repeat(per_block, self.sizes)
        return spread

    def sums(self, values: Floats) -> Floats:
        """Sum the rows of `values` inside each block."""
        return _sum_by_index(values, self.index, self.count)

    def sort(self, keys: Floats) -> Indices:
        """Return the rows, block after block, by rising key inside each block."""
        by_key = np.argsort(keys)
        if self.count == 1:
            return by_key
        # NumPy's stable sort is a linear-time radix sort on narrow integers.
        narrow = self.index.astype(np.min_scalar_type(self.count))
        return by_key[np.argsort(narrow[by_key], kind="stable")]

    def shuffle(self, rng: np.random.Generator) -> Indices:
        """Draw a pairing uniformly from those that stay inside the blocks."""
        pairing = np.empty_like(self.order)
        pairing[self.order] = self.sort(rng.random(len(self.order)))
        return pairing

    def isolate(self, rows: Flags) -> Self:
        """Move each flagged row to a block of its own."""
        own_block = self.count + np.arange(len(rows))
        return self.from_labels(np.where(rows, own_block, self.index), len(rows))


@kernel
def _sum_by_index(values: Floats, index: Indices, count: int) -> Floats:
    """Unlike `np.add.reduceat`, this needs no sorted copy of a large design."""
    sums = np.zeros((count, values.shape[1]))
    for row in range(len(values)):
        block = index[row]
        for column in range(values.shape[1]):
            sums[block, column] += values[row, column]
    return sums


def _sortable_codes(labels: Any) -> Any:
    """Return an array that is equal exactly where the labels are."""
    if isinstance(labels, str | bytes) or not hasattr(labels, "__len__"):
        raise TypeError(f"blocks must hold one label a row, not {labels!r}")
    if hasattr(labels, "itertuples"):  # one array would round long integers beside floats
        labels = list(labels.itertuples(index=False, name=None))
    if hasattr(labels, "__array__"):
        labels = np.asarray(labels)
        if labels.ndim == 1 and labels.dtype.kind in "biufUSM":
            if labels.dtype.kind in "fM" and np.isnan(labels).any():
                raise _missing_label(int(np.argmax(np.isnan(labels))))
            return labels
        labels = list(map(tuple, labels)) if labels.ndim == 2 else labels
    numbers: dict[Any, int] = {}
    try:
        codes = np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=int)
    except TypeError as error:
        raise TypeError(f"block labels must be hashable: {error}") from None
    for label, code in numbers.items():
        if _is_missing(label):
            raise _missing_label(int(np.argmax(codes == code)))
    return codes


def _is_missing(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(_is_missing, label))
    try:
        return bool(label != label)
    except TypeError:  # pandas.NA has no truth value
        return True


def _missing_label(row: int) -> ValueError:
    return ValueError(f"blocks has a missing label in row {row} (counting from 0)")
