"""Small blocks: shortest augmenting paths (Jonker and Volgenant, 1987) on a dense cost matrix."""

import numpy as np

from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.compiled import kernel, reordering_kernel

FAR = 1e300
# Above SMALL rows the auction wins once the paths take more than PATIENCE steps a row,
# unless the rows are WIDE, which keeps paths short and makes its rescans dear.
SMALL, PATIENCE, WIDE = 384, 3, 12
Four = tuple[float, float, float, float]


@kernel
def pair_small_blocks(
    left: Floats, right: Floats, starts: Indices, blocks: Indices, partner: Indices
) -> None:
    """For each listed block, set `partner[i]` to the row of `right` that row i of `left` takes.

    A block that the auction would solve faster is given up, and marked with -1.
    """
    width = left.shape[1]
    largest = 0
    for block in blocks:
        largest = max(largest, starts[block + 1] - starts[block])
    cost_space = np.empty(largest * largest)
    columns = np.empty((width, largest))
    reals = np.empty((4, largest))
    integers = np.empty((3, largest), dtype=np.int64)
    for block in blocks:
        start, size = starts[block], starts[block + 1] - starts[block]
        cost = cost_space[: size * size].reshape(size, size)
        if size < width + 8:
            _fill_by_rows(left[start : start + size], right[start : start + size], cost)
        else:
            for j in range(size):
                for k in range(width):
                    columns[k, j] = right[start + j, k]
            fill_distances(left[start : start + size], columns, cost)
        chosen = partner[start : start + size]
        patience = size if size <= SMALL or width >= WIDE else PATIENCE
        if _solve(cost, chosen, reals, integers, size * patience):
            chosen += start
        else:
            chosen[:] = -1


@kernel
def least_cost_pairing(cost: Floats) -> Indices:
    """Return the permutation p that minimises Σ cost[i, p[i]]."""
    size = len(cost)
    chosen = np.empty(size, dtype=np.int64)
    _solve(cost, chosen, np.empty((4, size)), np.empty((3, size), dtype=np.int64), size * size)
    return chosen


@kernel
def fill_distances(points: Floats, columns: Floats, out: Floats) -> None:
    """Set `out[i, j]` to the squared distance between `points[i]` and `columns[:, j]`."""
    count, width = points.shape
    size = out.shape[1]
    # Four points by four coordinates at a time, so that each load serves four sums.
    for i in range(0, count, 4):
        tiled_width = width - width % 4 if i + 4 <= count else 0
        for row in range(i, min(i + 4, count)):
            for j in range(size):
                out[row, j] = 0.0
            for k in range(tiled_width, width):
                coordinate = points[row, k]
                for j in range(size):
                    out[row, j] += (columns[k, j] - coordinate) ** 2
        for k in range(0, tiled_width, 4):
            first, second = _four(points, i, k), _four(points, i + 1, k)
            third, fourth = _four(points, i + 2, k), _four(points, i + 3, k)
            for j in range(size):
                other = (columns[k, j], columns[k + 1, j], columns[k + 2, j], columns[k + 3, j])
                out[i, j] = _add_distance(out[i, j], first, other)
                out[i + 1, j] = _add_distance(out[i + 1, j], second, other)
                out[i + 2, j] = _add_distance(out[i + 2, j], third, other)
                out[i + 3, j] = _add_distance(out[i + 3, j], fourth, other)


@reordering_kernel
def _fill_by_rows(left: Floats, right: Floats, out: Floats) -> None:
    """The same distances for few, long rows, with the vector code running along the coordinates."""
    last = len(left) - 1
    for i in range(0, last + 1, 2):
        for j in range(0, last + 1, 2):
            below, beside = min(i + 1, last), min(j + 1, last)
            first = second = third = fourth = 0.0
            for k in range(left.shape[1]):
                first += (left[i, k] - right[j, k]) ** 2
                second += (left[i, k] - right[beside, k]) ** 2
                third += (left[below, k] - right[j, k]) ** 2
                fourth += (left[below, k] - right[beside, k]) ** 2
            out[i, j], out[i, beside], out[below, j], out[below, beside] = (
                first,
                second,
                third,
                fourth,
            )


@kernel
def _four(points: Floats, i: int, k: int) -> Four:
    return points[i, k], points[i, k + 1], points[i, k + 2], points[i, k + 3]


@kernel
def _add_distance(total: float, a: Four, b: Four) -> float:
    return total + (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2 + (a[3] - b[3]) ** 2


@kernel
def _solve(cost: Floats, chosen: Indices, reals: Floats, integers: Indices, steps: int) -> bool:
    """Fill `chosen`, unless the paths take more than `steps` steps, which n² always covers."""
    size = len(cost)
    dual, open_dual, distance, settled_at = reals[0], reals[1], reals[2], reals[3]
    owner, came_from, settled = integers[0], integers[1], integers[2]
    # Non-negative floats order like their bits, and integer minima compile to vector code.
    distance_bits = distance.view(np.int64)

    # Each column goes to its cheapest row, if that row is still free.
    dual[:size] = FAR
    for i in range(size):
        for j in range(size):
            cheaper = cost[i, j] < dual[j]
            came_from[j] = i if cheaper else came_from[j]
            dual[j] = cost[i, j] if cheaper else dual[j]
    chosen[:] = -1
    for j in range(size):
        owner[j] = -1
        if chosen[came_from[j]] < 0:
            chosen[came_from[j]] = j
            owner[j] = came_from[j]

    for root in range(size):
        if chosen[root] >= 0:
            continue
        for j in range(size):
            distance[j] = FAR
            open_dual[j] = dual[j]
        row, offset, n_settled = root, 0.0, 0
        while True:
            if (steps := steps - 1) < 0:
                return False
            for j in range(size):
                through = cost[row, j] - open_dual[j] + offset
                shorter = through < distance[j]
                came_from[j] = row if shorter else came_from[j]
                distance[j] = through if shorter else distance[j]
            least = distance_bits[0]
            for j in range(size):
                least = min(least, distance_bits[j])
            # Among equally near columns a free one ends the search, so ties stay cheap.
            rank = -1
            for j in range(size):
                key = j + size if owner[j] < 0 else j
                rank = max(rank, key if distance_bits[j] == least else -1)
            nearest = distance[rank % size]
            if rank >= size:
                column = rank - size
                break
            settled[n_settled], settled_at[n_settled] = rank, nearest
            n_settled += 1
            distance[rank], open_dual[rank] = FAR, -2 * FAR
            row = owner[rank]
            offset = nearest - (cost[row, rank] - dual[rank])
        for k in range(n_settled):
            dual[settled[k]] -= nearest - settled_at[k]
        while column >= 0:
            row = came_from[column]
            owner[column] = row
            chosen[row], column = column, chosen[row]
    return True
