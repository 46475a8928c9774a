"""Check what a user says about a study's design, and make one object of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unshuffle.linkage.base import Range
from unshuffle.linkage.checks import as_range, is_range
from unshuffle.linkage.study import Column, SplitDesign, Study, Unlinked
from unshuffle.numerics.arrays import Flags, Floats, as_matrix, column_names
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.label_codes import sortable_codes
from unshuffle.text import nearest_hint

# The keywords of `unshuffle.fit` whose column may have come in either record.
EITHER_RECORD = ("offset", "weights", "clusters", "sampling_strata", "strata", "missed_rate")


@dataclass(frozen=True)
class ResponseRecord:
    """What came with the response. Arrays have a value for each response."""

    # By term: what to multiply the design's column by. A term that is not there is added.
    factors: Mapping[str, Any] = field(default_factory=dict)
    offset: Any = None  # added to the design's
    keywords: tuple[str, ...] = ()  # those of EITHER_RECORD whose values go by response
    names: tuple[str, ...] = ()  # of the user's columns, for the report


def response_record(
    with_response: Any, design: Floats, terms: list[str], is_one_table: bool
) -> tuple[ResponseRecord, Floats]:
    """Return the response's record, and the design with ones for the columns that move there."""
    if with_response is None or isinstance(with_response, ResponseRecord):
        return with_response or ResponseRecord(), design
    if hasattr(with_response, "columns") or hasattr(with_response, "iloc"):
        values = as_matrix(with_response, "with_response")
        names = column_names(with_response, "z", values.shape[1])
        if repeated := sorted({*names} & {*terms}):
            raise ValueError(f"{repeated[0]!r} is a column of both design and with_response")
        return ResponseRecord(dict(zip(names, values.T, strict=True)), names=tuple(names)), design
    factors, keywords, design = dict[str, Floats](), [], design.copy()
    for name in dict.fromkeys([with_response] if np.ndim(with_response) == 0 else with_response):
        is_place = isinstance(name, int | np.integer) and 0 <= name < len(terms)
        if not is_place and name not in terms:
            if name not in EITHER_RECORD:
                raise ValueError(
                    f"with_response names {name!r}, which is no column of the design"
                    f"{nearest_hint(str(name), [*terms, *EITHER_RECORD])}"
                )
            keywords.append(name)
            continue
        if not is_one_table:
            raise ValueError(
                "with two files, give with_response as a data frame with a row for each response"
            )
        place = name if is_place else terms.index(name)
        factors.setdefault(terms[place], design[:, place].copy())
        design[:, place] = 1
    return ResponseRecord(factors, None, tuple(keywords), (*factors, *keywords)), design


def describe_study(
    design: Floats, terms: list[str], n_responses: int, record: ResponseRecord, **given: Any
) -> tuple[Study, list[str], Floats | None]:
    """Return the study, all its terms and the design's offset. `given` has `fit`'s keywords."""
    for name in record.keywords:
        if given[name] is None:
            raise ValueError(f"with_response names {name}, but no {name} is given")

    def numbers(name: str) -> Column | None:
        if given[name] is None:
            return None
        with_response = name in record.keywords
        count = n_responses if with_response else len(design)
        return Column(_as_numbers(given[name], name, count), with_response)

    def labels(name: str) -> Column | None:
        if given[name] is None:
            return None
        with_response = name in record.keywords
        count = n_responses if with_response else len(design)
        return Column(as_codes(given[name], name, count), with_response)

    other_offset = record.offset
    offset: Column | None = numbers("offset")
    if offset is not None and offset.with_response:
        other_offset = offset.values
        offset = None
    split, terms = _split_design(design, terms, n_responses, record.factors, other_offset)
    missed_rate = None
    pattern: Column | None = None
    if given["missed_rate"] is not None and is_range(given["missed_rate"], len(design)):
        missed_rate = as_range(given["missed_rate"], "missed_rate")
        _check_missed(np.array(missed_rate))
    elif (pattern := numbers("missed_rate")) is not None:
        _check_missed(pattern.values)
        mean = float(pattern.values.mean())
        missed_rate = Range(mean, mean)
        pattern = pattern._replace(values=pattern.values / (mean or 1))
    follow_up = given["follow_up"]
    if follow_up is not None:
        if missed_rate is None:
            raise ValueError("follow_up is used only with missed_rate, which is not given")
        follow_up = np.full(n_responses, follow_up) if np.ndim(follow_up) == 0 else follow_up
        follow_up = _as_numbers(follow_up, "follow_up", n_responses)
    study = Study(
        weights=_as_weights(numbers("weights")),
        clusters=labels("clusters"),
        sampling_strata=labels("sampling_strata"),
        missed_rate=missed_rate,
        missed_pattern=pattern,
        follow_up=follow_up,
        strata=labels("strata"),
        split=split,
        response_columns=record.names,
    )
    return study, terms, None if offset is None else offset.values


