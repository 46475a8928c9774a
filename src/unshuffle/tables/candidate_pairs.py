"""A linker's candidate pairs, from ids to row positions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import expit

from unshuffle.errors import InputError, report
from unshuffle.files.formats.data_frames import read_frame
from unshuffle.files.numbers import read_numbers
from unshuffle.files.texts import flags, fold
from unshuffle.files.typed_table import SAMPLE, Column, Table, Wanted
from unshuffle.numerics.arrays import Flags, Floats, Indices
from unshuffle.options.declarations import Options
from unshuffle.options.spelling import named, setting
from unshuffle.tables.id_columns import (
    SPLINK_ID,
    Identifiers,
    Levels,
    Source,
    as_written,
    id_column,
    ids_for_level,
    levels_are_swapped,
)
from unshuffle.text import quote_some

SOURCE, WEIGHT = "source_dataset", "match_weight"
PROBABILITIES = ("match_probability", WEIGHT, "probability")
# The columns that a Series' two index levels become.
LEVELS = ("first index level", "second index level")


def check_id_names(options: Options) -> None:
    own, linked = ([*map(fold, each)] for each in (options.ids, options.links_ids))
    if len(own) > 2:
        raise InputError(f"{named('ids')} takes one column for both files, or one for each")
    if len(linked) not in (0, 2):
        raise InputError(
            f"{named('links_ids')} takes two columns: the predictors' ids, then the responses'"
        )
    if own != linked and own == linked[::-1]:
        raise InputError(
            f"{named('ids')} and {named('links_ids')} name the same columns in opposite orders; "
            "each takes the predictors' first"
        )


def wanted_of_links(options: Options, further: Sequence[str] = ()) -> Wanted:
    pair = options.links_ids or [f"{(options.ids or [SPLINK_ID])[0]}_{side}" for side in "lr"]
    probability = [options.links_probability] if options.links_probability else PROBABILITIES
    return Wanted(
        [*pair, *probability, *LEVELS, *further], lambda title: fold(title)[-2:] in ("_l", "_r")
    )


class Candidates(NamedTuple):
    design_rows: Indices
    response_rows: Indices
    probabilities: Floats
    places: Indices  # where each stands in the table of links
    row_numbers: Indices  # of that whole table

    def among(self, design_rows: Indices, response_rows: Indices) -> "Candidates":
        """Keep the pairs of these rows, and count rows among them."""
        first = pd.Index(design_rows).get_indexer(self.design_rows)
        second = pd.Index(response_rows).get_indexer(self.response_rows)
        kept = (first >= 0) & (second >= 0)
        chances, places = self.probabilities[kept], self.places[kept]
        return Candidates(first[kept], second[kept], chances, places, self.row_numbers)


def positions(links: Any, design_ids: Any, response_ids: Any) -> tuple[Indices, Indices, Floats]:
    """Return each candidate's design row, response row and probability, in the order given.

    `links` is splink's output, or a Series of probabilities indexed by (design id, response id).
    The ids are one a row, such as a frame's index.
    """
    options = Options(links=links)
    indexes = [pd.Index(each, tupleize_cols=False) for each in (design_ids, response_ids)]
    ids = list(map(id_column, indexes, ("the design", "the responses")))
    table = links_table(options)
    if LEVELS[0] in table:
        sources = [Source(own.table, index) for own, index in zip(ids, indexes, strict=True)]
        options, levels = order_levels(level_names(links), sources, options)
        ids = list(map(ids_for_level, sources, levels))
    return locate(table, ids, [each.table for each in ids], options)[:3]


def level_names(links: Any) -> Levels:
    is_indexed = isinstance(links, pd.Series | pd.DataFrame) and links.index.nlevels == 2
    return [None if name is None else str(name) for name in links.index.names] if is_indexed else []


def order_levels(levels: Levels, sources: list[Source], options: Options) -> tuple[Options, Levels]:
    """Put the predictors' level first, where the levels' names tell which it is."""
    if (is_swapped := levels_are_swapped(levels, sources)) is None:
        return options, levels
    step = -1 if is_swapped else 1
    return replace(options, links_ids=LEVELS[::step]), levels[::step]


def links_table(options: Options, further: Sequence[str] = ()) -> Table:
    """Read a data frame of candidates, or one indexed by their ids, as recordlinkage's are."""
    links = options.links
    if isinstance(links, pd.Series):
        if links.index.nlevels != 2:
            raise InputError("a Series of links needs an index of two levels: the two tables' ids")
        links = links.to_frame(options.links_probability or PROBABILITIES[0])
    if isinstance(links, pd.DataFrame) and links.index.nlevels == 2:
        if links.shape[1] == 1:
            links = links.set_axis([options.links_probability or PROBABILITIES[0]], axis=1)
        usual = {f"{stem}_{side}" for stem in (*options.ids[:1], SPLINK_ID) for side in "lr"}
        if not options.links_ids and not usual.issuperset(links.index.names):
            links = links.rename_axis(list(LEVELS))
    return read_frame(
        "the table of links", links, wanted_of_links(options, further), options.reading
    )


