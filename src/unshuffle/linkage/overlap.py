"""Signs that two files share fewer or more people than was stated."""

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.blocks import Sides
from unshuffle.linkage.flexible import PRIOR_MEAN, SCALE, Scores
from unshuffle.linkage.judge import MAX_ROWS, temperature

SMALL_BLOCK = 8
FEWEST_ROWS = 100
SHARES = np.array([1.0, 0.9, 0.8, 0.65, 0.5, 0.35])
# The tempered log likelihood by which a lower overlap must win.
DECISIVE = 1.5


def explains_too_much(expected: Floats, basis: Floats, signal: Floats) -> bool:
    """Whether the slopes on the expected basis imply, beyond chance, an R² of over 1."""
    inverse = np.linalg.pinv(expected.T @ expected, hermitian=True)
    weights = inverse @ (expected.T @ signal)
    sizes = np.linalg.norm(weights, axis=0) + 1e-300
    pulls = expected @ (inverse @ weights / sizes) * (signal - expected @ weights)
    noise = np.trace(inverse) * signal.var(axis=0)
    least = np.sqrt((sizes**2 - noise).clip(0)) - 2.5 * np.linalg.norm(pulls, axis=0)
    return bool(np.any(least > 1.05 * signal.std(axis=0) * np.sqrt(len(basis))))


def lower_share(signal: Floats, predictions: Floats, sides: Sides, found: Floats) -> float | None:
    """Return the share of the stated partners that a flexible noise model finds, if it is sure.

    Only small blocks can tell. `found` is each block's stated share of responses with a partner.
    """
    design, responses = sides
    is_small = design.sizes <= SMALL_BLOCK
    is_small &= np.cumsum(is_small * responses.sizes) <= MAX_ROWS
    rows = np.flatnonzero(is_small[responses.index])
    if len(rows) < FEWEST_ROWS:
        return None
    ends, block = np.cumsum(is_small * design.sizes), responses.index[rows]
    ranges = np.column_stack([(ends - design.sizes)[block], ends[block], np.full(len(rows), -1)])
    scores = Scores.of(signal[rows], predictions[is_small[design.index]], ranges)
    parameters, values = PRIOR_MEAN.copy(), []
    parameters[1], parameters[SCALE] = 0.6, -0.3
    for share in SHARES:
        parameters, value, _ = scores.fit(1 - share * found[block], parameters)
        values.append(value)
    is_sure = max(values) - values[0] > DECISIVE * temperature(len(rows))
    return float(SHARES[np.argmax(values)]) if is_sure else None