def find_linked(responses: Any) -> Flags:
    """The rows that have a response."""
    try:
        if hasattr(responses, "isna"):  # pandas' own missing value is no number
            responses = responses.to_numpy(dtype=float, na_value=np.nan)
        values = np.ma.filled(np.ma.asarray(responses).astype(float), np.nan)
    except (TypeError, ValueError):
        raise ValueError("responses must hold numbers, and NaN where a row is unlinked") from None
    is_linked = ~np.isnan(values.reshape(len(values), -1)).any(axis=1)
    if not is_linked.any():
        raise ValueError("every response is empty, so no row was linked")
    return is_linked


def as_unlinked(columns: Any, is_linked: Flags) -> Unlinked:
    values = as_matrix(columns, "unlinked")
    if len(values) != len(is_linked):
        raise ValueError(f"unlinked has {len(values)} rows, not {len(is_linked)}")
    order = np.argsort(~is_linked, kind="stable")
    return Unlinked(values[order], column_names(columns, "z", values.shape[1]))


def as_codes(labels: Any, name: str, count: int) -> Any:
    codes = sortable_codes(labels, name)
    if len(codes) != count:
        raise ValueError(f"{name} has {len(codes)} labels for {count} rows")
    return Blocks.from_labels(codes, count).index


def _as_numbers(values: Any, name: str, count: int) -> Floats:
    numbers = as_matrix(values, name)
    if numbers.shape != (count, 1):
        raise ValueError(f"{name} must hold one number for each of the {count} rows")
    return numbers[:, 0].copy()


def _as_weights(weights: Column | None) -> Column | None:
    if weights is None:
        return None
    for row in np.flatnonzero(weights.values < 0)[:1]:
        raise ValueError(
            f"weights cannot be negative, but row {row} (counting from 0) has "
            f"{weights.values[row]:g}"
        )
    if not weights.values.any():
        raise ValueError("every one of the weights is 0")
    if np.ptp(weights.values) == 0:
        return None
    return weights._replace(values=weights.values / weights.values.mean())


def _check_missed(rates: Floats) -> None:
    for rate in rates[(rates < 0) | (rates >= 1)][:1]:
        cause = ": if every event is missed, none is left to fit" if rate == 1 else ""
        raise ValueError(f"missed_rate must be at least 0 and under 1, not {rate:g}{cause}")


def _split_design(
    design: Floats, terms: list[str], n_responses: int, factors: Mapping[str, Any], offset: Any
) -> tuple[SplitDesign | None, list[str]]:
    offset = np.zeros(n_responses) if offset is None else _as_numbers(offset, "offset", n_responses)
    if not factors and not offset.any():
        return None, terms
    terms = [*terms, *(name for name in factors if name not in terms)]
    own, other = np.ones((len(design), len(terms))), np.ones((n_responses, len(terms)))
    own[:, : design.shape[1]] = design
    for name, values in factors.items():
        other[:, terms.index(name)] = _as_numbers(values, f"with_response's {name}", n_responses)
    return SplitDesign(own, other, offset), terms