def pair_columns(links: Table, options: Options) -> list[str]:
    if options.links_ids:
        return list(options.links_ids)
    usual = [[f"{stem}_l", f"{stem}_r"] for stem in (*options.ids[:1], SPLINK_ID)]
    for pair in (list(LEVELS), *usual):
        if all(name in links for name in pair):
            return pair
    raise InputError(
        f"{links.name} has no columns {' and '.join(usual[0])}; name its two id columns with "
        f"{setting('links_ids')}. It has {quote_some(links.header, 12)}"
    )


def retained_columns(links: Table) -> list[str]:
    """The tables' columns that splink copies beside each pair, as name_l and name_r."""
    stems = [title[:-2] for title in links.header if fold(title).endswith("_l")]
    return [stem for stem in stems if f"{stem}_r" in links]


def locate(links: Table, ids: list[Column], tables: list[Table], options: Options) -> Candidates:
    """`ids` and `tables` are the predictors', then the responses'."""
    pair = [links.column(name) for name in pair_columns(links, options)]
    probabilities = _read_probabilities(links, options)
    known = [Identifiers(column) for column in ids]
    # found[side][table]: the row of that table with the id on that side of the pair
    found = [[each.find(column) for each in known] for column in pair]
    readings, crossing = _list_readings(links, found, options)
    reading = _choose(readings, links, tables, crossing, pair[0].name)
    for table, rows in enumerate(reading.rows):
        for row in np.flatnonzero(crossing & (rows < 0))[:1]:
            column = pair[table ^ int(reading.swapped[row])]
            raise column.error(row, f"is not in column {ids[table].name!r} of {tables[table].name}")
    kept = np.flatnonzero(crossing)
    first, second = (rows[kept] for rows in reading.rows)
    repeated = pd.Index(first * len(tables[1].row_numbers) + second).duplicated()
    for row in kept[repeated][:1]:
        raise pair[0].error(row, "and its partner are repeated: an earlier row has the same pair")
    return Candidates(first, second, probabilities[kept], kept, links.row_numbers)


def _read_probabilities(links: Table, options: Options) -> Floats:
    name = options.links_probability or next(
        (each for each in PROBABILITIES if each in links), None
    )
    if name is None:
        raise InputError(
            f"{links.name} has no column {PROBABILITIES[0]!r}; name its probabilities with "
            f"{setting('links_probability')}. It has {quote_some(links.header, 12)}"
        )
    column = links.column(name)
    is_weight = fold(name) == WEIGHT
    remedy = f"name another column with {setting('links_probability')}"
    values = read_numbers(column, remedy, finite=not is_weight)
    if is_weight:  # the odds' logarithm to base 2
        values = expit(np.log(2) * values)
    for row in np.flatnonzero(~((values >= 0) & (values <= 1)))[:1]:
        raise column.error(row, "is not a probability between 0 and 1")
    return values


class _Reading:
    """One answer to which id of each pair is the predictors'. `swapped` says: the second."""

    def __init__(self, swapped: Flags, found: list[list[Indices]], source: str = "") -> None:
        self.swapped, self.source = swapped, source
        self.rows = [np.where(swapped, found[1 - at][at], found[at][at]) for at in (0, 1)]
        self.is_known = (self.rows[0] >= 0) & (self.rows[1] >= 0)


