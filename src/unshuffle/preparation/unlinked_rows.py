"""One table in which a row with no response was not linked."""

from collections.abc import Sized
from dataclasses import replace
from typing import Any

import numpy as np

from unshuffle.linkage.study import Column, Study, Unlinked
from unshuffle.numerics.arrays import Flags, as_matrix, column_names
from unshuffle.options.columns import InputColumn, as_column, take_rows, with_nan
from unshuffle.options.declarations import OPTIONS, Options
from unshuffle.options.kinds import ONE_COLUMN
from unshuffle.options.spelling import named
from unshuffle.preparation.study_design import ResponseRecord


def find_linked(responses: Any) -> Flags:
    """The rows that have a response."""
    try:
        values = with_nan(responses)
    except (TypeError, ValueError):
        raise ValueError("responses must hold numbers, and NaN where a row is unlinked") from None
    is_linked = np.asarray(~np.isnan(values.reshape(len(values), -1)).any(axis=1))
    require_both(is_linked, "responses")
    return is_linked


def require_both(is_linked: Flags, source: str) -> None:
    if is_linked.all():
        raise ValueError(
            f"{named('unlinked')} is given, but in {source} every row was linked; add the rows "
            "that were not, and leave their responses empty"
        )
    if not is_linked.any():
        raise ValueError(f"every row of {source} has an empty response, so none was linked")


def of_linked_rows(options: Options, is_linked: Flags) -> Options:
    """Take those rows of whatever has one value a row, and leave anything else as it is."""
    rows, taken = np.flatnonzero(is_linked), dict[str, Any](unlinked=None)
    for keyword, given in replace(options, **taken).given.items():
        if isinstance(given, ResponseRecord):
            factors = {term: values[rows] for term, values in given.factors.items()}
            offset = None if given.offset is None else given.offset[rows]
            taken[keyword] = replace(given, factors=factors, offset=offset)
        elif (
            isinstance(given, Sized) and not isinstance(given, str) and len(given) == len(is_linked)
        ):
            if OPTIONS[keyword].kind in ONE_COLUMN and not isinstance(given, InputColumn):
                given = InputColumn(keyword, given)  # so that an error counts all the rows
            taken[keyword] = take_rows(given, rows)
    return replace(options, **taken)


def with_unlinked(study: Study, options: Options, is_linked: Flags) -> Study:
    """Add to the linked rows' study what their weights and errors need of the other rows."""
    values, order = as_matrix(options.unlinked, "unlinked"), np.argsort(~is_linked, kind="stable")
    if len(values) != len(order):
        raise ValueError(f"unlinked has {len(values)} rows, not {len(order)}")
    unlinked = Unlinked(values[order], column_names(options.unlinked, "z", values.shape[1]))
    units: dict[str, Any] = {
        keyword: Column(as_column(keyword, given, len(order)).values[order])
        for keyword in ("clusters", "sampling_strata")
        if (given := getattr(options, keyword)) is not None
    }
    return replace(study, unlinked=unlinked, **units)
