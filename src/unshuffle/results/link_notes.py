"""Each of a fit's assumptions about the links in plain words, by where its value came from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from unshuffle.inference.analysis import Analysis
from unshuffle.inference.assumptions import Assumption, Source
from unshuffle.inference.sensitivity import levels_of
from unshuffle.linkage.candidates import Candidates
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Register
from unshuffle.methods.registry import CORRECTING
from unshuffle.options.spelling import named, setting
from unshuffle.results.fit_data import FitData
from unshuffle.text import counted, listed, percent

ASSUMED, FOUND, NEXT = "Assumed", "Found", "Next"
# A line for NEXT, unless the reader has the sensitivity table already.
SENSITIVITY = "Sensitivity"
SCALE = "where 0% is a random record and 100% is as good as the true partner"
HAVING_A_PARTNER = (
    "Whether a row has a partner does not depend on the response. The data cannot check this, and "
    "if it fails, the slopes can be far off."
)

Note = tuple[str, str]  # a heading, and a line under it


class Level(NamedTuple):
    """An assumption in the user's units."""

    source: Source
    value: float
    low: float
    high: float
    allowed: tuple[float, float] | None  # its 95% interval, if it was estimated from a review

    @property
    def is_range(self) -> bool:
        return percent(self.low) != percent(self.high)

    def __str__(self) -> str:
        return (
            f"{percent(self.low)} to {percent(self.high)}" if self.is_range else percent(self.low)
        )


def assumed_levels(analysis: Analysis) -> dict[str, Level]:
    def level(own: Assumption) -> Level:
        values = [own.value, own.low, own.high, *(own.allowed or ())]
        value, low, high, *ends = levels_of(analysis.regression, own, values).tolist()
        allowed = (ends[0], ends[1]) if ends else None
        if allowed and own.field == "mismatch":  # these very links vary about their rate
            allowed = analysis.mismatch_rate()[1]
        return Level(own.source, value, low, high, allowed)

    return {each.field: level(each) for each in analysis.assessment.assumptions}


def count_reviewed(fit: FitData) -> int:
    linkage = fit.selected.linkage
    if fit.analysis is not None and (register := fit.analysis.regression.study.register):
        return register.n_reviewed
    if isinstance(linkage, Candidates) and linkage.review is not None:
        return len(linkage.review[1])
    if isinstance(linkage, LinkedRows) and linkage.review is not None:
        return int(np.count_nonzero(~np.isnan(linkage.review)))
    return 0


def span(fit: FitData) -> str:
    """What the intervals do with a range."""
    return "span only part of" if fit.estimates.stops_short else "span"


def link_notes(fit: FitData) -> Iterator[Note]:
    if fit.analysis is None:
        yield from _partners(fit)
        return
    levels, linkage = assumed_levels(fit.analysis), fit.selected.linkage
    if fit.correction is None:
        yield (
            ASSUMED,
            "Every link is right. This is the plain fit: its errors, intervals and p-values do not "
            f"allow for wrong links, as those of {listed(CORRECTING)} do.",
        )
    elif register := fit.analysis.regression.study.register:
        yield from _false_events(fit, register, levels["false_rate"])
    elif isinstance(linkage, Candidates):
        yield from _candidates(fit, levels["overlap"], levels["resemblance"])
    elif fit.expected_partners is not None:
        yield from _overlap(fit, levels.get("overlap"))
    else:
        assert isinstance(linkage, LinkedRows)
        yield from _rate(fit, linkage, levels["mismatch"])
        if levels["mismatch"].high > 0:
            yield from _wrong_links(linkage, levels.get("resemblance"))
            yield _response_record(fit.analysis.regression.study.response_columns)
    yield from _partners(fit)
    if "key_effect" in levels:
        yield (
            ASSUMED,
            "The keys may affect the response on their own. By default the intervals allow for "
            f"that to make up {levels['key_effect']} of the slopes between blocks.",
        )
    if missed := levels.get("missed_rate"):
        varies = fit.analysis.regression.study.missed_pattern is not None
        yield (
            ASSUMED,
            f"The linkage missed {missed} of the true events{_stated(fit, missed, varies)}",
        )


