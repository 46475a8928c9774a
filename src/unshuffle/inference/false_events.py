"""A register, in which only events have links: the share of the found events that are false."""

import numpy as np
from scipy.special import betaincinv

from unshuffle.inference.assumptions import (
    STEP,
    Assessment,
    Assumption,
    Nuisance,
    Source,
    share_grid,
)
from unshuffle.inference.regression import Regression
from unshuffle.inference.relinking import Links
from unshuffle.linkage.base import Range
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Register
from unshuffle.options.spelling import setting


def assess_register(regression: Regression, register: Register) -> Assessment:
    """A stated share is taken as it is. A review's has Jeffreys' posterior."""
    if (stated := register.stated) is not None:
        own = Assumption(
            "false_rate", Source.STATED, stated.middle, *stated, share_grid(stated.high)
        )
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
    linkage, is_event = regression.linkage, regression.family.is_event
    if not isinstance(linkage, LinkedRows) or linkage.review is None or is_event is None:
        return ()
    if is_event.all() or not is_event[~np.isnan(linkage.review)].all():
        return ()
    return (
        "every reviewed link has an event. If only events have links, as in a death register, a "
        f"false link makes a false event, and this fit is biased: use {setting('register', True)}",
    )
