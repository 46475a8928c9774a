"""Warn where the rows that are dropped, or the keys that find no match, follow a pattern."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from unshuffle.files.options import report
from unshuffle.files.table import Table
from unshuffle.files.texts import as_texts
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.tables.blocking_keys import Keys
from unshuffle.text import abridge, quote_some

Named = list[tuple[str, Any]]  # columns that a row needs, with their names
FALSE_ALARMS = 0.001  # the chance of a warning where gaps fall at random
MOST_VALUES = 10  # a column with more is cut at its quartiles
QUARTILES_FROM = 10_000  # rows, spread over the table
MANY_UNMATCHED = 1 / 3


class Group(NamedTuple):
    """Rows that are alike in one column. The one that chance explains least compares as least."""

    pvalue: float
    description: str
    column: int
    code: int


def report_dropped_groups(table: Table, columns: Named, kept: Flags) -> None:
    """Name a group that loses most of its rows, and more than chance explains."""
    if kept.all() or not kept.any():
        return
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
        f"a missing {' or '.join(lacking)} (rows {abridge(table.row_numbers[lost][:9].tolist())}), "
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


def report_unmatched_keys(keys: Keys) -> None:
    """Name the keys whose labels are often in one file only; or else such blocks."""
    first, second = keys.labels
    told = [
        _report_labels(name, [set(each[name].dropna().unique()) for each in keys.labels], keys)
        for name in first
    ]
    if any(told) or len(first.columns) < 2:
        return
    sizes = keys.sizes()
    alone = [np.flatnonzero((own > 0) & (other == 0)) for own, other in (sizes, sizes[::-1])]
    counts = [int(np.count_nonzero(own)) for own in sizes]
    if _are_many([len(each) for each in alone], counts):
        examples = [[f"({keys.spell(block)})" for block in each[:3]] for each in alone]
        _report_unmatched(f"blocks of {', '.join(second)}", keys, alone, counts, examples)


def _report_labels(name: str, labels: list[set[str]], keys: Keys) -> bool:
    alone = [sorted(labels[0] - labels[1]), sorted(labels[1] - labels[0])]
    counts = [len(each) for each in labels]
    is_patterned = _are_many([len(each) for each in alone], counts)
    if not is_patterned and all(alone):
        # Labels of a shape that no shared one has, as 12-A among 12A, are likely respelt.
        shared = _shapes(labels[0] & labels[1])
        is_patterned = any(shared.isdisjoint(_shapes(each)) for each in alone)
    if is_patterned:
        examples = [[quote_some([label]) for label in each[:3]] for each in alone]
        _report_unmatched(f"labels of {name}", keys, alone, counts, examples)
    return is_patterned


def _are_many(unmatched: list[int], counts: list[int]) -> bool:
    return any(own >= MANY_UNMATCHED * count for own, count in zip(unmatched, counts, strict=True))


def _shapes(labels: Iterable[str]) -> set[str]:
    """Each run of letters becomes a, and each run of digits 9."""
    letters = pc.replace_substring_regex(as_texts(list(labels)), r"\pL+", "a")
    return set(pc.replace_substring_regex(letters, r"\d+", "9").unique().to_pylist())


def _report_unmatched(
    what: str, keys: Keys, alone: list[Any], counts: list[int], examples: list[list[str]]
) -> None:
    parts = [
        f"{len(own):,} of the {count:,} in {name}, such as {', '.join(shown)}"
        for name, own, count, shown in zip(keys.table_names, alone, counts, examples, strict=True)
        if len(own)
    ]
    report(
        f"{what} that are in one file only are left out: {'; and '.join(parts)}. Check that both "
        "files spell them alike"
    )