def _list_readings(
    links: Table, found: list[list[Indices]], options: Options
) -> tuple[list[_Reading], Flags]:
    """Return the readings that are open, and which pairs join one table to the other."""
    every = np.ones(len(links.row_numbers), bool)
    straight, swapped = _Reading(~every, found), _Reading(every, found)
    has_sources = f"{SOURCE}_l" in links and f"{SOURCE}_r" in links
    if has_sources and (
        options.links_source or not options.links_ids or _is_splinks(options.links_ids)
    ):
        flipped = bool(options.links_ids) and fold(options.links_ids[0]).endswith("_r")
        return _by_source(links, found, options, "rl" if flipped else "lr")
    if options.links_source:
        raise InputError(
            f"{setting('links_source')} needs the columns {SOURCE}_l and {SOURCE}_r in {links.name}"
        )
    if options.links_ids:
        return [straight], every
    # recordlinkage's pairs come in the order of its two frames.
    if LEVELS[0] in links and (straight.is_known.mean() >= 0.5 or not swapped.is_known.all()):
        return [straight], every
    if not (straight.is_known & swapped.is_known).any():  # each pair shows its own order
        return [_Reading(swapped.is_known, found)], every
    return [straight, swapped], every


def _is_splinks(pair: Sequence[str]) -> bool:
    return {fold(name)[-2:] for name in pair} == {"_l", "_r"}


def _by_source(
    links: Table, found: list[list[Indices]], options: Options, sides: str
) -> tuple[list[_Reading], Flags]:
    left, right = (as_written(links.column(f"{SOURCE}_{side}")) for side in sides)
    sources = sorted(pa.concat_arrays([left, right]).unique().to_pylist())
    if len(sources) != 2:
        raise InputError(
            f"{links.name} links {len(sources)} source dataset(s), {quote_some(sources)}; keep the "
            "pairs between the two files"
        )
    if options.links_source not in (None, *sources):
        raise InputError(
            f"{links.name} has no source {options.links_source!r}; it has {quote_some(sources)}"
        )
    crossing = flags(pc.not_equal(left, right))
    if not crossing.all():
        report(f"{links.name}: {(~crossing).sum():,} pair(s) inside one file are left out")
    readings = [_Reading(flags(pc.not_equal(left, each)), found, each) for each in sources]
    if options.links_source:
        readings = [each for each in readings if each.source == options.links_source]
    elif options.links_ids and any(not each.swapped[crossing].any() for each in readings):
        readings = [each for each in readings if not each.swapped[crossing].any()]
    return readings, crossing


def _choose(
    readings: list[_Reading], links: Table, tables: list[Table], crossing: Flags, left: str
) -> _Reading:
    """Go by the copied columns, by the files' names, or by the ids; or else say so."""
    if len(readings) == 1:
        return readings[0]
    both = np.flatnonzero(crossing & readings[0].is_known & readings[1].is_known)
    sample = both[:: max(1, len(both) // SAMPLE)]
    votes = set()
    for stem in retained_columns(links) if len(sample) else []:
        agreements = [_agrees(each, stem, links, tables, sample) for each in readings]
        votes |= {agreements.index(True)} if sum(agreements) == 1 else set()
    if len(votes) == 1:
        return readings[votes.pop()]
    stems = [{fold(each.name), fold(PurePath(each.name).name.split(".")[0])} for each in tables]
    unknown = [int((crossing & ~each.is_known).sum()) for each in readings]
    for one, other in (readings, readings[::-1]):
        is_named = fold(one.source) in stems[0] - stems[1] and fold(other.source) in stems[1]
        if is_named and (crossing & ~one.is_known).sum() == min(unknown):
            return one
    if any(unknown):
        return readings[int(np.argmin(unknown))]
    doubt = f"the ids in {links.name} occur in both tables, so their sides cannot be told"
    if readings[0].source:  # splink orders the sides by these names, and not as it was given them
        sources = quote_some([each.source for each in readings])
        raise InputError(
            f"{doubt}; say with {setting('links_source')} which of {sources} holds the predictors"
        )
    report(
        f"{doubt}. {left} is taken as the predictors'; {setting('links_ids')} names theirs, then "
        "the other"
    )
    return readings[0]


def _agrees(reading: _Reading, stem: str, links: Table, tables: list[Table], rows: Indices) -> bool:
    """Whether the links' copies of a column are the tables' own values, read this way."""
    copies = [as_written(links.column(f"{stem}_{side}"), rows) for side in "lr"]
    for at, table in enumerate(tables):
        if stem in table:
            copied = pc.if_else(reading.swapped[rows], copies[1 - at], copies[at])
            own = as_written(table.column(stem), reading.rows[at][rows])
            differs = flags(pc.not_equal(copied, own)) & flags(pc.not_equal(copied, ""))
            if differs.any():
                return False
    return True
