"""`unshuffle.crosstab`: from two columns of labels to their corrected table."""

import warnings
from collections.abc import Sequence
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from unshuffle.contingency.independence import least_significant
from unshuffle.contingency.shares import Shares, Tabulation
from unshuffle.errors import IdentificationWarning, report
from unshuffle.fitting import fit, fit_arrays, with_listed_links
from unshuffle.formula_fitting import fit_formula
from unshuffle.inference.analysis import Analysis
from unshuffle.inference.assumptions import Source
from unshuffle.inference.false_events import REGISTER, reviewed_rows
from unshuffle.numerics.arrays import Floats
from unshuffle.options.combinations import check_combination
from unshuffle.options.declarations import OPTIONS, READING, Options
from unshuffle.options.spelling import setting
from unshuffle.preparation import require_same_rows
from unshuffle.preparation.subpopulation import find_subpopulation, restrict
from unshuffle.results.crosstab_result import Crosstab
from unshuffle.results.few_units import rests_on_few
from unshuffle.results.fit_result import Fit
from unshuffle.results.link_notes import assumed_levels
from unshuffle.tables.cross_levels import Labels, as_formula, from_linked, from_values
from unshuffle.tables.linked import Linked, load_frames
from unshuffle.text import abridge, nearest_hint

METHOD = "moments"  # labels have no noise whose shape could show a wrong link
# The covariance has a row for each cell, and each record an influence on each.
MOST_CELLS = 400
# Cochran's rule for the chi-square approximation.
FEW_EXPECTED, MOST_SPARSE = 5, 0.2


def crosstab(
    rows: Any, columns: Any, *, data: Any = None, seed: int | None = 0, **known: Any
) -> Crosstab:
    """Tabulate a column of the predictors' record against one of the response's record.

    Parameters
    ----------
    rows, columns : a label for each record; or with `data`, the names of two columns
    data : a data frame of linked records, or a pair of frames, of which the first holds `rows`
    seed : the same seed gives the same result
    **known : what is known of the links and the sample, such as `mismatch_rate`, `blocks`, `links`,
        `weights`, `clusters` or `unlinked`: as in `unshuffle.fit`, or with `data` in `fit_formula`

    Examples
    --------
    >>> smoker = ["no"] * 100 + ["yes"] * 100
    >>> ill = ["no"] * 82 + ["yes"] * 18 + ["no"] * 58 + ["yes"] * 42
    >>> crosstab(smoker, ill, mismatch_rate=0.2).counts.round().to_numpy()
    array([[85., 15.],
           [55., 45.]])
    """
    taken = signature(fit if data is None else fit_formula).parameters
    offered = [*taken] if data is None else [*taken, *READING]
    offered = [name for name in offered if name in OPTIONS and OPTIONS[name].in_crosstab]
    for name in [name for name in known if name not in offered]:
        raise ValueError(f"crosstab has no option {name!r}{nearest_hint(name, offered, 0.7)}")
    options = Options(method=METHOD, seed=seed, **known)
    if data is None:
        return _tabulate(*from_values(rows, columns, options), options)
    return tabulate_linked(load_frames(as_formula(rows, columns), data, None, options, {}))


def tabulate_linked(linked: Linked) -> Crosstab:
    """`linked` was loaded with `as_formula`, for this module's method."""
    return _tabulate(*from_linked(linked), linked.options, linked.describe())


def _tabulate(
    rows: Labels, columns: Labels, options: Options, facts: Sequence[str] = ()
) -> Crosstab:
    rows, columns, options = _subpopulation(rows, columns, options)
    if len(rows.levels) * len(columns.levels) > MOST_CELLS:
        raise ValueError(
            f"a table has at most {MOST_CELLS} cells, and this has {len(rows.levels):,} rows and "
            f"{len(columns.levels):,} columns; merge levels, or cut numbers into bands"
        )
    design, responses = rows.indicators(), columns.indicators()
    # What the regression would warn of is either among its cautions, or refused below.
    with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
        fitted = fit_arrays(design.iloc[:, 1:], responses.iloc[:, 1:], options)
    analysis, used = fitted.analysis, fitted.selected.selection
    assert analysis is not None
    first = design.to_numpy()[slice(None) if used is None else used.design]
    second = responses.to_numpy()[slice(None) if used is None else used.responses]
    rows.require_every_level(first)
    columns.require_every_level(second)
    if analysis.moments.blind.any():
        raise ValueError(
            f"the table cannot be identified: the links say nothing of how {rows.levels.name} and "
            f"{columns.levels.name} go together. It needs links that are partly right, or blocks "
            f"that differ in {rows.levels.name}"
        )
    tabulation = Tabulation(analysis, first, second)
    estimates, as_linked = tabulation.estimates(), tabulation.as_linked()
    if not all(_has_margins(each) for each in estimates):
        raise ValueError("a level of the table has a total weight of 0 or less; leave it out")
    count = len(responses) if fitted.expected_partners is None else fitted.expected_partners
    weight = 1 if options.weights is None else np.nanmean(np.asarray(options.weights, float))
    cautions = (
        *analysis.cautions,
        *_few_clusters(analysis, first, rows.levels),
        *_unreviewed_levels(analysis, second, columns.levels),
        *_negative_cells(estimates, rows.levels, columns.levels),
        *_sparse_cells(estimates[0].values, len(second)),
    )
    for caution in cautions:
        report(caution, IdentificationWarning)
    return Crosstab(
        rows.levels,
        columns.levels,
        float(count * weight),
        least_significant(estimates, as_linked, tabulation.freedom),
        cautions,
        (*facts, *_describe_assumptions(fitted)),
        estimates,
        as_linked,
        len(second),
        tabulation.freedom,
        options.weights is not None,
    )


