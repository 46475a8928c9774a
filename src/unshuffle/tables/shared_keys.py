"""Two tables that share only keys: their rows in an order that means nothing, and the overlap."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from unshuffle.errors import report
from unshuffle.files.texts import as_texts
from unshuffle.formula.model_frame import Record
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.numerics.blocks import Blocks
from unshuffle.options.columns import as_range
from unshuffle.options.spelling import setting
from unshuffle.tables.blocking_keys import Keys
from unshuffle.text import quote_some

MANY_UNMATCHED = 1 / 3


def tie_by_keys(
    records: tuple[Record, Record], keys: Keys, kept: list[Flags], seed: int | None
) -> list[Record]:
    """Return the design and the responses, block by block, each with its keys."""
    keys.require_shared(kept)
    if keys.labels[0].columns.empty:
        report(
            "nothing ties the two files, so any row may belong to any other, and the fit can learn "
            f"little; name the keys that they share with {setting('blocks')}, or candidate pairs "
            f"with {setting('links')}"
        )
    _report_unmatched_keys(keys)
    # Key by key, so that the fit can allow for what each one does to the response.
    levels, rng, tied = keys.levels(kept), np.random.default_rng(seed), []
    for at, keyword in enumerate(("blocks", "response_blocks")):
        order = _forget_order(records[at], keys.codes[at][kept[at]], rng)
        tied.append(records[at].take(order))
        tied[at].columns[keyword] = levels[at][order]
    return tied


def overlap_left(stated: Any, keys: Keys, kept: list[Flags]) -> tuple[Any, list[str]]:
    """Return the overlap among the rows that are kept, and a note if it is not the stated one."""
    ends = as_range("overlap", stated)[: 1 + np.ndim(stated)]
    if (share := keys.partners_left(kept)) >= 1:
        return stated, []
    left = tuple(end * share for end in ends)
    shown = " to ".join(f"{end:.1%}" for end in left)
    note = f"Overlap: {shown}, since a dropped row leaves its partner behind"
    return left if np.ndim(stated) else left[0], [note]


def _forget_order(record: Record, codes: Indices, rng: np.random.Generator) -> Indices:
    """Sort, so that the file's order cannot matter; then shuffle, so the sort links nothing."""
    order = np.lexsort([*record.sort_keys(), codes])
    return order[Blocks.from_labels(codes[order], len(order)).shuffle(rng)]


def _report_unmatched_keys(keys: Keys) -> None:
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
