"""Rows that leave the fit and stay in the sampling design.

Their clusters still count in their strata, so each row that remains carries the number of units
that were sampled in its stratum. Tables drop rows for gaps in the same way.
"""

from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from unshuffle.errors import InputError, report
from unshuffle.linkage.candidates import _checked as checked_pairs
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.numerics.blocks import Blocks, Selection
from unshuffle.numerics.label_codes import joint_codes
from unshuffle.options.columns import InputColumn, as_column, as_range, take_rows, with_nan
from unshuffle.options.declarations import OPTIONS, Options
from unshuffle.options.kinds import ONE_COLUMN, Kind, Whose
from unshuffle.options.spelling import named
from unshuffle.preparation.study_design import SAMPLING, ResponseRecord, stratum_sizes
from unshuffle.preparation.survival_times import has_no_time_at_risk
from unshuffle.text import abridge, counted


class Subpopulation(NamedTuple):
    rows: Selection
    pairs: Selection | None  # the candidate pairs of those rows, as its responses


def find_subpopulation(design: Any, responses: Any, options: Options) -> Selection | None:
    """The rows with some weight and some time at risk, unless that is all of them."""
    if options.weights is None and options.family != "cox":
        return None
    first = np.ones(len(design), bool)
    second = np.ones(len(responses), bool) if options.has_two_files else first
    if options.weights is not None:
        own = second if _goes_by_response("weights", options) else first
        if (weights := _numbers(options.weights)).size == len(own):
            own &= weights.ravel() != 0
        if not own.any():
            raise ValueError(f"every one of the {named('weights')} is 0")
    if options.family == "cox" and (times := _numbers(responses)).shape == (len(second), 3):
        rows = np.flatnonzero(second)
        if len(never := rows[has_no_time_at_risk(times[rows])]):
            second[never] = False
            if not second.any():
                raise ValueError("no row has any time at risk: each exit equals its entry")
            report(
                f"left out {counted(len(never), 'row')} with no time at risk, whose exit equals "
                f"the entry: {abridge(never.tolist())} (counting from 0)"
            )
    if first.all() and second.all():
        return None
    return Selection(np.flatnonzero(first), np.flatnonzero(second), len(first), len(second))


def restrict(options: Options, rows: Selection) -> tuple[Options, Subpopulation]:
    """Return the options of those rows, with what the variance needs of the others."""
    options = _with_stratum_sizes(options, rows)
    if options.links is None:
        if options.overlap is not None:
            options = replace(options, overlap=_overlap_left(options, rows))
        return take_options(options, rows), Subpopulation(rows, None)
    design, responses, chances = checked_pairs(options.links, rows.n_design, rows.n_responses)
    kept = np.flatnonzero(np.isin(design, rows.design) & np.isin(responses, rows.responses))
    if not len(kept):
        raise ValueError("every candidate pair has a row of weight 0, or with no time at risk")
    pairs = Selection(kept, kept, len(chances), len(chances))
    links = (
        np.searchsorted(rows.design, design[kept]),
        np.searchsorted(rows.responses, responses[kept]),
        chances[kept],
    )
    return replace(take_options(options, rows, pairs), links=links), Subpopulation(rows, pairs)


def take_options(options: Options, rows: Selection, pairs: Selection | None = None) -> Options:
    """Take those rows of whatever has one value a row, and leave anything else as it is."""
    taken = dict[str, Any]()
    for keyword, given in options.given.items():
        option = OPTIONS[keyword]
        if isinstance(given, ResponseRecord):
            taken[keyword] = given.take(rows.responses)
        elif _has_rows(keyword, given):
            own = pairs if pairs and option.whose is Whose.LINK else rows
            by_response = _goes_by_response(keyword, options)
            places, count = (
                (own.responses, own.n_responses) if by_response else (own.design, own.n_design)
            )
            if len(given) != count:
                raise InputError(f"{named(keyword)} has {len(given)} rows, not {count}")
            column = _as_input(keyword, given) if option.kind in ONE_COLUMN else given
            taken[keyword] = take_rows(column, places)
    return replace(options, **taken)


