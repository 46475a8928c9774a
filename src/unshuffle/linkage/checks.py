"""Check what a user says about one table's links, and make one object of it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrc, logit

from unshuffle import tuning
from unshuffle.linkage.base import Range
from unshuffle.linkage.chances import Chances
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Flags, Floats, as_matrix, column_names
from unshuffle.numerics.blocks import Blocks


def linked_rows(
    groups: Blocks, safe: Any, mismatch_rate: Any, reviewed: Any, link_scores: Any
) -> LinkedRows:
    n_rows = len(groups.order)
    is_safe = np.zeros(n_rows, dtype=bool) if safe is None else as_flags(safe, n_rows)
    review = None if reviewed is None else as_review(reviewed, n_rows)
    rate = None if mismatch_rate is None else _as_rate(mismatch_rate, n_rows)
    verdicts = np.full(n_rows, np.nan) if review is None else review
    _refuse(is_safe & (verdicts == 0), "is marked safe but was reviewed as wrong")
    if isinstance(rate, np.ndarray):
        _refuse(is_safe & (rate == 1), "is marked safe but has a mismatch_rate of 1")
        _refuse((rate == 0) & (verdicts == 0), "has a mismatch_rate of 0 but was reviewed as wrong")
        _refuse((rate == 1) & (verdicts == 1), "has a mismatch_rate of 1 but was reviewed as right")
        is_safe |= rate == 0

    unchecked = groups.isolate(is_safe) if is_safe.any() else groups
    blocks = unchecked if review is None else unchecked.isolate(review == 1)
    is_alone = blocks.sizes[blocks.index] == 1
    _refuse(
        is_alone & (verdicts == 0),
        "was reviewed as wrong, but no other row of its block could be its partner",
    )
    caps = 1 - 1 / unchecked.sizes[unchecked.index]
    chances = Chances(caps, np.where(is_alone, 0, 1 - verdicts))
    stated = None
    if isinstance(rate, np.ndarray):
        caps = (caps > 0).astype(float)
        chances = replace(chances, caps=caps, log_odds=logit(rate.clip(1e-12, 1 - 1e-12)))
        mean = float(caps @ rate / max(caps.sum(), 1))
        stated = Range(mean, mean)
    elif rate is not None:
        if rate.high == 1 and groups.count == 1:
            raise ValueError("mismatch_rate is 1 and there are no blocks: there is nothing to fit")
        if rate.high > np.mean(caps > 0):
            raise ValueError(
                f"mismatch_rate is {rate.high:g}, but only {np.mean(caps > 0):.1%} of the links "
                "can be wrong: the others are safe, or alone in their block"
            )
        stated = Range(*(min(end / float(caps.mean()), 1.0) if end else 0.0 for end in rate))
    if stated is not None and review is not None:
        _check_agreement([chances.before_review(end) for end in stated], review)
    scores = {} if link_scores is None else _as_scores(link_scores, n_rows)
    return LinkedRows(groups, blocks, chances, stated, review, scores)


def _check_agreement(ends: list[Floats], review: Floats) -> None:
    checked = ~np.isnan(review)
    count, wrong = int(checked.sum()), int(np.sum(review == 0))
    rate = np.clip(wrong / count, *(chances[checked].mean() for chances in ends))
    too_many = bdtrc(wrong - 1, count, rate) if wrong else 1.0
    if min(bdtr(wrong, count, rate), too_many) < tuning.CONTRADICTION:
        raise ValueError(
            f"mismatch_rate ({rate:.1%}) contradicts reviewed, where {wrong} of {count} links are "
            "wrong; give one of them, and in reviewed write 1 for right and 0 for wrong"
        )


def as_flags(safe: Any, n_rows: int) -> Flags:
    flags = as_matrix(safe, "safe")
    if flags.shape != (n_rows, 1) or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"safe must hold one True or False for each of the {n_rows} rows")
    return flags[:, 0] == 1


def as_review(reviewed: Any, n_rows: int) -> Floats:
    wanted = "1 (right), 0 (wrong) or NaN (unchecked)"
    try:
        if hasattr(reviewed, "isna"):  # pandas' own missing value is no number
            reviewed = reviewed.to_numpy(dtype=float, na_value=np.nan)
        review = np.ma.filled(np.ma.asarray(reviewed).astype(float), np.nan).squeeze()
    except (TypeError, ValueError):
        raise ValueError(f"reviewed must hold {wanted}") from None
    if review.shape != (n_rows,):
        raise ValueError(f"reviewed must hold {wanted} for each of the {n_rows} rows")
    _refuse(~(np.isnan(review) | (review == 0) | (review == 1)), f"of reviewed is not {wanted}")
    if np.isnan(review).all():
        raise ValueError("reviewed marks no link as right (1) or wrong (0)")
    return review


def _as_rate(rate: Any, n_rows: int) -> Range | Floats:
    if is_range(rate, n_rows):
        return as_range(rate, "mismatch_rate")
    chances = as_matrix(rate, "mismatch_rate")
    if chances.shape != (n_rows, 1):
        raise ValueError(
            f"mismatch_rate must be one number, a range, or one for each of the {n_rows} rows"
        )
    _refuse((chances[:, 0] < 0) | (chances[:, 0] > 1), "of mismatch_rate is not between 0 and 1")
    return chances[:, 0].copy()


def is_range(value: Any, n_rows: int) -> bool:
    """One number or (low, high), and not a number for each row."""
    return np.ndim(value) == 0 or (np.shape(value) == (2,) and n_rows != 2)


def as_range(value: Any, name: str) -> Range:
    ends = list(value) if np.shape(value) == (2,) else [value, value]
    low, high = (_as_share(end, name) for end in ends)
    if low > high:
        raise ValueError(f"{name} must be given as (low, high), not ({low:g}, {high:g})")
    return Range(low, high)


def _as_share(value: Any, name: str) -> float:
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf" or not 0 <= value <= 1:
        raise ValueError(f"{name} must be a number between 0 and 1, not {value!r}")
    return float(value)


def _as_scores(link_scores: Any, n_rows: int) -> dict[str, Floats]:
    scores = as_matrix(link_scores, "link_scores")
    if len(scores) != n_rows:
        raise ValueError(f"link_scores has {len(scores)} rows, not {n_rows}")
    names = column_names(link_scores, "score", scores.shape[1])
    if len({*names, "Intercept"}) <= len(names):
        raise ValueError(f"the columns of link_scores need names of their own, not {names}")
    return dict(zip(names, scores.T.copy(), strict=True))


def _refuse(rows: Flags, fault: str) -> None:
    if rows.any():
        raise ValueError(f"row {np.argmax(rows)} (counting from 0) {fault}")