def _stated(fit: FitData, level: Level, varies: bool) -> str:
    if varies:
        return " on average, as stated row by row."
    spanned = f"; the intervals {span(fit)} that range" if level.is_range else ""
    return f", as stated{spanned}."


def _false_events(fit: FitData, register: Register, rate: Level) -> Iterator[Note]:
    times = " Its time is like those of the events that were found." * (fit.family == "cox")
    yield (
        ASSUMED,
        "Only events have links, so a wrong link makes a false event. Whether a person gets one "
        f"does not depend on the predictors.{times}",
    )
    if rate.allowed is None:
        yield ASSUMED, f"Of the found events, {rate} are false{_stated(fit, rate, varies=False)}"
    else:
        yield (
            FOUND,
            f"Estimated share of the found events that are false: {rate.value:.1%} "
            f"({rate.allowed[0]:.1%} to {rate.allowed[1]:.1%}). The review found "
            f"{register.n_wrong:,} of {counted(register.n_reviewed, 'link')} wrong.",
        )


def _rate(fit: FitData, linkage: LinkedRows, rate: Level) -> Iterator[Note]:
    assert fit.mismatch_rate is not None and fit.mismatch_interval is not None
    if rate.source is Source.SHUFFLE:
        yield ASSUMED, "The rows are fully shuffled: their order inside a block means nothing."
    elif rate.source is not Source.STATED:
        yield from _found_rate(fit, linkage, rate)
    elif linkage.stated is not None and (rate.high > 0 or linkage.stated.high == 0):
        varies = linkage.chances.log_odds is not None
        yield ASSUMED, f"The mismatch rate is {rate}{_stated(fit, rate, varies)}"
    elif linkage.chances.at(1).any():
        yield ASSUMED, "The response does not vary, so wrong links would change nothing."
    else:
        yield ASSUMED, "Every link is right: each is known to be, or is alone in its block."


def _found_rate(fit: FitData, linkage: LinkedRows, rate: Level) -> Iterator[Note]:
    assert fit.analysis is not None and fit.mismatch_interval is not None
    allowed = "{:.1%} to {:.1%}".format(*fit.mismatch_interval)
    estimated = f"Estimated mismatch rate: {fit.mismatch_rate:.1%} ({allowed})"
    if rate.source is Source.REVIEW:
        assert linkage.review is not None
        wrong, count = np.count_nonzero(linkage.review == 0), count_reviewed(fit)
        yield FOUND, f"{estimated}. The review found {wrong:,} of {counted(count, 'link')} wrong."
    elif is_rate_from_likelihood(fit.analysis):
        yield FOUND, _likelihoods_rate(fit, rate)
    elif rate.source is Source.BLOCKS:
        yield FOUND, f"{estimated}. The blocks seem shuffled whole: no slope is left inside them."
    else:
        yield FOUND, _bound(fit, rate)
        yield (
            NEXT,
            f"For a firmer answer, state the rate with {named('mismatch_rate')}, or check a "
            f"random sample of the links and give {named('reviewed')}.",
        )
        yield SENSITIVITY, f"To see how much the rate matters, use {named('sensitivity')}."


def is_rate_from_likelihood(analysis: Analysis) -> bool:
    return analysis.found_rate is not None and analysis.rests_on_likelihood


def _likelihoods_rate(fit: FitData, rate: Level) -> str:
    text = f"Estimated mismatch rate: {fit.mismatch_rate:.1%}, from the likelihood."
    if rate.source is Source.BOUND:
        text += f" Without its model, the data can only bound it, at {rate.high:.1%}."
    if fit.estimates.spans_scenarios and rate.is_range:
        text += f" The intervals span the rates from {rate.low:.1%} to {rate.high:.1%}."
    return text


