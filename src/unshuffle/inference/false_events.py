"""A register, in which only events have links: the share of the found events that are false."""

import numpy as np
from scipy.special import betaincinv

from unshuffle.families.poisson import Poisson
from unshuffle.inference.assumptions import (
    STEP,
    Assessment,
    Assumption,
    Nuisance,
    Source,
    share_grid,
    stated_share,
)
from unshuffle.inference.regression import Regression
from unshuffle.inference.relinking import Links
from unshuffle.linkage.base import Range
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Register
from unshuffle.numerics.arrays import Flags
from unshuffle.options.spelling import setting

REGISTER = "If only events have links, as in a death register, a false link makes a false event"


def assess_register(regression: Regression, register: Register) -> Assessment:
    """A stated share is taken as it is. A review's has Jeffreys' posterior."""
    if (stated := register.stated) is not None:
        own = stated_share("false_rate", stated)
        return Assessment(regression.at(false_rate=stated.middle), [own])
    wrong, right = register.n_wrong + 0.5, register.n_reviewed - register.n_wrong + 0.5
    rate = wrong / (wrong + right)
    error = np.sqrt(rate * (1 - rate) / (wrong + right + 1))
    allowed = Range(*betaincinv(wrong, right, [0.025, 0.975]).tolist())
    own = Assumption(
        "false_rate", Source.REVIEW, rate, rate, rate, share_grid(allowed.high), allowed
    )
    moved = regression.at(false_rate=rate - STEP * error)
    return Assessment(regression.at(false_rate=rate), [own], [Nuisance(moved)])


def register_links(regression: Regression, register: Register) -> Links:
    """Each found event is true by its verdict, or else with the same chance as any other."""
    assert regression.family.is_event is not None
    right = np.where(regression.family.is_event, 1 - regression.scenario.false_rate, 1.0)
    if register.review is not None:
        right = np.where(np.isnan(register.review), right, register.review)
    return Links(np.arange(len(right)), right.copy, right)


def review_cautions(regression: Regression) -> tuple[str, ...]:
    """For a fit that was not told of a register."""
    family, is_reviewed = regression.family, reviewed_rows(regression)
    is_event, remedy = family.is_event, setting("register", True)
    if isinstance(family, Poisson) and family.responses.max() == 1:
        is_event, remedy = family.responses[:, 0] == 1, f"a logistic or Cox model with {remedy}"
    if is_event is None or not is_reviewed.any():
        return ()
    if is_event.all() or not is_event[is_reviewed].all():
        return ()
    return (f"every reviewed link has an event. {REGISTER}, and this fit is biased: use {remedy}",)


def reviewed_rows(regression: Regression) -> Flags:
    linkage = regression.linkage
    if not isinstance(linkage, LinkedRows) or linkage.review is None:
        return np.zeros(regression.n_responses, bool)
    return np.asarray(~np.isnan(linkage.review))
