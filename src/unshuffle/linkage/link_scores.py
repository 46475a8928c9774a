"""A logistic model of a link's being right, learnt from the responses and from any review."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from unshuffle.arrays import Floats
from unshuffle.linkage.chances import Chances, shift_to_total

# The prior's standard deviation of the log odds, for one standard deviation of a score.
PRIOR_SD = 1.5
MAX_STEPS = 40


def learn_slopes(
    scores: Floats, chances: Chances, review: Floats | None, ratios: Floats, doubt: float
) -> tuple[Chances, Floats]:
    """Return the chances tilted by the scores, and their slopes for being right, with errors.

    `ratios` holds each row's evidence for its link. The overall rate stays at `doubt`.
    """
    spread = scores.std(axis=0)
    spread[spread == 0] = np.inf
    standard, caps = (scores - scores.mean(axis=0)) / spread, chances.caps
    base = np.zeros(len(caps)) if chances.log_odds is None else chances.log_odds
    if_right, if_wrong = ratios, np.ones(len(caps))
    if review is not None:
        if_right = np.where(np.isnan(review), ratios, review)
        if_wrong = np.where(np.isnan(review), 1, 1 - review)

    def evaluate(slopes: Floats) -> tuple[float, Floats]:
        log_odds = base - standard @ slopes
        shares = expit(log_odds + shift_to_total(log_odds, caps, doubt * float(caps.sum())))
        mixed = if_right + caps * shares * (if_wrong - if_right) + 1e-12
        rise = caps * shares * (1 - shares)
        centred = standard - rise @ standard / (rise.sum() + 1e-300)
        gradients = centred * (rise * (if_right - if_wrong) / mixed)[:, None]
        return float(np.log(mixed).sum() - slopes @ slopes / PRIOR_SD**2 / 2), gradients

    slopes = np.zeros(scores.shape[1])
    best, gradients = evaluate(slopes)
    for _ in range(MAX_STEPS):
        information = gradients.T @ gradients + np.eye(len(slopes)) / PRIOR_SD**2
        step = np.linalg.solve(information, gradients.sum(axis=0) - slopes / PRIOR_SD**2)
        step /= max(1.0, np.abs(step).max())
        value, gradients = evaluate(slopes + step)
        if value < best + 1e-3:
            break
        best, slopes = value, slopes + step
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    return replace(chances, log_odds=base - standard @ slopes), np.array([slopes, errors]) / spread
