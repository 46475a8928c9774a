"""The lines under the table: what was assumed, what was found, what changed, and what to do."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from unshuffle.inference.analysis import Analysis
from unshuffle.linkage.candidates import Candidates
from unshuffle.linkage.study import Column
from unshuffle.results.comparison import describe_change
from unshuffle.results.estimates import Estimates
from unshuffle.results.fit_data import FitData
from unshuffle.results.link_notes import ASSUMED, FOUND, NEXT, SENSITIVITY, Note, link_notes
from unshuffle.results.text_tables import shown_estimates
from unshuffle.text import counted

CHANGE = "Against the plain fit"
# Below and above these weights, the likelihood's part in the estimate is not told as a blend.
BLEND = 0.1, 0.9
# Without clusters, degrees of freedom are told only if a term has under this many.
FEW_DEGREES = 30


class Report(NamedTuple):
    facts: list[str]
    sections: dict[str, list[str]]
    cautions: list[str]


def write_report(fit: FitData, has_sensitivity: bool = False) -> Report:
    """`has_sensitivity` says that the reader has that table, and need not be told to ask for it."""
    sections: dict[str, list[str]] = {ASSUMED: [], FOUND: [], CHANGE: [], NEXT: []}
    for heading, line in (*link_notes(fit), *_study_notes(fit), *_change_notes(fit)):
        if heading != SENSITIVITY or not has_sensitivity:
            sections[NEXT if heading == SENSITIVITY else heading].append(line)
    return Report(
        list(_facts(fit)),
        {heading: lines for heading, lines in sections.items() if lines},
        list(fit.cautions),
    )


def no_errors(fit: FitData) -> str:
    plain = " (those of fit.plain assume right links)" if fit.method == "naive" else ""
    return f"{fit.method} has no valid standard errors{plain}; soft-em and moments do"


def estimator(analysis: Analysis) -> str:
    moments = "bias-corrected " + (
        "least squares" if analysis.regression.family.is_linear else "estimating equations"
    )
    if analysis.likelihood_weight < BLEND[0]:
        return moments
    if analysis.likelihood_weight > BLEND[1]:
        return f"a likelihood over the possible links, checked against {moments}"
    return f"a blend of {moments} and a likelihood over the possible links"


def count_labels(labels: Column) -> int:
    return len(np.unique(labels.values))


def _facts(fit: FitData) -> Iterator[str]:
    rows, lone = fit.selected.selection, fit.selected.lone_blocks
    if rows and lone and any(lone):
        yield (
            f"Blocks in one file only, left out: {lone[0]:,} of the predictors "
            f"({rows.n_design - len(rows.design):,} rows), {lone[1]:,} of the responses "
            f"({rows.n_responses - len(rows.responses):,} rows)"
        )
    state = "converged" if fit.converged else "did not converge"
    family = "" if fit.family == "gaussian" else f", {fit.family} family"
    yield f"Method: {fit.method}{family}, {state} in {counted(fit.n_iter, 'round')}"
    if fit.correction is not None:
        yield f"Estimator: {estimator(fit.correction)}"
    if fit.analysis is None:
        yield no_errors(fit)


def _study_notes(fit: FitData) -> Iterator[Note]:
    if fit.analysis is None:
        return
    study = fit.analysis.regression.study
    if study.unlinked is not None:
        yield (
            ASSUMED,
            "Linked rows stand for the unlinked ones that are like them in the columns of the "
            "balance table: each is weighted by one over its modelled chance of being linked.",
        )
    if study.weights is not None:
        yield ASSUMED, "Rows count by their sampling weights."
    if study.sampling_strata is not None:
        units = "Rows" if study.clusters is None else "Clusters"
        strata = counted(count_labels(study.sampling_strata), "sampling stratum", "sampling strata")
        yield (
            ASSUMED,
            f"{units} were sampled independently inside {strata}, so intervals and tests use t on "
            f"{counted(int(fit.analysis.freedom.of_design), 'degree')} of freedom.",
        )
    elif study.clusters is not None:
        yield ASSUMED, f"The {count_labels(study.clusters):,} clusters were sampled independently."
    if study.sampling_strata is None:
        yield from _freedom_notes(shown_estimates(fit)[0], study.clusters is not None)
    if study.strata is not None:
        strata = counted(count_labels(study.strata), "stratum", "strata")
        yield ASSUMED, f"The baseline hazard is free in each of {strata}."


def _freedom_notes(estimates: Estimates, has_clusters: bool) -> Iterator[Note]:
    freedom = estimates.freedom
    if freedom is None or not np.any(freedom < (np.inf if has_clusters else FEW_DEGREES)):
        return
    fewest = int(np.nanargmin(freedom))
    yield (
        FOUND,
        "Intervals and tests use t, with degrees of freedom for each term by how many "
        f"{'clusters' if has_clusters else 'rows'} it rests on. {estimates.names[fewest]} has the "
        f"fewest, {freedom[fewest]:,.1f}.",
    )


def _change_notes(fit: FitData) -> Iterator[Note]:
    own, (plain, failure) = fit.estimates, fit.comparison
    if failure is not None:
        yield CHANGE, f"There is no plain fit to compare with: {failure}"
    if plain is None or fit.method == "naive":
        return
    links, ignored = "the links as they are", ""
    if isinstance(fit.selected.two_files, Candidates):
        links = "the linker's best links"
    elif fit.expected_partners is not None:
        links = "a random linking inside the blocks"
    if fit.analysis is not None and (fit.balance or fit.analysis.regression.study.missed_rate):
        ignored = ", and that none was missed"
    yield (
        CHANGE,
        f"The plain columns are the naive fit on {links}; its errors assume that every link is "
        f"right{ignored}.",
    )
    if fit.has_intercept:
        own, plain = own.without_first(), plain.without_first()
    yield CHANGE, describe_change(own, plain, fit.ratio)
