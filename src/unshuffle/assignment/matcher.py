"""Send each block to the solver that is fastest for its shape."""

import numpy as np

from unshuffle.assignment.auction import auction
from unshuffle.assignment.dense import pair_small_blocks
from unshuffle.assignment.normalise import normalise
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks

# The largest block that the dense solver is offered; the auction takes what it leaves.
DENSE_LIMIT = 1024
# Worst-case steps in one compiled call; between calls Python can act on Ctrl-C.
WORK_PER_CALL = 2e9


class Matcher:
    """Pairs fixed responses with one set of predictions after another.

    The responses' auction prices carry over from call to call, as a warm start.
    """

    def __init__(self, responses: Floats, blocks: Blocks) -> None:
        self._blocks = blocks
        width = responses.shape[1]
        if width == 1:
            self._sorted_rows = blocks.sort(responses[:, 0])
            return
        self._points = normalise(responses, blocks.order, blocks.starts)
        self._prices = np.zeros(len(responses))
        small = blocks.sizes <= DENSE_LIMIT
        self._batches = _batch(np.flatnonzero(small), blocks.sizes[small], width)

    def __call__(self, predictions: Floats) -> Indices:
        order, starts = self._blocks.order, self._blocks.starts
        pairing = np.empty_like(order)
        if predictions.shape[1] == 1:
            pairing[self._sorted_rows] = self._blocks.sort(predictions[:, 0])
            return pairing
        bidders = normalise(predictions, order, starts)
        partner = np.full_like(order, -1)
        for batch in self._batches:
            pair_small_blocks(bidders, self._points, starts, batch, partner)
        for block in np.flatnonzero(partner[starts[:-1]] < 0):
            rows = slice(starts[block], starts[block + 1])
            if bidders[rows].any() and self._points[rows].any():
                chosen = auction(bidders[rows], self._points[rows], self._prices[rows])
                partner[rows] = rows.start + chosen
            else:  # one side is constant, so all pairings tie
                partner[rows] = np.arange(rows.start, rows.stop)
        pairing[order[partner]] = order
        return pairing


def _batch(blocks: Indices, sizes: Indices, width: int) -> list[Indices]:
    work = np.cumsum(sizes * sizes * (sizes + width))
    if len(work) == 0 or work[-1] <= WORK_PER_CALL:
        return [blocks]
    return np.split(blocks, np.flatnonzero(np.diff(work // WORK_PER_CALL)) + 1)