def _bound(fit: FitData, rate: Level) -> str:
    assert fit.analysis is not None
    followed = (
        f"The fit corrects for {rate.value:.1%}, which is {rate.value / rate.high:.0%} of that "
        "bound; the weaker the signal, the less of it is used."
    )
    if not fit.analysis.regression.family.can_reach_bound:
        followed = (
            "A yes/no outcome cannot show how near the rate is to that bound, so the fit corrects "
            f"for {rate.value:.1%}."
        )
    return (
        f"No mismatch rate was given, and the data can only bound it, at {rate.high:.1%}. "
        f"{followed} The intervals {span(fit)} the rates from {rate.low:.1%} to {rate.high:.1%}."
    )


def _wrong_links(linkage: LinkedRows, resemblance: Level | None) -> Iterator[Note]:
    pool = " of their blocks" if linkage.groups.count > 1 else ""
    random = f"Wrong links are assumed to be random records{pool}"
    if resemblance is None:
        yield ASSUMED, f"{random}."
    elif resemblance.source is Source.DEFAULT:
        yield (
            ASSUMED,
            f"{random}; {named('sensitivity')} gives the other end, where they resemble right "
            "ones.",
        )
    else:
        evidence = "the review" if resemblance.source is Source.REVIEW else "how well the links fit"
        low, high = resemblance.allowed or (resemblance.low, resemblance.high)
        yield ASSUMED, "Whether a link is wrong does not depend on the response."
        yield (
            FOUND,
            f"Judged by {evidence}, wrong links resemble right ones in this model's predictors by "
            f"{resemblance.value:.0%} ({low:.0%} to {high:.0%}), {SCALE}.",
        )


def _response_record(columns: tuple[str, ...]) -> Note:
    if columns:
        return ASSUMED, f"A link brings {listed(['the response', *columns])}, and no other column."
    return (
        ASSUMED,
        "A link brings only the response. If other columns came in its record, name them in "
        f"{named('with_response')}.",
    )


def _overlap(fit: FitData, overlap: Level | None) -> Iterator[Note]:
    yield ASSUMED, "Only the keys tie the files: a row's partner is equally any row of its block."
    yield ASSUMED, HAVING_A_PARTNER
    share = "of the rows on each block's smaller side have a partner"
    if overlap is None:
        yield ASSUMED, "The blocks are of equal size, so every row has a partner."
    elif overlap.source is Source.DEFAULT:
        yield (
            ASSUMED,
            f"No overlap was given, so the intervals {span(fit)} a default range, which is wider "
            f"the more the files' blocks differ in size: {overlap} {share}.",
        )
        if overlap.is_range:
            yield NEXT, f"If you know the overlap, {setting('overlap')} will narrow the intervals."
    else:
        spanned = f" The intervals {span(fit)} that range." * overlap.is_range
        yield ASSUMED, f"Overlap: {overlap} {share}.{spanned}"


def _candidates(fit: FitData, overlap: Level, resemblance: Level) -> Iterator[Note]:
    yield (
        ASSUMED,
        "Whether a row's partner is among its candidates does not depend on the response.",
    )
    if overlap.source is Source.REVIEW:
        yield (
            FOUND,
            f"The review of {counted(count_reviewed(fit), 'pair')} bears out {overlap.value:.0%} "
            "of the linker's probabilities.",
        )
    else:
        doubt = f", though the intervals allow for only {percent(overlap.low)} of them to hold"
        yield (
            ASSUMED,
            "The linker's probabilities are right, once each record has at most one partner"
            f"{doubt * overlap.is_range}.",
        )
    yield (
        FOUND,
        f"Judged by rival candidates and weak pairs, false candidates resemble true partners by "
        f"{resemblance.value:.0%} ({resemblance.low:.0%} to {resemblance.high:.0%}), {SCALE}. The "
        f"intervals {span(fit)} that range.",
    )


def _partners(fit: FitData) -> Iterator[Note]:
    if (rows := fit.selected.selection) and (partners := fit.expected_partners) is not None:
        yield (
            FOUND,
            f"Expected to have a partner: {partners:,.0f} of {rows.n_design:,} predictor rows "
            f"({partners / rows.n_design:.0%}) and of {rows.n_responses:,} response rows "
            f"({partners / rows.n_responses:.0%}).",
        )
