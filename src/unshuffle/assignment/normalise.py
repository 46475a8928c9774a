"""Put both sides of each block on one footing, which leaves the best pairing unchanged."""

import numpy as np

from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.compiled import kernel


@kernel
def normalise(values: Floats, order: Indices, starts: Indices) -> Floats:
    """Gather rows in block order, with zero mean and unit mean square norm in each block.

    Shifting or scaling one side changes every pairing's Σ ⟨y, h⟩ alike. Doing so removes large
    offsets before they cost precision, and makes near neighbours likely partners.
    """
    width = values.shape[1]
    points = np.empty((len(order), width))
    # Totals are kept by column, which lets the inner loops compile to vector code.
    mean, peak, square = np.empty(width), np.empty(width), np.empty(width)
    for block in range(len(starts) - 1):
        start, stop = starts[block], starts[block + 1]
        anchor, share = order[start], 1 / (stop - start)
        for k in range(width):
            mean[k] = peak[k] = square[k] = 0.0
        for position in range(start, stop):
            row = order[position]
            for k in range(width):
                # Halves cannot overflow; equal rows give exact zeros.
                shifted = 0.5 * values[row, k] - 0.5 * values[anchor, k]
                points[position, k] = shifted
                mean[k] += share * shifted
                peak[k] = max(peak[k], abs(shifted))
        if peak.max() == 0.0:
            continue
        shrink = 1 / max(peak.max(), 1e-300)
        for position in range(start, stop):
            for k in range(width):
                points[position, k] = (points[position, k] - mean[k]) * shrink
                square[k] += points[position, k] ** 2
        flat, scale = points[start:stop].reshape(-1), np.sqrt((stop - start) / square.sum())
        for index in range(len(flat)):
            flat[index] *= scale
    return points
