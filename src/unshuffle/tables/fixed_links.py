"""Say so where the options leave no link free to move, and so nothing to correct."""

from typing import Any

import numpy as np

from unshuffle.files.options import report
from unshuffle.numerics.arrays import Flags
from unshuffle.tables.blocking_keys import Keys


def report_fixed_links(
    arguments: dict[str, Any], keys: Keys, kept: list[Flags], is_linked: Flags
) -> None:
    """`arguments` are keywords of `unshuffle.fit`, for the rows that are kept."""
    if not is_linked.all():  # only in one table
        if "safe" in arguments:
            arguments = arguments | {"safe": arguments["safe"][is_linked[kept[0]]]}
        kept = [kept[0] & is_linked]
    if cause := _find_cause(arguments, keys, kept):
        report(f"no link can move, so no wrong link is corrected for: {cause}")


def _find_cause(arguments: dict[str, Any], keys: Keys, rows: list[Flags]) -> str | None:
    names, safe = ", ".join(keys.labels[0]), arguments.get("safe")
    if safe is not None and safe.all():
        return "every link is safe; --safe is for those that are known to be right"
    if "links" in arguments:
        return None
    if len(rows) == 2:
        first, second = keys.sizes(rows)
        if "overlap" in arguments or (first * second).max() > 1:
            return None
        return (
            f"every block of {names} has one row in each file. If a shared key can be a "
            "coincidence, give --overlap"
        )
    if keys.sizes(rows)[0].max() == 1:
        return (
            f"every block of {names} has one row. --block takes what a wrong link shares with the "
            "right one, such as a region, and not an id"
        )
    if safe is not None and np.bincount(keys.codes[0][rows[0]][~safe]).max() == 1:
        return "no block has two links that are not safe; check --safe and --block"
    return None
