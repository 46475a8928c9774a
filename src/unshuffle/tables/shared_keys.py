"""Two tables that share only keys: their rows in an order that means nothing, and the overlap."""

from numbers import Real
from typing import Any

import numpy as np

from unshuffle.files.options import report
from unshuffle.formula.origins import Record
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.numerics.blocks import Blocks
from unshuffle.tables.blocking_keys import Keys
from unshuffle.tables.dropped_rows import report_unmatched_keys


def tie_by_keys(
    records: tuple[Record, Record], keys: Keys, kept: list[Flags], seed: int | None
) -> list[Record]:
    """Return the design and the responses, block by block, each with its keys."""
    keys.require_shared(kept)
    if keys.labels[0].columns.empty:
        report(
            "nothing ties the two files, so any row may belong to any other, and the fit can learn "
            "little; name the keys that they share with --block, or candidate pairs with --links"
        )
    report_unmatched_keys(keys)
    # Key by key, so that the fit can allow for what each one does to the response.
    levels, rng, tied = keys.levels(kept), np.random.default_rng(seed), []
    for at, keyword in enumerate(("blocks", "response_blocks")):
        order = _forget_order(records[at], keys.codes[at][kept[at]], rng)
        tied.append(records[at].take(order))
        tied[at].columns[keyword] = levels[at][order]
    return tied


def overlap_left(stated: Any, keys: Keys, kept: list[Flags]) -> tuple[Any, list[str]]:
    """Return the overlap among the rows that are kept, and a note if it is not the stated one."""
    ends = list(stated) if np.ndim(stated) == 1 else [stated]
    are_shares = all(isinstance(end, Real) and float(end) <= 1 for end in ends)
    if not are_shares or (share := keys.partners_left(kept)) >= 1:  # the fit refuses a bad one
        return stated, []
    left = tuple(end * share for end in ends)
    shown = " to ".join(f"{end:.1%}" for end in left)
    note = f"Overlap: {shown}, since a dropped row leaves its partner behind"
    return left if np.ndim(stated) else left[0], [note]


def _forget_order(record: Record, codes: Indices, rng: np.random.Generator) -> Indices:
    """Sort, so that the file's order cannot matter; then shuffle, so the sort links nothing."""
    order = np.lexsort([*record.sort_keys(), codes])
    return order[Blocks.from_labels(codes[order], len(order)).shuffle(rng)]