def with_stratum_sizes(
    columns: Mapping[str, InputColumn], is_sampled: Flags
) -> dict[str, InputColumn]:
    """`columns` describe the sampling of one file, whose rows are not yet left out."""
    clusters, strata = (
        columns[keyword].values[is_sampled] if keyword in columns else None
        for keyword in ("clusters", "sampling_strata")
    )
    sizes = np.zeros(len(is_sampled), np.int64)
    sizes[is_sampled] = stratum_sizes(clusters, strata, int(is_sampled.sum()))
    return {keyword: replace(each, stratum_sizes=sizes) for keyword, each in columns.items()}


def partners_left(sizes: list[Indices], kept: list[Indices]) -> float:
    """By how much dropping rows lowers the overlap, given the blocks' sizes in each file.

    A dropped row's partner stays behind.
    """
    expected = kept[0] * kept[1] / np.maximum(*sizes).clip(1)
    return float(expected.sum() / max(np.minimum(*kept).sum(), 1))


def _with_stratum_sizes(options: Options, rows: Selection) -> Options:
    given = {each: getattr(options, each) for each in SAMPLING if each in options.given}
    if any(getattr(each, "stratum_sizes", None) is not None for each in given.values()):
        return options
    if "clusters" in given or "sampling_strata" in given:
        given.pop("weights", None)
    counts = {
        keyword: rows.n_responses if _goes_by_response(keyword, options) else rows.n_design
        for keyword in given
    }
    files = {options.has_two_files and _goes_by_response(keyword, options) for keyword in given}
    if len(files) != 1:  # clusters and strata from different files are known only for pairs
        return options
    columns = {
        keyword: _as_input(keyword, each)
        if keyword == "weights"
        else as_column(keyword, each, count)
        for (keyword, each), count in zip(given.items(), counts.values(), strict=True)
    }
    sized: dict[str, Any] = with_stratum_sizes(columns, np.ones(max(counts.values()), bool))
    return replace(options, **sized)


def _overlap_left(options: Options, rows: Selection) -> Any:
    codes = np.concatenate(joint_codes(options.blocks, options.response_blocks))
    blocks = Blocks.from_labels(codes, rows.n_design + rows.n_responses)
    first, second = np.split(blocks.index, [rows.n_design])
    sizes = [
        np.bincount(each, minlength=blocks.count)
        for each in (first, second, first[rows.design], second[rows.responses])
    ]
    share = min(partners_left(sizes[:2], sizes[2:]), 1)
    return tuple(end * share for end in as_range("overlap", options.overlap))


def _as_input(keyword: str, given: Any) -> InputColumn:
    """So that an error counts all the rows."""
    return given if isinstance(given, InputColumn) else InputColumn(keyword, given)


def _has_rows(keyword: str, given: Any) -> bool:
    option = OPTIONS[keyword]
    if keyword == "with_response":
        return hasattr(given, "columns") or hasattr(given, "iloc")
    if option.whose is None and keyword not in ("blocks", "response_blocks"):
        return False
    if not isinstance(given, Sized) or isinstance(given, str) or getattr(given, "ndim", 1) == 0:
        return False
    return not (option.kind is Kind.RATE and len(given) == 2)


def _goes_by_response(keyword: str, options: Options) -> bool:
    if keyword in ("with_response", "response_blocks") or OPTIONS[keyword].whose is Whose.RESPONSE:
        return True
    moved = options.with_response
    if isinstance(moved, ResponseRecord):
        return keyword in moved.keywords
    return not _has_rows("with_response", moved) and keyword in np.atleast_1d(moved).tolist()


def _numbers(values: Any) -> np.ndarray:
    """What is no array of numbers is refused later, with its row."""
    try:
        return with_nan(values)
    except (TypeError, ValueError):
        return np.zeros(0)
