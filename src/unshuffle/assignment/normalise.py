"""Put both sides of each block on one footing, which leaves the best pairing unchanged."""

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.compiled import kernel


@kernel
def normalise(values: Floats, order: Indices, starts: Indices) -> Floats:
    """Gather rows in block order, with zero mean and unit mean square norm in each block.

    Shifting or scaling one side changes every pairing's Σ ⟨y, h⟩ alike. Doing so removes large
    offsets before they cost precision, and makes near neighbours likely partners.
    """
    width = values.shape[1]
    points = np.empty((len(order), width))
    mean = np.empty(width)
    for block in range(len(starts) - 1):
        start, stop = starts[block], starts[block + 1]
        anchor = values[order[start]]
        mean[:] = 0.0
        for position in range(start, stop):
            source, point = values[order[position]], points[position]
            for column in range(width):
                # Halves cannot overflow; equal rows give exact zeros.
                point[column] = 0.5 * source[column] - 0.5 * anchor[column]
        flat = points[start:stop].reshape(-1)
        peak = 0.0
        for index in range(len(flat)):
            peak = max(peak, abs(flat[index]))
        if peak == 0.0:
            continue
        flat /= peak
        for position in range(start, stop):
            point = points[position]
            for column in range(width):
                mean[column] += point[column]
        mean /= stop - start
        for position in range(start, stop):
            point = points[position]
            for column in range(width):
                point[column] -= mean[column]
        square = 0.0
        for index in range(len(flat)):
            square += flat[index] * flat[index]
        flat *= np.sqrt((stop - start) / square)
    return points
