"""Choose the rows that a fit can use, say why the others are dropped, and warn of any pattern."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from unshuffle.errors import InputError, report
from unshuffle.files.typed_table import Table
from unshuffle.formula.factors import Named
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.options.spelling import setting
from unshuffle.preparation.unlinked_rows import require_both
from unshuffle.text import abridge, counted, listed, quote_some

FALSE_ALARMS = 0.001  # the chance of a warning where gaps fall at random
MOST_VALUES = 10  # a column with more is cut at its quartiles
QUARTILES_FROM = 10_000  # rows, spread over the table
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
    reasons: list[str]  # for the rows that are dropped
    notes: list[str]


def choose_rows(
    tables: list[Table], needed: Needed, has_weight: list[Flags], keeps_unlinked: bool
) -> Chosen:
    """An unlinked row needs only the columns of its own record, and no key.

    A row of weight 0 needs nothing, and no gap in it is counted.
    """
    columns: list[Named] = [[] for _ in tables]
    columns[0] += [*needed.design, *needed.links]
    columns[-1] += [*needed.responses, *needed.with_response]
    for own, keys in zip(columns, needed.keys, strict=True):
        own += keys.items()
    empty = np.array([pd.isna(values) for _, values in needed.responses], bool, ndmin=2)
    is_linked, notes = np.ones(len(tables[-1].row_numbers), bool), list[str]()
    if keeps_unlinked:
        is_linked[:] = ~empty.any(axis=0)
        if partly := int(np.sum(~is_linked & ~empty.all(axis=0) & has_weight[0])):
            notes.append(f"Unlinked: {partly} of these rows lack only a part of the response")
    elif len(tables) == 1 and empty.size:
        _report_empty_responses(tables[0], np.asarray(empty.all(axis=0))[has_weight[0]])

    kept, gaps = [], Counter[str]()
    always = {name for name, _ in needed.design}
    for table, own, counts in zip(tables, columns, has_weight, strict=True):
        missing = {name: np.asarray(pd.isna(values)) & counts for name, values in own}
        if keeps_unlinked:
            missing = {
                name: each & (is_linked | (name in always)) for name, each in missing.items()
            }
        gaps += Counter({name: int(rows.sum()) for name, rows in missing.items()})
        kept.append(~np.any([~counts, *missing.values()], axis=0))
        _report_dropped_groups(table, own, kept[-1], counts)
    reasons = [_describe_gaps(gaps, tables)] if gaps else []
    if weightless := sum(int(np.sum(~each)) for each in has_weight):
        reasons.insert(0, f"weight 0 ({weightless})")
    if keeps_unlinked:
        _require_both(tables[0], kept[0], is_linked, "; ".join(reasons))
    return Chosen(kept, is_linked, reasons, notes)


def drop_never_at_risk(chosen: Chosen, table: Table, positions: Indices) -> None:
    if len(positions):
        chosen.kept[-1][positions] = False
        chosen.reasons.append(f"no time at risk ({len(positions)})")
        report(
            f"{table.name}: dropped {counted(len(positions), 'row')} with no time at risk, whose "
            f"exit equals the entry (rows {abridge(table.row_numbers[positions].tolist())})"
        )


def require_enough(kept: list[Flags], is_linked: Flags, why: str) -> None:
    if (count := min(kept[0].sum(), np.sum(kept[-1] & is_linked))) < 3:
        cause = "" if all(each.all() for each in kept) else f" ({why})"
        raise InputError(f"too few rows: {count} can be used{cause}")


def _describe_gaps(gaps: Counter[str], tables: list[Table]) -> str:
    counts = ", ".join(f"{name} ({count})" for name, count in gaps.items())
    words = [
        f"{quote_some(table.gap_words[name])} in {name}"
        for table in tables
        for name in gaps
        if name in table.gap_words
    ]
    if not words:
        return f"missing {counts}"
    return (
        f"missing {counts}; {listed(words)} counted as a gap, and {setting('not_missing')} keeps "
        "a real label"
    )


def _report_empty_responses(table: Table, is_empty: Flags) -> None:
    count = int(is_empty.sum())
    if max(MANY_EMPTY_ROWS, MANY_EMPTY_SHARE * len(is_empty)) <= count < len(is_empty):
        report(
            f"{table.name}: {count:,} rows ({is_empty.mean():.0%}) have no response, and are "
            "dropped. If they were not linked, the others may not stand for them; name the "
            f"columns that predict a link with {setting('unlinked')}"
        )


def _require_both(table: Table, kept: Flags, is_linked: Flags, why: str) -> None:
    require_both(is_linked, table.name)
    if not np.any(kept & ~is_linked):
        raise InputError(
            f"every unlinked row of {table.name} is dropped ({why}); {setting('unlinked')} takes "
            f"columns that every row has, and {setting('with_response')} those that only a link "
            "brings"
        )


class Group(NamedTuple):
    """Rows that are alike in one column. The one that chance explains least compares as least."""

    pvalue: float
    description: str
    column: int
    code: int


def _report_dropped_groups(table: Table, columns: Named, kept: Flags, counts: Flags) -> None:
    """Name a group that loses most of its rows, and more than chance explains."""
    if kept[counts].all() or not kept.any():
        return
    columns = [(name, values[counts]) for name, values in columns]
    kept, row_numbers = kept[counts], table.row_numbers[counts]
    groupings = [_group(values) for _, values in columns]
    suspects = [
        Group(pvalue, f"{columns[at][0]} is {names[code]}", at, code)
        for at, (codes, names) in enumerate(groupings)
        for pvalue, code in _hard_hit(codes, ~kept)
    ]
    n_groups = sum(len(names) for _, names in groupings)
    if not suspects or (worst := min(suspects)).pvalue * n_groups > FALSE_ALARMS:
        return
    members = groupings[worst.column][0] == worst.code
    lost = members & ~kept
    lacking = dict.fromkeys(name for name, values in columns if pd.isna(values)[lost].any())
    share = "all" if lost.sum() == members.sum() else f"{lost.sum():,} of the"
    report(
        f"{table.name}: {share} {members.sum():,} rows where {worst.description} are dropped for "
        f"a missing {' or '.join(lacking)} (rows {abridge(row_numbers[lost][:9].tolist())}), "
        f"against {np.mean(~kept[~members]):.0%} of the others; the fit may be biased"
    )


def _group(values: Any) -> tuple[Indices, Any]:
    """Return each row's group, −1 where the value is missing, and the groups' names."""
    values = pd.Series(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.codes.to_numpy(int), values.cat.categories
    is_number = values.dtype.kind == "f"
    if is_number:
        numbers = values.to_numpy()
        known = numbers[~np.isnan(numbers)]
        sample = known[:: max(1, len(known) // QUARTILES_FROM)]
        if len(np.unique(sample)) > MOST_VALUES:
            quartiles = np.quantile(sample, [0.25, 0.5, 0.75], method="nearest")
            quarters = np.sum([numbers > each for each in quartiles], axis=0) - np.isnan(numbers)
            edges = pairwise([known.min(), *quartiles, known.max()])
            return quarters, [f"from {low:g} to {high:g}" for low, high in edges]
    codes, levels = pd.factorize(values, sort=True)
    return codes, [f"{level:g}" for level in levels] if is_number else levels


def _hard_hit(codes: Indices, dropped: Flags) -> Iterator[tuple[float, int]]:
    """Yield the groups that lose most of their rows, each with Fisher's one-sided p-value."""
    sizes = np.bincount(codes + 1)[1:]
    losses = np.bincount(codes + 1, dropped)[1:].astype(int)
    (suspects,) = np.nonzero(2 * losses > sizes)
    if len(suspects):
        from scipy.stats import hypergeom  # slow to import, and seldom needed

        counts = np.column_stack([losses, sizes])[suspects]
        distinct, first = np.unique(counts, axis=0, return_index=True)
        chances = hypergeom.sf(distinct[:, 0] - 1, sizes.sum(), losses.sum(), distinct[:, 1])
        yield from zip(chances.tolist(), suspects[first].tolist(), strict=True)
