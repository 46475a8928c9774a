"""Frank–Wolfe's linear step: an assignment in which a row that stays in place earns a bonus.

The bonus is no distance between points, so `unshuffle.assign` cannot take it. This auction
(Bertsekas, 1988) stores no costs, and starts from the prices of the step before.
"""

import numpy as np

from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.compiled import kernel

# Bids a row after which the prices count as too far off for this increment.
PATIENCE = 30
COARSER = 4.0


@kernel
def least_vertex(
    slopes: Floats, points: Floats, starts: Indices, bonus: float, increment: float, prices: Floats
) -> Indices:
    """Minimise Σ ⟨slopes[i], points[p[i]]⟩ − bonus · [p[i] = i], to within `increment` a row.

    Blocks are the runs of rows between `starts`. `prices` is updated in place.
    """
    vertex = np.arange(len(points))
    for block in range(len(starts) - 1):
        rows, size = slice(starts[block], starts[block + 1]), starts[block + 1] - starts[block]
        if size == 1:
            continue
        columns, level, limit = np.ascontiguousarray(points[rows].T), 0, PATIENCE * size
        prices[rows] -= prices[rows].min()
        # Coarsen until a round of bidding ends in time, then refine back to the increment.
        while level >= 0:
            step = increment * COARSER**level
            if _bid(slopes[rows], columns, bonus, step, prices[rows], vertex[rows], limit):
                level, limit = level - 1, -1
            else:
                level += 2
        vertex[rows] += starts[block]
    return vertex


@kernel
def _bid(
    slopes: Floats,
    columns: Floats,
    bonus: float,
    step: float,
    prices: Floats,
    held: Indices,
    limit: int,
) -> bool:
    """Let rows outbid each other until all hold a point, or `limit` bids are spent."""
    size = len(prices)
    owner, cost = np.full(size, -1), np.empty(size)
    for newcomer in range(size):
        bidder = newcomer
        while bidder >= 0:
            limit -= 1
            if limit == 0:
                return False
            for j in range(size):
                cost[j] = prices[j]
            for k in range(len(columns)):
                slope = slopes[bidder, k]
                for j in range(size):
                    cost[j] += slope * columns[k, j]
            cost[bidder] -= bonus
            best, second, wanted = 1e300, 1e300, 0
            for j in range(size):
                if cost[j] < best:
                    best, second, wanted = cost[j], best, j
                elif cost[j] < second:
                    second = cost[j]
            # A rise below the rounding of the costs would change nothing, and ties would never end.
            prices[wanted] += max(second - best + step, 1e-15 * (abs(best) + prices[wanted]))
            held[bidder] = wanted
            bidder, owner[wanted] = owner[wanted], bidder
    return True
