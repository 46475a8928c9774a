"""What to assume of two files: how many rows have a partner, and whom the others resemble."""

import numpy as np
from scipy.special import softmax

from unshuffle import tuning
from unshuffle.inference.assumptions import (
    STEP,
    Assessment,
    Assumption,
    Nuisance,
    Source,
    allowed_range,
    observed,
)
from unshuffle.inference.noise_shape import PRIOR_MEAN, SCALE, Scores
from unshuffle.inference.regression import Regression
from unshuffle.inference.resemblance import RESEMBLANCES, candidates_evidence
from unshuffle.inference.shape_evidence import best_predicted, systematic_sample, temperature
from unshuffle.linkage.base import Range, Scenario
from unshuffle.linkage.candidates import Candidates
from unshuffle.linkage.unequal_blocks import UnequalBlocks
from unshuffle.numerics.arrays import Floats, ramp

TABLED = np.array([1.0, 0.9, 0.8, 0.7, 0.6, 0.5])
COARSE = np.array([0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0])
GRID = np.linspace(COARSE[0], 1, 161)


def assess_blocks(regression: Regression, linkage: UnequalBlocks) -> Assessment:
    by_slopes, by_shape = _overlap_evidence(*observed(regression), linkage)
    cautions, source, ends = [], Source.STATED, linkage.stated
    if ends is None:
        source, least = (
            Source.DEFAULT,
            1 - min(tuning.LOSS_BY_IMBALANCE * linkage.imbalance, tuning.MOST_LOSS),
        )
        inside = np.linspace(least, 1, 101)
        evidence = np.interp(inside, GRID, by_slopes + by_shape)
        ends = Range(*allowed_range(inside, evidence, float(softmax(evidence) @ inside)))
    stated = f"the data contradict the {source.value} overlap of {ends.middle:.0%}"
    if np.interp(ends.high, GRID, by_slopes) < -tuning.RULED_OUT[0]:
        cautions.append(
            f"{stated}: the slopes would explain more than all of a response's variance. More "
            "rows have a partner, or the keys predict the response; the slopes are too steep"
        )
    elif (
        by_shape[ends.low > GRID].max(initial=-np.inf)
        > by_shape[ends.low <= GRID].max() + tuning.FEWER_NATS
    ):
        cautions.append(
            f"{stated}: small blocks suggest about {GRID[np.argmax(by_shape)]:.0%}. If so, the "
            "slopes are too flat; see sensitivity (--sensitivity)"
        )
    grid = np.unique(np.append(TABLED, np.round(ends, 2) if linkage.stated else []))[::-1]
    # The slopes go with one over the overlap, so this is the middle of their range.
    value = 2 / (1 / ends.low + 1 / ends.high) if ends.low < ends.high else ends.low
    overlap = Assumption("overlap", source, value, *ends, grid)
    return Assessment(regression.at(overlap=value), [overlap], cautions=tuple(cautions))


def assess_candidates(regression: Regression, linkage: Candidates) -> Assessment:
    posterior = softmax(candidates_evidence(*observed(regression), linkage))
    value = float(posterior @ RESEMBLANCES)
    reach = tuning.RESEMBLANCE_REACH * float(np.sqrt(posterior @ (RESEMBLANCES - value) ** 2))
    ends = max(value - reach, 0.0), min(value + reach, 1.0)
    resemblance = Assumption("resemblance", Source.CANDIDATES, value, *ends, np.linspace(0, 1, 5))
    total, most = linkage.given.sum(), min(linkage.chances.shape)
    least = 1 - tuning.INFLATED_LOSS * float(ramp(total / most, tuning.INFLATED))
    overlap, cautions, error = (
        Assumption("overlap", Source.STATED, 1.0, least, 1.0, TABLED),
        [],
        0.0,
    )
    if total / most > np.mean(tuning.INFLATED):
        cautions.append(
            f"the linker is too sure of its pairs: their probabilities add up to {total:,.0f} "
            f"links, where {most:,} at most can exist. They are scaled down, but the slopes may "
            "still be too flat; see sensitivity (--sensitivity)"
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
    evidence[-1] += np.log(tuning.ODDS_OF_CALIBRATED * len(GRID))
    posterior = softmax(evidence)
    share = float(posterior @ GRID)
    return share, float(np.sqrt(posterior @ (GRID - share) ** 2))


def _overlap_evidence(
    basis: Floats, signal: Floats, linkage: UnequalBlocks
) -> tuple[Floats, Floats]:
    """Log likelihoods over GRID: from the bound R² ≤ 1, and from the shape of the noise."""
    excess = []
    for overlap in COARSE:
        expected = linkage.prior(Scenario(overlap=overlap)).expected(basis)
        expected -= expected.mean(axis=0)
        slopes, too_much = _excess_of_slopes(expected, signal, len(basis))
        excess.append(too_much)
    best = best_predicted(signal, expected @ slopes, 1)[0]
    predictions = basis @ slopes @ np.linalg.lstsq(signal, best)[0]
    by_shape = _by_shape(best[:, 0], predictions[:, 0], linkage)
    return -(np.interp(GRID, COARSE, excess).clip(0) ** 2) / 2, np.interp(GRID, COARSE, by_shape)


def _excess_of_slopes(expected: Floats, signal: Floats, n_design: int) -> tuple[Floats, float]:
    """Return the slopes, and by how many standard errors they explain more than all."""
    inverse = np.linalg.pinv(expected.T @ expected, hermitian=True)
    slopes = inverse @ (expected.T @ signal)
    sizes, spread = np.linalg.norm(slopes, axis=0) + 1e-300, signal.std(axis=0)
    influence = expected @ (inverse @ slopes / sizes) * (signal - expected @ slopes)
    unbiased = np.sqrt((sizes**2 - np.trace(inverse) * spread**2).clip(0))
    # The two files' spreads differ by chance too.
    errors = np.hypot(np.linalg.norm(influence, axis=0), spread * np.sqrt(n_design / len(signal)))
    return slopes, float(np.max((unbiased - spread * np.sqrt(n_design)) / (errors + 1e-300)))


def _by_shape(signal: Floats, predictions: Floats, linkage: UnequalBlocks) -> Floats:
    """Only small blocks can tell how many responses follow one of their predictions."""
    design, responses = linkage.sides
    is_small = design.sizes <= tuning.SMALL_BLOCK
    means = np.bincount(design.index, predictions) / design.sizes
    rows = np.flatnonzero(is_small[responses.index])
    if len(rows) < 2:
        return np.zeros(len(COARSE))
    share = tuning.SHAPE_ROWS / len(rows)
    rows = rows[systematic_sample(means[responses.index[rows]], signal[rows], share)]
    is_used = np.bincount(responses.index[rows], minlength=design.count) > 0
    ends, block = np.cumsum(is_used * design.sizes), responses.index[rows]
    ranges = np.column_stack([(ends - design.sizes)[block], ends[block], np.full(len(rows), -1)])
    scores = Scores.of(signal[rows], predictions[is_used[design.index]], ranges)
    parameters, values = PRIOR_MEAN.copy(), []
    parameters[1], parameters[SCALE] = 0.6, -0.3
    for overlap in COARSE[::-1]:
        parameters, value, _ = scores.fit(1 - linkage.found(overlap)[block], parameters)
        values.append(value)
    return np.array(values[::-1]) / temperature(len(rows))