def _subpopulation(
    rows: Labels, columns: Labels, options: Options
) -> tuple[Labels, Labels, Options]:
    """Leave out the records of weight 0, and any level that only they have."""
    check_combination(options, options.has_two_files, "response_blocks")
    if not options.has_two_files:
        require_same_rows(len(rows.codes), len(columns.codes))
    if (kept := find_subpopulation(rows.codes, columns.codes, options)) is None:
        return rows, columns, options
    options = with_listed_links(options, rows.indicators(), columns.indicators())
    return rows.take(kept.design), columns.take(kept.responses), restrict(options, kept)[0]


def _has_margins(shares: Shares) -> bool:
    return all(shares.values.sum(axis=axis).min() > 0 for axis in (0, 1))


def _few_clusters(analysis: Analysis, indicators: Floats, rows: pd.Index) -> list[str]:
    regression, units = analysis.regression, analysis.moments.units
    if units.design_freedom == 0:
        return [
            "the table has no intervals and no test: the records that are used lie in a single "
            "cluster, or in one of each sampling stratum, so nothing shows how clusters vary"
        ]
    if regression.study.clusters is None:
        return []
    # The contrasts that give the mean response of each level.
    contrasts = indicators.T @ regression.columns
    is_alone = units.lacks_error(contrasts)
    causes = {
        "is found in a single cluster, whose own effect cannot be told from the level's": is_alone,
        "rests on few clusters, which a table's test does not allow for": (
            rests_on_few(units, contrasts) & ~is_alone
        ),
    }
    return [
        f"{rows.name} = {abridge(rows[levels].tolist())} {cause}, so the p-value is likely to be "
        "too small"
        for cause, levels in causes.items()
        if levels.any()
    ]


def _unreviewed_levels(analysis: Analysis, indicators: Floats, columns: pd.Index) -> list[str]:
    reviewed = indicators[reviewed_rows(analysis.regression)]
    is_left_out = ~reviewed.any(axis=0) & (len(reviewed) * indicators.mean(axis=0) >= FEW_EXPECTED)
    if not is_left_out.any():
        return []
    return [
        f"no reviewed link has {columns.name} = {abridge(columns[is_left_out].tolist())}. "
        f"{REGISTER}, and this table is biased: fit a logistic model with "
        f"{setting('register', True)}"
    ]


def _negative_cells(estimates: list[Shares], rows: pd.Index, columns: pd.Index) -> list[str]:
    shares, covariance, _ = estimates[0]
    if not (count := int(np.sum(shares < 0))):
        return []
    scores = shares.ravel() / np.sqrt(np.diag(covariance).clip(1e-300))
    row, column = divmod(int(scores.argmin()), len(columns))
    cause = (
        "That is more than chance explains, so the links are better than was assumed, or the wrong "
        "ones resemble the right ones"
        if scores.min() < -3
        else "Chance can do that to a cell that is nearly empty"
    )
    return [
        f"{count} corrected cell(s) are negative, such as {rows.name} = {rows[row]}, "
        f"{columns.name} = {columns[column]}: wrong links alone should have put more records there "
        f"than it has. {cause}. The estimate is kept, so that the totals hold; its "
        "interval stops at 0"
    ]


def _sparse_cells(shares: Floats, n_rows: int) -> list[str]:
    is_sparse = n_rows * np.outer(shares.sum(axis=1), shares.sum(axis=0)) < FEW_EXPECTED
    if is_sparse.mean() <= MOST_SPARSE:
        return []
    return [
        f"{is_sparse.sum()} of the {is_sparse.size} cells expect under {FEW_EXPECTED} records, so "
        "the p-value is rough; merge rare levels"
    ]


def _describe_assumptions(fitted: Fit) -> list[str]:
    assert fitted.analysis is not None
    levels, lines = assumed_levels(fitted.analysis), []
    for each in fitted.analysis.assessment.assumptions:
        _, value, low, high, allowed = levels[each.field]
        if each.source is Source.SHUFFLE:
            lines.append("Assumed: every row has a partner in its block")
        elif high > 0 or not lines:
            span = f"; the intervals and the test span {low:.1%} to {high:.1%}" * bool(low < high)
            interval = ": {:.1%} to {:.1%}".format(*allowed) if allowed else ""
            source = each.source.value + interval
            if each.source is Source.BOUND:
                source = f"the data only bound it, at {high:.1%}"
            lines.append(f"Assumed {each.name}: {value:.1%} ({source}){span}")
    if fitted.expected_partners is not None:
        lines.append("Assumed: whether a row has a partner does not depend on the table's column")
    if columns := fitted.analysis.regression.study.response_columns:
        lines.append(f"With the response: {', '.join(columns)}")
    return lines
