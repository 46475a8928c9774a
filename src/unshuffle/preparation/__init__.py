"""From the arguments of `unshuffle.fit` to a problem: checked, selected, copied and centred."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from unshuffle.families.base import Family
from unshuffle.linkage.base import Linkage, TwoFiles
from unshuffle.linkage.describe import Described, describe
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Column, Study
from unshuffle.methods.problem import Problem
from unshuffle.numerics.arrays import Floats, Indices, as_matrix, column_names
from unshuffle.numerics.blocks import Blocks, Selection
from unshuffle.preparation.study_design import (
    ResponseRecord,
    as_codes,
    as_unlinked,
    describe_study,
    find_linked,
    response_record,
)

# With two files, each stratum that cuts across the blocks multiplies the work.
MOST_CROSSING_STRATA = 30


class Inputs(NamedTuple):
    design: Any
    responses: Any
    with_response: Any
    unlinked: Any
    links: dict[str, Any]  # the keywords about the linkage
    study: dict[str, Any]  # and those about the study


class Names(NamedTuple):
    terms: list[str]
    responses: list[str]
    are_columns: bool  # whether the terms were a data frame's columns


class Prepared(NamedTuple):
    problem: Problem
    described: Described
    names: Names
    response_means: Floats
    is_vector: bool


def prepare(
    inputs: Inputs, model: type[Family], intercept: bool, rng: np.random.Generator
) -> Prepared:
    if inputs.unlinked is not None:
        return _prepare_linked(inputs, model, intercept, rng)
    design, responses = as_matrix(inputs.design, "design"), _as_responses(inputs.responses)
    shape, links = (len(design), len(responses)), dict(inputs.links)
    if hasattr(links["links"], "shape") and not isinstance(links["links"], np.ndarray):
        from unshuffle.tables.candidate_pairs import positions

        links["links"] = positions(links["links"], *map(_ids, inputs[:2], shape))
    described = describe(shape, rng, **links)
    linkage, terms = described.linkage, column_names(inputs.design, "x", design.shape[1])
    record, design = response_record(inputs.with_response, design, terms, not described.two_files)
    study, terms, offset = describe_study(design, terms, len(responses), record, **inputs.study)
    if (rows := described.selection) is not None:
        model(responses)  # so that an error names the row as the user gave it
        design, responses = design[rows.design], responses[rows.responses]
        study, offset = study.take(*rows[:2]), None if offset is None else offset[rows.design]
    if study.split is not None:
        near = linkage.nearest_responses() if isinstance(linkage, TwoFiles) else slice(None)
        design = study.split.own * study.split.other[near]

    design_means, response_means = None, np.zeros(responses.shape[1] if model.is_linear else 1)
    if intercept or not model.has_intercept:
        design, design_means = _centre(design)
    if intercept and model.is_linear:
        responses, response_means = _centre(responses)
    else:
        responses = responses.copy()  # the caller may go on to edit theirs
    family = model(responses)
    study = _place_strata(_check_events(family, study), linkage)
    is_one_table = isinstance(linkage, LinkedRows)
    blocks = linkage.competitors if is_one_table else Blocks.from_labels(None, len(design))
    problem = Problem(design, responses, blocks, rng, design_means)
    problem = replace(problem, known=linkage, model=family, offset=offset, study=study)
    response_names = column_names(inputs.responses, "y", responses.shape[1])
    names = Names(terms, response_names, hasattr(inputs.design, "columns"))
    is_vector = np.ndim(inputs.responses) == 1 or (responses.shape[1] > 1 and not model.is_linear)
    return Prepared(problem, described, names, response_means, is_vector)


def _prepare_linked(
    inputs: Inputs, model: type[Family], intercept: bool, rng: np.random.Generator
) -> Prepared:
    """Prepare the linked rows, and keep of the others what their weights and errors need."""
    if inputs.links["response_blocks"] is not None or inputs.links["links"] is not None:
        raise ValueError(
            "unlinked needs one table, in which a row with no response was not linked. With two "
            "files, overlap or the pairs' probabilities allow for rows that have no partner"
        )
    is_linked = find_linked(inputs.responses)
    if len(inputs.design) != len(is_linked):
        raise ValueError(
            f"design has {len(inputs.design)} rows but responses have {len(is_linked)}"
        )
    unlinked, rows = as_unlinked(inputs.unlinked, is_linked), np.flatnonzero(is_linked)
    if is_linked.all():
        raise ValueError("unlinked is given, but no response is empty (NaN): every row was linked")
    design, responses, record = (_take(each, rows, len(is_linked)) for each in inputs[:3])
    links, study = (_take(each, rows, len(is_linked)) for each in (inputs.links, inputs.study))
    prepared = prepare(Inputs(design, responses, record, None, links, study), model, intercept, rng)
    order, units = np.argsort(~is_linked, kind="stable"), dict[str, Any]()
    for name in ("clusters", "sampling_strata"):
        if inputs.study[name] is not None:
            units[name] = Column(as_codes(inputs.study[name], name, len(order))[order])
    whole = replace(prepared.problem.study, unlinked=unlinked, **units)
    return prepared._replace(
        problem=replace(prepared.problem, study=whole),
        described=replace(prepared.described, selection=Selection(rows, rows, *[len(order)] * 2)),
    )


def _take(value: Any, rows: Indices, n_rows: int) -> Any:
    """Take some rows of whatever has one value a row, and leave anything else as it is."""
    if isinstance(value, ResponseRecord):
        factors, offset = (
            _take(dict(value.factors), rows, n_rows),
            _take(value.offset, rows, n_rows),
        )
        return replace(value, factors=factors, offset=offset)
    if isinstance(value, dict):
        return {name: _take(each, rows, n_rows) for name, each in value.items()}
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != n_rows:
        return value
    if isinstance(value, list | tuple):
        return [value[row] for row in rows]
    return value.iloc[rows] if hasattr(value, "iloc") else value[rows]


def _as_responses(responses: Any) -> Floats:
    try:
        return as_matrix(responses, "responses")
    except ValueError as error:
        hint = "; if such rows were not linked, see unlinked" if "NaN" in str(error) else ""
        raise ValueError(f"{error}{hint}") from None


def _place_strata(study: Study, linkage: Linkage) -> Study:
    """Strata that no wrong link can cross may as well have come with the response."""
    strata, blocks = study.strata, linkage.design_blocks
    if strata is None or strata.with_response:
        return study
    strata = Column(np.unique(strata.values, return_inverse=True)[1])
    is_nested = (
        blocks is not None
        and not np.diff(strata.values[blocks.order])[np.diff(blocks.index[blocks.order]) == 0].any()
    )
    if is_nested:
        near = linkage.nearest_design() if isinstance(linkage, TwoFiles) else slice(None)
        return replace(study, strata=Column(strata.values[near], with_response=True))
    has_links = isinstance(linkage, LinkedRows) and not linkage.is_shuffled
    if not has_links and strata.values.max() >= MOST_CROSSING_STRATA:
        raise ValueError(
            f"with two files, at most {MOST_CROSSING_STRATA} strata can come from the predictors' "
            "file, unless they are among the keys or come with the response"
        )
    return replace(study, strata=strata)


def _check_events(family: Family, study: Study) -> Study:
    if study.strata is not None and family.has_intercept:
        raise ValueError(
            f"strata are those of a baseline hazard, which the {family.name} family does not have; "
            "for a survey's strata, give sampling_strata"
        )
    if study.missed_rate is None:
        return study
    family.without_events(study.follow_up)
    if study.follow_up is not None and family.has_intercept:
        raise ValueError(f"follow_up is for the cox family, not for {family.name}")
    return study if study.missed_rate.high else replace(study, missed_rate=None)


def _ids(table: Any, n_rows: int) -> Any:
    return table.index if hasattr(table, "iloc") else np.arange(n_rows)


def _centre(values: Floats) -> tuple[Floats, Floats]:
    # Going by way of the first row makes a constant column exactly zero.
    centred = values - values[0]
    shift = centred.mean(axis=0)
    centred -= shift
    return centred, values[0] + shift
