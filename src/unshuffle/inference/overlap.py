"""What to assume of two files: how many rows have a partner, and whom the others resemble."""

import numpy as np
from scipy.special import softmax

from unshuffle import tuning
from unshuffle.inference.assumptions import STEP, Assessment, Assumption, Nuisance, Source
from unshuffle.inference.regression import Regression
from unshuffle.inference.resemblance import LOG_PRIOR, RESEMBLANCES, candidates_evidence
from unshuffle.inference.signal import observed
from unshuffle.linkage.base import Range
from unshuffle.linkage.candidates import Candidates
from unshuffle.linkage.unequal_blocks import UnequalBlocks
from unshuffle.numerics.arrays import Floats
from unshuffle.options.spelling import named

TABLED = np.array([1.0, 0.9, 0.8, 0.7, 0.6, 0.5])
# The shares of a linker's weight that may hold, over which a review's posterior is summed.
GRID = np.linspace(tuning.LEAST_RIGHT, 1, 161)
# A linker whose probabilities add up to this many links a row draws a caution.
INFLATED = 1.15


def assess_blocks(regression: Regression, linkage: UnequalBlocks) -> Assessment:
    """With no overlap stated, blocks that differ more in size allow for a lower one."""
    cautions, source, ends = [], Source.STATED, linkage.stated
    if ends is None:
        lost = min(linkage.imbalance, tuning.MOST_LOSS)
        source, ends = Source.DEFAULT, Range(1 - lost, 1.0)
    if _excess_of_slopes(regression.at(overlap=ends.high)) > tuning.CLEAR_Z:
        cautions.append(
            f"the data contradict the {source.value} overlap of {ends.middle:.0%}: the slopes "
            "would explain more than all of a response's variance. More rows have a partner, or "
            "the keys predict the response; the slopes are too steep"
        )
    grid = np.unique(np.append(TABLED, np.round(ends, 2) if linkage.stated else []))[::-1]
    overlap = Assumption("overlap", source, ends.middle, *ends, grid)
    return Assessment(regression.at(overlap=ends.middle), [overlap], cautions=tuple(cautions))


def assess_candidates(regression: Regression, linkage: Candidates) -> Assessment:
    posterior = softmax(candidates_evidence(*observed(regression), linkage) + LOG_PRIOR)
    value = float(posterior @ RESEMBLANCES)
    reach = 1.96 * float(np.sqrt(posterior @ (RESEMBLANCES - value) ** 2))
    ends = max(value - reach, 0.0), min(value + reach, 1.0)
    resemblance = Assumption("resemblance", Source.CANDIDATES, value, *ends, np.linspace(0, 1, 5))
    total, most = linkage.given.sum(), min(linkage.chances.shape)
    overlap, cautions, error = Assumption("overlap", Source.STATED, 1.0, 1.0, 1.0, TABLED), [], 0.0
    if total > INFLATED * most:
        cautions.append(
            f"the linker is too sure of its pairs: their probabilities add up to {total:,.0f} "
            f"links, where {most:,} at most can exist. They are scaled down, but the slopes may "
            f"still be too flat; see {named('sensitivity')}"
        )
    if linkage.review is not None:
        share, error = _share_that_holds(*linkage.review)
        overlap = Assumption("overlap", Source.REVIEW, share, share, share, TABLED)
    regression = regression.at(overlap=overlap.value, resemblance=value)
    moved = [Nuisance(regression.at(overlap=overlap.value - STEP * error))] if error else []
    return Assessment(regression, [overlap, resemblance], moved, tuple(cautions))


def _share_that_holds(chances: Floats, verdicts: Floats) -> tuple[float, float]:
    """The posterior mean and spread of the share of the linker's weight that reviews bear out."""
    holding = np.outer(GRID, chances).clip(1e-9, 1 - 1e-9)
    evidence = np.log(np.where(verdicts == 1, holding, 1 - holding)).sum(axis=1)
    evidence[-1] += np.log(len(GRID))  # half of the prior is on the linker's being right
    posterior = softmax(evidence)
    share = float(posterior @ GRID)
    return share, float(np.sqrt(posterior @ (GRID - share) ** 2))


def _excess_of_slopes(regression: Regression) -> float:
    """By how many standard errors the slopes explain more than all of a response's variance."""
    basis, signal = observed(regression)
    expected, n_design = regression.linkage.prior(regression.scenario).expected(basis), len(basis)
    expected -= expected.mean(axis=0)
    inverse = np.linalg.pinv(expected.T @ expected, hermitian=True)
    slopes = inverse @ (expected.T @ signal)
    sizes, spread = np.linalg.norm(slopes, axis=0) + 1e-300, signal.std(axis=0)
    influence = expected @ (inverse @ slopes / sizes) * (signal - expected @ slopes)
    unbiased = np.sqrt((sizes**2 - np.trace(inverse) * spread**2).clip(0))
    # The two files' spreads differ by chance too.
    errors = np.hypot(np.linalg.norm(influence, axis=0), spread * np.sqrt(n_design / len(signal)))
    return float(np.max((unbiased - spread * np.sqrt(n_design)) / (errors + 1e-300)))
