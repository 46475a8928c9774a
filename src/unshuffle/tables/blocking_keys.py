"""Key columns to block numbers, and how the blocks of two tables compare."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from unshuffle.errors import InputError
from unshuffle.files.labels import read_keys
from unshuffle.files.typed_table import Table
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.preparation.subpopulation import partners_left
from unshuffle.text import quote_some

NAMED_BLOCKS = 5


@dataclass(frozen=True)
class Keys:
    """Each list has an entry for each table. `codes` is −1 for a row that lacks a label."""

    table_names: list[str]
    labels: list[pd.DataFrame]
    codes: list[Indices]

    @classmethod
    def read(cls, tables: list[Table], names: list[str]) -> Self:
        """Number the blocks in the order of their labels. With no key there is one block."""
        columns = {name: read_keys([table.column(name) for table in tables]) for name in names}
        lengths = [len(table.row_numbers) for table in tables]
        codes, lacking = np.zeros(sum(lengths), np.int64), np.zeros(sum(lengths), bool)
        for place, parts in enumerate(columns.values()):
            own = np.concatenate([part.codes for part in parts])
            codes, lacking = codes * len(parts[0].categories) + own, lacking | (own < 0)
            if place:  # keeps the numbers small
                codes = pd.factorize(codes, sort=True)[0]
        codes[lacking] = -1
        labels = [
            pd.DataFrame({name: parts[at] for name, parts in columns.items()}, table.row_numbers)
            for at, table in enumerate(tables)
        ]
        return cls([table.name for table in tables], labels, np.split(codes, lengths[:-1]))

    def sizes(self, rows: list[Flags] | None = None) -> list[Indices]:
        """How many of these rows each block has, in each table."""
        count = max(each.max() for each in self.codes) + 1
        chosen = self.codes if rows is None else map(np.extract, rows, self.codes)
        return [np.bincount(each + 1, minlength=count + 1)[1:] for each in chosen]

    def levels(self, rows: list[Flags]) -> list[Indices]:
        """These rows' labels as numbers, with a column for each key if there are several."""
        if len(self.labels[0].columns) < 2:
            return [codes[own] for codes, own in zip(self.codes, rows, strict=True)]
        return [
            np.column_stack([labels[key].cat.codes for key in labels])[own]
            for labels, own in zip(self.labels, rows, strict=True)
        ]

    def require_shared(self, rows: list[Flags]) -> None:
        if np.minimum(*self.sizes(rows)).any():
            return
        samples = [
            f"{name} has {quote_some([*map(', '.join, each.to_numpy()[:4])], 3)}"
            for name, labels, own in zip(self.table_names, self.labels, rows, strict=True)
            for each in [labels[own].drop_duplicates()]
        ]
        raise InputError(
            f"the two files share no block of {', '.join(self.labels[0])}: {'; '.join(samples)}"
        )

    def whole_blocks(self, rows: list[Flags], method: str) -> list[Flags]:
        """Keep only blocks with no gap, for a method that needs a partner for every row."""
        first, second = self.sizes()
        if len(uneven := np.flatnonzero(first != second)):
            listing = [
                f"{self.spell(at)} ({first[at]} and {second[at]})" for at in uneven[:NAMED_BLOCKS]
            ]
            listing += [f"and {len(uneven) - NAMED_BLOCKS} more"] * (len(uneven) > NAMED_BLOCKS)
            raise InputError(
                f"{method} needs equal blocks, as the default method does not, and these have "
                f"different numbers of rows in {' and '.join(self.table_names)}: "
                + "; ".join(listing)
            )
        is_whole = np.append(np.minimum(*self.sizes(rows)) == first, False)
        return [is_whole[codes] for codes in self.codes]

    def partners_left(self, rows: list[Flags]) -> float:
        """By how much dropping the other rows lowers the overlap: their partners stay behind."""
        return partners_left(self.sizes(), self.sizes(rows))

    def spell(self, block: int) -> str:
        at = 0 if block in self.codes[0] else 1
        labels = self.labels[at].iloc[np.argmax(self.codes[at] == block)]
        return quote_some(labels.tolist()) or "all rows"
