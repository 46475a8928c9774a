"""Exact pairing where a block's two sides differ in size."""

import numpy as np

from unshuffle.assignment.matcher import Matcher
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks, Sides

# SciPy is faster on a block in between: above SMALL rows, and with a cost matrix that fits.
SMALL, MAX_CELLS = 32, 50_000_000


def pair_unequal(responses: Floats, predictions: Floats, sides: Sides) -> Indices:
    """Give each row of a block's smaller side a partner, at the least squared distance.

    Rows are in block order. A response that is left over gets -1.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    wide, tall = sides.design.sizes, sides.responses.sizes
    is_dense = (np.maximum(wide, tall) > SMALL) & (wide * tall <= MAX_CELLS) & (wide != tall)
    pairing = _pair_padded(responses, predictions, sides, ~is_dense)
    for block in np.flatnonzero(is_dense):
        top, bottom = sides.responses.starts[block : block + 2]
        left, right = sides.design.starts[block : block + 2]
        cost = cdist(responses[top:bottom], predictions[left:right], "sqeuclidean")
        rows, columns = linear_sum_assignment(cost)
        pairing[top + rows] = left + columns
    return pairing


def _pair_padded(
    responses: Floats, predictions: Floats, sides: Sides, chosen: np.ndarray
) -> Indices:
    """Fill the smaller side with zeros, to which every partner is alike.

    Σ ⟨y, h⟩ − ‖y‖²/2 − ‖h‖²/2 is to be greatest. The smaller side's squares are a constant; the
    larger side's become one more coordinate, which meets a 1.
    """
    pairing, sizes = np.full(len(responses), -1), np.maximum(*(each.sizes for each in sides))
    if not chosen.any():
        return pairing
    starts = np.append(0, np.cumsum(sizes * chosen))
    centres = sides.design.sums(predictions) / sides.design.sizes[:, None]
    centred = [
        predictions - centres[sides.design.index],
        responses - centres[sides.responses.index],
    ]
    squares = [np.sum(each**2, axis=1) for each in centred]
    total = sum(np.bincount(side.index, each) for side, each in zip(sides, squares, strict=True))
    scale = np.sqrt(total / sizes) + 1e-150
    points, rows = np.zeros((2, starts[-1], responses.shape[1] + 1)), np.full((2, starts[-1]), -1)
    for number, side in enumerate(sides):
        own = np.flatnonzero(chosen[side.index])
        block = side.index[own]
        places = starts[block] + own - side.starts[block]
        is_smaller = side.sizes[block] < sizes[block]
        is_larger = side.sizes[block] > sides[1 - number].sizes[block]
        last = is_smaller - is_larger * squares[number][own] / (2 * scale[block] ** 2)
        points[number, places] = np.column_stack([centred[number][own] / scale[block, None], last])
        rows[number, places] = own
    partner = Matcher(points[1], Blocks(np.arange(starts[-1]), np.unique(starts)))(points[0])
    pairing[rows[1][rows[1] >= 0]] = rows[0][partner][rows[1] >= 0]
    return pairing
