"""The ds+ program by Frank–Wolfe, in memory linear in the number of rows.

With X eliminated, the objective is ‖R‖ for R = (I − Π) Q Y, and Π the projector on the span of B.
Q is kept as a mixture of permutations. Each step finds the best mixture of the latest few that
meets the trace bound, and with it the bound's multiplier λ. It then adds the permutation P with
the least ⟨R, P Y⟩ − λ (trace(P) − bound). That least value over ‖R‖ is a lower bound on the
optimum, for any R and λ ≥ 0, which gives the duality gap.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from unshuffle.methods.ds_plus.linear_step import least_vertex
from unshuffle.methods.problem import Problem
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks

# How many parts of the mixture are weighted anew in a step. Older ones are merged.
PARTS = 12
# The share of the present gap by which a linear step may miss its optimum.
INEXACTNESS = 0.1


class Part(NamedTuple):
    """A doubly stochastic matrix: its R, its trace less the bound, and each permutation's share."""

    residual: Floats
    slack: float
    shares: Floats


def solve(
    problem: Problem, responses: Floats, least_trace: int, gap: float, max_steps: int
) -> tuple[Indices, dict[str, Any]]:
    """Return the pairing nearest to the solution, and the solver's account."""
    order, n_rows = problem.blocks.order, len(responses)
    blocks = Blocks(np.arange(n_rows), problem.blocks.starts)
    basis, responses = problem.factors.basis[order], responses[order]

    def centre(values: Floats) -> Floats:
        return values - (blocks.sums(values) / blocks.sizes[:, None])[blocks.index]

    # Row i of P Y is row vertex[i] of Y.
    vertices: list[Indices] = []

    def add(vertex: Indices) -> Part:
        vertices.append(vertex.astype(np.min_scalar_type(n_rows)))
        moved, shares = responses[vertex], np.zeros(max_steps + 1)
        shares[len(vertices) - 1] = 1
        slack = np.count_nonzero(vertex == blocks.order) - least_trace
        return Part(moved - basis @ (basis.T @ moved), float(slack), shares)

    points, prices = centre(responses), np.zeros(n_rows)
    spread = float(np.linalg.norm(points))
    parts, lower = [add(blocks.order)], 0.0
    while True:
        weights, multiplier = _best_mixture(parts)
        mixture = _mix(parts, weights)
        objective = float(np.linalg.norm(mixture.residual))
        # Where the rows of each block are equal, every Q is optimal.
        reached = max(objective - lower, 0) / spread if spread > 1e-12 * objective else 0.0
        if reached <= gap or len(vertices) > max_steps:
            break
        allowance = INEXACTNESS * (objective - lower) * objective
        slopes = centre(mixture.residual)
        vertex = least_vertex(slopes, points, blocks.starts, multiplier, allowance / n_rows, prices)
        newest = add(vertex)
        least = np.vdot(mixture.residual, newest.residual) - multiplier * newest.slack - allowance
        lower = max(lower, float(least) / objective)
        parts = [*_make_room(parts, weights), newest]
        problem.tick()

    if reached > gap:
        warnings.warn(
            f"Frank–Wolfe stopped at a gap of {reached:.2g}; raise max_steps or gap", stacklevel=4
        )
    pairing = np.empty_like(order)
    pairing[order[_round(vertices, mixture.shares, blocks)]] = order
    return pairing, {
        "solver": "frank-wolfe",
        "solver_status": "optimal" if reached <= gap else "optimal_inaccurate",
        "solver_iterations": len(vertices) - 1,
        "relaxed_objective": objective,
        "lower_bound": lower,
        "duality_gap": reached,
        "trace": least_trace + float(mixture.slack),
    }


def _best_mixture(parts: list[Part]) -> tuple[Floats, float]:
    """Return the weights with the least ‖R‖ that meet the trace bound, and its multiplier."""
    gram = np.array([[np.vdot(a.residual, b.residual) for a in parts] for b in parts])
    slack, unit = np.array([part.slack for part in parts]), np.eye(len(parts))
    above, below = np.flatnonzero(slack >= 0), np.flatnonzero(slack < 0)
    # The corners of the feasible weights: parts that meet the bound, and pairs that just do.
    pairs = [
        (slack[i] * unit[j] - slack[j] * unit[i]) / (slack[i] - slack[j])
        for i in above
        for j in below
    ]
    corners = np.vstack([unit[above], *pairs])
    values, vectors = np.linalg.eigh(gram / (gram.max() or 1.0))
    root = vectors * np.sqrt(values.clip(0))
    # The least-norm point of a convex hull is a scaled solution of non-negative least squares.
    system = np.vstack([(corners @ root).T, np.ones(len(corners))])
    amounts = nnls(system, np.append(np.zeros(len(parts)), 1))[0]
    weights = amounts @ corners / amounts.sum()
    gains = gram @ weights - weights @ gram @ weights
    return weights, float(np.max(gains[below] / slack[below], initial=0))


def _mix(parts: list[Part], weights: Floats) -> Part:
    shares = weights / weights.sum()
    fields: list[Any] = [sum(map(np.multiply, shares, each)) for each in zip(*parts, strict=True)]
    return Part(*fields)


def _make_room(parts: list[Part], weights: Floats) -> list[Part]:
    """Drop or merge a part, keeping the mixture. The identity stays: it always meets the bound."""
    if len(parts) < PARTS:
        return parts
    if weights[idle := 1 + int(np.argmin(weights[1:]))] == 0:
        return parts[:idle] + parts[idle + 1 :]
    return [parts[0], _mix(parts[1:3], weights[1:3]), *parts[3:]]


def _round(vertices: list[Indices], shares: Floats, blocks: Blocks) -> Indices:
    """Return the permutation that has the greatest inner product with their mixture."""
    used = np.flatnonzero(shares)
    stacked, nearest = np.column_stack([vertices[each] for each in used]), blocks.order.copy()
    for rows in blocks:
        size, columns = len(rows), (stacked[rows] - rows[0]).ravel()
        entries = (np.tile(shares[used], size), columns, np.arange(size + 1) * len(used))
        mixed = sparse.csr_array(entries, shape=(size, size))
        mixed.sum_duplicates()
        # Positive, since a zero is no edge; whole, since SciPy's solver can cycle on rounding.
        mixed.data = np.round((2 - mixed.data) * 1e6)
        nearest[rows] = rows[min_weight_full_bipartite_matching(mixed)[1]]
    return nearest
