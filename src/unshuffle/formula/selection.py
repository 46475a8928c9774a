"""Choose the rows that a fit can use, and say why the others are dropped."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from unshuffle.files.options import InputError, report
from unshuffle.files.table import Table
from unshuffle.numerics.arrays import Flags
from unshuffle.tables.dropped_rows import Named, report_dropped_groups

# So many rows with no response are more often failed links than stray gaps.
MANY_EMPTY_SHARE, MANY_EMPTY_ROWS = 0.1, 20


class Needed(NamedTuple):
    """The columns that a row cannot do without."""

    design: Named
    links: Named  # what is known of a link, from the first table
    responses: Named
    with_response: Named
    keys: list[pd.DataFrame]  # of each table


class Chosen(NamedTuple):
    kept: list[Flags]  # for each table
    is_linked: Flags  # for each row of the last table; true, unless unlinked rows are kept
    why: str
    notes: list[str]


def choose_rows(tables: list[Table], needed: Needed, keeps_unlinked: bool) -> Chosen:
    """An unlinked row needs only the columns of its own record, and no key."""
    columns: list[Named] = [[] for _ in tables]
    columns[0] += [*needed.design, *needed.links]
    columns[-1] += [*needed.responses, *needed.with_response]
    for own, keys in zip(columns, needed.keys, strict=True):
        own += keys.items()
    empty = np.array([pd.isna(values) for _, values in needed.responses], bool, ndmin=2)
    is_linked, notes = np.ones(len(tables[-1].row_numbers), bool), list[str]()
    if keeps_unlinked:
        is_linked[:] = ~empty.any(axis=0)
        if partly := int(np.sum(~is_linked & ~empty.all(axis=0))):
            notes.append(f"Unlinked: {partly} of these rows lack only a part of the response")
    elif len(tables) == 1 and empty.size:
        _report_empty_responses(tables[0], np.asarray(empty.all(axis=0)))

    kept, gaps = [], Counter[str]()
    always = {name for name, _ in needed.design}
    for table, own in zip(tables, columns, strict=True):
        missing = {name: np.asarray(pd.isna(values)) for name, values in own}
        if keeps_unlinked:
            missing = {
                name: each & (is_linked | (name in always)) for name, each in missing.items()
            }
        gaps += Counter({name: int(rows.sum()) for name, rows in missing.items()})
        kept.append(~np.any([np.zeros(len(table.row_numbers), bool), *missing.values()], axis=0))
        report_dropped_groups(table, own, kept[-1])
    why = "missing " + ", ".join(f"{name} ({count})" for name, count in gaps.items())
    if keeps_unlinked:
        _require_both(tables[0], kept[0], is_linked, why)
    return Chosen(kept, is_linked, why, notes)


def require_enough(kept: list[Flags], is_linked: Flags, why: str) -> None:
    if (count := min(kept[0].sum(), np.sum(kept[-1] & is_linked))) < 3:
        cause = "" if all(each.all() for each in kept) else f" ({why})"
        raise InputError(f"too few rows: {count} can be used{cause}")


def _report_empty_responses(table: Table, is_empty: Flags) -> None:
    count = int(is_empty.sum())
    if max(MANY_EMPTY_ROWS, MANY_EMPTY_SHARE * len(is_empty)) <= count < len(is_empty):
        report(
            f"{table.name}: {count:,} rows ({is_empty.mean():.0%}) have no response, and are "
            "dropped. If they were not linked, the others may not stand for them; name the "
            "columns that predict a link with --unlinked"
        )


def _require_both(table: Table, kept: Flags, is_linked: Flags, why: str) -> None:
    if is_linked.all():
        raise InputError(
            f"--unlinked is given, but every row of {table.name} has a response; add the rows "
            "that were not linked, and leave their responses empty"
        )
    if not is_linked.any():
        raise InputError(f"every response in {table.name} is empty, so no row was linked")
    if not np.any(kept & ~is_linked):
        raise InputError(
            f"every unlinked row of {table.name} is dropped ({why}); --unlinked takes columns that "
            "every row has, and --with-response those that only a link brings"
        )
