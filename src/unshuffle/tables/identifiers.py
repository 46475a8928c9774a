"""Find records by their ids. Unlike labels, ids keep their case, and none counts as missing."""

import numpy as np
import pyarrow.compute as pc

from unshuffle.files.cells import spell_all
from unshuffle.files.labels import spell_numbers
from unshuffle.files.table import Column
from unshuffle.files.texts import Texts, among, blank_out, joined, tidy_all
from unshuffle.numerics.arrays import Indices


def as_written(column: Column, rows: Indices | None = None) -> Texts:
    """Return cells as text, with "" for an empty one."""
    values = joined(column.cells.values if rows is None else column.cells.values.take(rows))
    return tidy_all(spell_all(values)).fill_null("")


class Identifiers:
    """A table's id column. A row without an id is no one's candidate."""

    def __init__(self, column: Column) -> None:
        texts = as_written(column)
        self._texts = blank_out(texts, among(texts, [""]))
        first = _first_places(self._texts, self._texts)
        for row in np.flatnonzero((first >= 0) & (first != np.arange(len(first))))[:1]:
            earlier = column.table.row_numbers[first[row]]
            raise column.error(row, f"is a repeated id: row {earlier} has it too")

    def find(self, column: Column) -> Indices:
        """Return the row that has each of a column's ids, or −1."""
        sought = as_written(column)
        rows = _first_places(sought, self._texts)
        if (lost := rows < 0).any():
            # A linker that read 007 as a number wrote 7, or 7.0.
            numbers = spell_numbers(self._texts, "point")
            if len(numbers.drop_null().unique()) == len(numbers) - numbers.null_count:
                rows[lost] = _first_places(spell_numbers(sought.filter(lost), "point"), numbers)
        return rows


def _first_places(texts: Texts, known: Texts) -> Indices:
    return np.asarray(pc.index_in(texts, known, skip_nulls=True).fill_null(-1)).astype(np.int64)
