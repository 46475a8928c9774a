"""Large blocks: an ε-scaling auction (Bertsekas, 1988) that never stores the cost matrix.

Bidders and objects are points, and a cost is a squared distance. Each bidder keeps a shortlist
of its cheapest objects and a lower bound on cost plus price for all the others. Prices only rise,
so the bound stays true, and the bidder looks at every object again only once it is crossed.
When all bidders hold an object within 2ε of their best, the total is within 2nε of the optimum.
"""

from typing import NamedTuple

import numpy as np

from unshuffle.assignment.dense import FAR, fill_distances
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.compiled import kernel

# The last ε, as a share of the mean cost.
RELATIVE_GAP = 1e-12
SHORTLIST = 16
LANES = 64
# The first ε, as a share of the mean cost of the bidders' favourites.
COLD_STEP, WARM_STEP = 1.0, 0.02
SHRINK, GROW = 8.0, 4.0
# Bids a bidder after which the first ε counts as too small.
FIRST_PATIENCE = 4
# Multiply-adds in one compiled call; between calls Python can act on Ctrl-C.
WORK_PER_CALL = 500_000_000


class Market(NamedTuple):
    bidders: Floats  # (n, m)
    objects: Floats  # (m, n)
    prices: Floats
    shortlist: Indices  # (n, SHORTLIST) objects
    costs: Floats  # (n, SHORTLIST)
    bounds: Floats
    held: Indices  # each bidder's object, or -1


