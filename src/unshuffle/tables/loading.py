"""Read what a formula and its options need of each source, and no more."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from unshuffle.files.formats.data_frames import read_frame
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.reading import read_table
from unshuffle.files.sources import STANDARD_INPUT
from unshuffle.files.table import Column, Table, Wanted
from unshuffle.files.texts import fold
from unshuffle.formula.knowledge import Knowledge
from unshuffle.formula.syntax import Side
from unshuffle.tables import candidate_pairs
from unshuffle.tables.candidate_pairs import LinkNames
from unshuffle.tables.id_columns import (
    SPLINK_ID,
    Source,
    ids_for_column,
    ids_for_level,
    row_ids,
    stem,
)


class Tables(NamedTuple):
    tables: list[Table]
    ids: list[Column]  # the predictors' and the responses', or none
    pairs: candidate_pairs.Candidates | None = None
    links: Table | None = None  # from which the pairs were read

    @property
    def id_names(self) -> list[str]:
        """The first table's columns that serve the linking, and are no predictors."""
        names = [each.name for each in self.ids if each.table is self.tables[0]]
        return names if self.pairs is None else [*names, candidate_pairs.SOURCE]


def read_tables(
    sources: Sequence[Any],
    left: Side,
    right: Side,
    blocks: Sequence[str],
    knowledge: Knowledge,
    further: Sequence[str],
    options: ReadingOptions,
) -> Tables:
    """The `further` columns, like the right side's, may be in either table."""
    paths = [Path(each) for each in (*sources, knowledge.links) if _is_path(each)]
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("only one file can come from standard input")
    names = knowledge.link_names
    if len(sources) == 1:
        needed = [*right.names, *left.names, *blocks, *knowledge.columns, *further, *names.ids]
        table = _read(sources[0], "the data", Wanted(needed, lambda _: right.has_dot), options)
        return Tables([table], _named_ids([table, table], names))

    links, optional = None, {*map(fold, [*right.names, *further])}
    if knowledge.links is not None:
        links = (
            read_table(Path(knowledge.links), names.wanted(knowledge.columns), options)
            if _is_path(knowledge.links)
            else candidate_pairs.links_table(knowledge.links, names, options, knowledge.columns)
        )
        levels = filter(None, candidate_pairs.level_names(knowledge.links))
        linked_as = [*candidate_pairs.pair_columns(links, names), *levels, SPLINK_ID]
        copied = candidate_pairs.retained_columns(links)
        optional |= {*map(fold, [*copied, *linked_as, *map(stem, linked_as)])}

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
    named = _named_ids(tables, names)
    if links is None:
        return Tables(tables, named)
    indexes = [each.index if isinstance(each, pd.DataFrame) else None for each in sources]
    ids, names = _linked_ids(links, list(map(Source, tables, indexes)), knowledge)
    return Tables(tables, named or ids, candidate_pairs.locate(links, ids, tables, names), links)


def _named_ids(tables: list[Table], names: LinkNames) -> list[Column]:
    given = [*names.ids[:1], *names.ids[-1:]]
    return [table.column(name) for table, name in zip(tables, given, strict=False)]


def _linked_ids(
    links: Table, sources: list[Source], knowledge: Knowledge
) -> tuple[list[Column], LinkNames]:
    """Return the ids that the links refer to, and their names with any order that is now known."""
    names, tables = knowledge.link_names, [each.table for each in sources]
    pair, levels = (
        candidate_pairs.pair_columns(links, names),
        candidate_pairs.level_names(knowledge.links),
    )
    by_levels = pair[0] in candidate_pairs.LEVELS and bool(levels)
    if by_levels:
        names, levels = candidate_pairs.order_levels(levels, sources, names)
    if names.links_rows_from is not None:
        return [row_ids(table, names.links_rows_from) for table in tables], names
    if names.ids:
        return _named_ids(tables, names), names
    if by_levels:
        return list(map(ids_for_level, sources, levels)), names
    return list(map(ids_for_column, sources, pair)), names


def _is_path(source: Any) -> bool:
    return isinstance(source, str | PathLike)


def _read(source: Any, role: str, wanted: Wanted, options: ReadingOptions) -> Table:
    if _is_path(source):
        return read_table(Path(source), wanted, options)
    return read_frame(role, source, wanted, options)
