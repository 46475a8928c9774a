"""Read what a formula and its options need of each source, and no more."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from unshuffle.files.formats.frames import read_frame
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.reading import read_table
from unshuffle.files.sources import STANDARD_INPUT
from unshuffle.files.table import Column, Table, Wanted
from unshuffle.files.texts import fold
from unshuffle.formula import candidates
from unshuffle.formula.knowledge import Knowledge
from unshuffle.formula.syntax import Side


class Tables(NamedTuple):
    tables: list[Table]
    pairs: candidates.Candidates | None = None
    id_names: Sequence[str] = ()  # columns that serve the linking, and are no predictors


def read_tables(
    sources: Sequence[Any],
    left: Side,
    right: Side,
    blocks: Sequence[str],
    knowledge: Knowledge,
    options: ReadingOptions,
) -> Tables:
    paths = [Path(each) for each in (*sources, knowledge.links) if _is_path(each)]
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("only one file can come from standard input")
    if len(sources) == 1:
        wanted = Wanted(
            [*right.names, *left.names, *blocks, *knowledge.columns], lambda _: right.has_dot
        )
        return Tables([_read(sources[0], "the data", wanted, options)])

    names, links, optional = knowledge.link_names, None, set[str]()
    if knowledge.links is not None:
        links = (
            read_table(Path(knowledge.links), names.wanted, options)
            if _is_path(knowledge.links)
            else candidates.links_table(knowledge.links, names, options)
        )
        pair = candidates.pair_columns(links, names)
        optional = {*map(fold, [*candidates.retained_columns(links), *pair, candidates.SPLINK_ID])}

    def is_needed(takes_all: bool, title: str) -> bool:
        return takes_all or fold(title) in optional

    tables = [
        _read(
            source,
            role,
            Wanted([*side.names, *blocks, *ids], partial(is_needed, side.has_dot)),
            options,
        )
        for source, role, side, ids in (
            (sources[0], "the predictors' frame", right, names.ids[:1]),
            (sources[1], "the responses' frame", left, names.ids[-1:]),
        )
    ]
    if links is None:
        return Tables(tables)
    ids = [
        table.column(given) if given else _usual_ids(table, source, linked_as)
        for table, source, given, linked_as in zip(
            tables, sources, [*names.ids[:1], *names.ids[-1:]] or ["", ""], pair, strict=True
        )
    ]
    used = [*(each.name for each in ids if each.table is tables[0]), candidates.SOURCE]
    return Tables(tables, candidates.locate(links, ids, tables, names), used)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | PathLike)


def _read(source: Any, role: str, wanted: Wanted, options: ReadingOptions) -> Table:
    if _is_path(source):
        return read_table(Path(source), wanted, options)
    return read_frame(role, source, wanted, options)


def _usual_ids(table: Table, source: Any, linked_as: str) -> Column:
    """The column that is named as the links name it, or splink's, or else a frame's index."""
    stem = linked_as[:-2] if fold(linked_as).endswith(("_l", "_r")) else linked_as
    by_index = linked_as in candidates.LEVELS and isinstance(source, pd.DataFrame)
    for name in () if by_index else (linked_as, stem, candidates.SPLINK_ID):
        if name in table and table.place(name) in table.cells:
            return table.column(name)
    # Row positions pass for ids too easily, so a frame's default index serves recordlinkage only.
    if by_index or (
        isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex)
    ):
        return candidates.id_column(source.index, table.name)
    raise InputError(f"{table.name} has no column {stem!r}; name the column of its ids with --id")