def auction(bidders: Floats, objects: Floats, prices: Floats) -> Indices:
    """Return the object of each bidder. `prices` is a starting guess, and is updated in place.

    Needs at least LANES points of at least two coordinates.
    """
    size = len(bidders)
    share = WARM_STEP if prices.any() else COLD_STEP
    prices -= prices.min()
    market = Market(
        bidders,
        np.ascontiguousarray(objects.T),
        prices,
        np.zeros((size, SHORTLIST), dtype=np.int64),
        np.empty((size, SHORTLIST)),
        np.empty(size),
        np.empty(size, dtype=np.int64),
    )
    rows = np.empty((max(4, 32_768 // size // 4 * 4), size))
    for start in range(0, size, len(rows)):
        chunk = bidders[start : start + len(rows)]
        fill_distances(chunk, market.objects, rows[: len(chunk)])
        _pick_favourites(*market, rows[: len(chunk)], start)
    if np.bincount(market.held).max() == 1:
        return market.held

    step = share * _mean_cost(bidders, objects, market.held) or 1 / size
    market.held[:] = -1
    while not _run_phase(market, step, FIRST_PATIENCE * size):
        step *= GROW
    while step > RELATIVE_GAP * _mean_cost(bidders, objects, market.held) > 0:
        step /= SHRINK
        market.held[:] = -1
        _run_phase(market, step, 2**62)
    return market.held


def _run_phase(market: Market, step: float, max_bids: int) -> bool:
    """Let bidders bid until all hold an object (True) or the bids run out (False)."""
    bids_per_call = max(1, WORK_PER_CALL // market.bidders.size)
    for _ in range(0, max_bids, min(bids_per_call, max_bids)):
        if _bid(*market, step, min(bids_per_call, max_bids)) == 0:
            return True
    return False


@kernel
def _mean_cost(bidders: Floats, objects: Floats, held: Indices) -> float:
    totals = np.zeros(bidders.shape[1])
    for bidder in range(len(held)):
        taken = held[bidder]
        for k in range(len(totals)):
            totals[k] += (bidders[bidder, k] - objects[taken, k]) ** 2
    return totals.sum() / len(held)


@kernel
def _pick_favourites(
    bidders: Floats,
    objects: Floats,
    prices: Floats,
    shortlist: Indices,
    costs: Floats,
    bounds: Floats,
    held: Indices,
    rows: Floats,
    start: int,
) -> None:
    lanes = np.empty(LANES, dtype=np.int64)
    for offset in range(len(rows)):
        bidder, row = start + offset, rows[offset]
        for j in range(len(row)):
            row[j] += prices[j]
        bounds[bidder] = _draw_up(row, prices, shortlist[bidder], costs[bidder], lanes, bidder)
        best = FAR
        for slot in range(SHORTLIST):
            j = shortlist[bidder, slot]
            if costs[bidder, slot] + prices[j] < best:
                best, held[bidder] = costs[bidder, slot] + prices[j], j


@kernel
def _bid(
    bidders: Floats,
    objects: Floats,
    prices: Floats,
    shortlist: Indices,
    costs: Floats,
    bounds: Floats,
    held: Indices,
    step: float,
    max_bids: int,
) -> int:
    """Make up to `max_bids` bids, and return how many bidders are still without an object."""
    size = len(prices)
    row, lanes = np.empty(size), np.empty(LANES, dtype=np.int64)
    owner, queue = np.full(size, -1), np.empty(size, dtype=np.int64)
    waiting = 0
    for bidder in range(size):
        if held[bidder] >= 0:
            owner[held[bidder]] = bidder
        else:
            queue[waiting] = bidder
            waiting += 1
    head, bids, fresh = 0, 0, False
    while waiting and bids < max_bids:
        bidder = queue[head]
        best, second, wanted = FAR, FAR, 0
        for slot in range(SHORTLIST):
            j = shortlist[bidder, slot]
            value = costs[bidder, slot] + prices[j]
            second = min(second, max(value, best))
            wanted = j if value < best else wanted
            best = min(best, value)
        if best > bounds[bidder] + step and not fresh:
            _scan(bidders[bidder], objects, prices, row)
            bounds[bidder] = _draw_up(row, prices, shortlist[bidder], costs[bidder], lanes, bidder)
            fresh = True
            continue
        bids, fresh = bids + 1, False
        margin = max(min(second, bounds[bidder]) - best, 0.0)
        # A rise below the rounding of `best` would change nothing, and ties would never end.
        prices[wanted] += max(margin + step, 4e-16 * best)
        loser, owner[wanted], held[bidder] = owner[wanted], bidder, wanted
        if loser >= 0:
            held[loser] = -1
            tail = head + waiting
            queue[tail - size if tail >= size else tail] = loser
        else:
            waiting -= 1
        head = head + 1 if head + 1 < size else 0
    return waiting


@kernel
def _scan(point: Floats, objects: Floats, prices: Floats, row: Floats) -> None:
    """Fill `row` with one bidder's cost plus price of every object."""
    a, b = point[0], point[1]
    for j in range(len(row)):
        row[j] = prices[j] + (objects[0, j] - a) ** 2 + (objects[1, j] - b) ** 2
    grouped = len(point) - (len(point) - 2) % 4
    for k in range(2, grouped, 4):
        a, b, c, d = point[k], point[k + 1], point[k + 2], point[k + 3]
        for j in range(len(row)):
            near = row[j] + (objects[k, j] - a) ** 2 + (objects[k + 1, j] - b) ** 2
            row[j] = near + (objects[k + 2, j] - c) ** 2 + (objects[k + 3, j] - d) ** 2
    for k in range(grouped, len(point)):
        a = point[k]
        for j in range(len(row)):
            row[j] += (objects[k, j] - a) ** 2


@kernel
def _draw_up(
    row: Floats, prices: Floats, shortlist: Indices, costs: Floats, lanes: Indices, turn: int
) -> float:
    """Fill one shortlist from `row`, and return a lower bound on the entries left out.

    Object j is in lane j mod LANES. The lanes' minima, found by vector code on the floats' bits,
    give a threshold, and only lanes below it are searched.
    """
    size, bits = len(row), row.view(np.int64)
    whole = size // LANES
    for lane in range(LANES):
        lanes[lane] = bits[lane]
    for start in range(LANES, whole * LANES, LANES):
        for lane in range(LANES):
            lanes[lane] = min(lanes[lane], bits[np.uint64(start + lane)])
    for lane in range(size - whole * LANES):
        lanes[lane] = min(lanes[lane], bits[np.uint64(whole * LANES + lane)])
    threshold = 0
    for lane in range(LANES):
        below = 0
        for other in range(LANES):
            below += lanes[other] < lanes[lane]
        threshold = max(threshold, lanes[lane] if below < SHORTLIST - 4 else 0)

    count, bound = 0, np.int64(threshold).view(np.float64)
    for shift in range(LANES):
        # Bidders start in different lanes, so that equal bidders list different tied objects.
        lane = (turn + shift) % LANES
        if lanes[lane] > threshold:
            continue
        for j in range(lane, size, LANES):
            value = row[np.uint64(j)]
            if value > bound:
                continue
            slot = count
            if count == SHORTLIST:
                if value == bound:
                    continue
                slot = int(np.argmax(costs))
                bound = min(bound, max(value, costs[slot]))
                if value >= costs[slot]:
                    continue
            shortlist[slot], costs[slot] = j, value
            count = max(count, slot + 1)
    for slot in range(SHORTLIST):
        costs[slot] = costs[slot] - prices[shortlist[slot]] if slot < count else FAR
    return bound
