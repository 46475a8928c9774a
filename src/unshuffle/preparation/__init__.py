"""From arrays and options to a problem: checked, selected, copied and centred."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from unshuffle.families.family import Family
from unshuffle.families.registry import find_family
from unshuffle.linkage.base import Linkage, TwoFiles
from unshuffle.linkage.describe import SelectedLinkage, describe
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Column, Study
from unshuffle.methods.problem import Problem
from unshuffle.numerics.arrays import Floats, as_matrix, column_names
from unshuffle.numerics.blocks import Blocks, Selection
from unshuffle.options.columns import take_rows
from unshuffle.options.combinations import check_combination
from unshuffle.options.declarations import Options
from unshuffle.options.spelling import named
from unshuffle.preparation.study_design import describe_study, response_record
from unshuffle.preparation.unlinked_rows import find_linked, of_linked_rows, with_unlinked

# With two files, each stratum that cuts across the blocks multiplies the work.
MOST_CROSSING_STRATA = 30


class Inputs(NamedTuple):
    """What a result keeps of its inputs. It holds none of their numbers."""

    selected: SelectedLinkage
    family: type[Family]
    term_names: list[str]
    response_names: list[str]
    design_means: Floats | None
    response_means: Floats
    has_offset: bool
    is_frame: bool  # whether the terms were a data frame's columns
    is_vector: bool  # whether there is one response, with no axis of its own


def prepare(
    design: Any, responses: Any, options: Options, intercept: bool
) -> tuple[Problem, Inputs]:
    has_two_files = options.response_blocks is not None or options.links is not None
    check_combination(options, has_two_files, "response_blocks")
    if options.unlinked is None:
        return _prepare_linked(design, responses, options, intercept)
    is_linked = find_linked(responses)
    _require_same_rows(len(design), len(is_linked))
    rows = np.flatnonzero(is_linked)
    problem, inputs = _prepare_linked(
        take_rows(design, rows),
        take_rows(responses, rows),
        of_linked_rows(options, is_linked),
        intercept,
    )
    selection = Selection(rows, rows, len(is_linked), len(is_linked))
    return (
        replace(problem, study=with_unlinked(problem.study, options, is_linked)),
        inputs._replace(selected=replace(inputs.selected, selection=selection)),
    )


def _prepare_linked(
    given_design: Any, given_responses: Any, options: Options, intercept: bool
) -> tuple[Problem, Inputs]:
    model = find_family("gaussian" if options.family is None else options.family)
    rng = np.random.default_rng(options.seed)
    design = as_matrix(given_design, "design")
    responses = as_matrix(
        given_responses, "responses", "; if such rows were not linked, see unlinked"
    )
    if is_one_table := options.response_blocks is None and options.links is None:
        _require_same_rows(len(design), len(responses))
    selected = describe(options, (len(design), len(responses)), rng)
    linkage, terms = selected.linkage, column_names(given_design, "x", design.shape[1])
    record, design = response_record(options.with_response, design, terms, is_one_table)
    study, terms, offset = describe_study(design, terms, len(responses), record, options)
    if (rows := selected.selection) is not None:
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
    has_rows = isinstance(linkage, LinkedRows)
    blocks = linkage.competitors if has_rows else Blocks.from_labels(None, len(design))
    problem = Problem(design, responses, blocks, rng, design_means)
    return replace(problem, known=linkage, model=family, offset=offset, study=study), Inputs(
        selected=selected,
        family=model,
        term_names=terms,
        response_names=column_names(given_responses, "y", responses.shape[1]),
        design_means=design_means,
        response_means=response_means,
        has_offset=offset is not None or bool(study.split and study.split.offset.any()),
        is_frame=hasattr(given_design, "columns"),
        is_vector=np.ndim(given_responses) == 1 or (responses.shape[1] > 1 and not model.is_linear),
    )


def _require_same_rows(n_design: int, n_responses: int) -> None:
    if n_design != n_responses:
        raise ValueError(
            f"design has {n_design} rows but responses have {n_responses}; for two files, "
            "give response_blocks or links"
        )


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
            f"for a survey's strata, give {named('sampling_strata')}"
        )
    if study.missed_rate is None:
        return study
    family.without_events(study.follow_up)
    if study.follow_up is not None and family.has_intercept:
        raise ValueError(f"{named('follow_up')} is for the cox family, not for {family.name}")
    return study if study.missed_rate.high else replace(study, missed_rate=None)


def _centre(values: Floats) -> tuple[Floats, Floats]:
    # Going by way of the first row makes a constant column exactly zero.
    centred = values - values[0]
    shift = centred.mean(axis=0)
    centred -= shift
    return centred, values[0] + shift
