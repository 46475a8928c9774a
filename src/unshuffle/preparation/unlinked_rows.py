"""One table in which a row with no response was not linked."""

from dataclasses import replace
from typing import Any

import numpy as np

from unshuffle.linkage.study import Column, Study, Unlinked
from unshuffle.numerics.arrays import Flags, as_matrix, column_names
from unshuffle.options.columns import as_column, with_nan
from unshuffle.options.declarations import Options
from unshuffle.options.spelling import named
from unshuffle.preparation.study_design import stratum_sizes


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
    if units and study.stratum_sizes is None:  # for the plain fit, which has linked rows only
        clusters, strata = units.get("clusters"), units.get("sampling_strata")
        sizes = stratum_sizes(clusters and clusters.values, strata and strata.values, len(order))
        units["stratum_sizes"] = Column(sizes[: is_linked.sum()])
    return replace(study, unlinked=unlinked, **units)
