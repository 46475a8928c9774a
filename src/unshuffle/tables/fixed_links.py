"""Say so where the options leave no link free to move, and so nothing to correct."""

import numpy as np

from unshuffle.errors import report
from unshuffle.numerics.arrays import Flags
from unshuffle.options.declarations import Options
from unshuffle.options.spelling import setting
from unshuffle.tables.blocking_keys import Keys


def report_fixed_links(options: Options, keys: Keys, kept: list[Flags], is_linked: Flags) -> None:
    """`options` hold their values for the rows that are kept."""
    safe = None if options.safe is None else options.safe.values
    if not is_linked.all():  # only in one table
        safe = None if safe is None else safe[is_linked[kept[0]]]
        kept = [kept[0] & is_linked]
    if cause := _find_cause(options, safe, keys, kept):
        report(f"no link can move, so no wrong link is corrected for: {cause}")


def _find_cause(options: Options, safe: Flags | None, keys: Keys, rows: list[Flags]) -> str | None:
    names = ", ".join(keys.labels[0])
    if safe is not None and safe.all():
        return f"every link is safe; {setting('safe')} is for those that are known to be right"
    if options.links is not None:
        return None
    if len(rows) == 2:
        first, second = keys.sizes(rows)
        if options.overlap is not None or (first * second).max() > 1:
            return None
        return (
            f"every block of {names} has one row in each file. If a shared key can be a "
            f"coincidence, give {setting('overlap')}"
        )
    if keys.sizes(rows)[0].max() == 1:
        return (
            f"every block of {names} has one row. {setting('blocks')} takes what a wrong link "
            "shares with the right one, such as a region, and not an id"
        )
    if safe is not None and np.bincount(keys.codes[0][rows[0]][~safe]).max() == 1:
        return (
            f"no block has two links that are not safe; check {setting('safe')} and "
            f"{setting('blocks')}"
        )
    return None
