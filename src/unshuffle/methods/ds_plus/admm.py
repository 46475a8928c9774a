"""The ds+ program on one block by ADMM in its Douglas–Rachford form, under the stop rule of SCS.

With Z = Q Y as a variable, the program has two halves whose proximal maps have closed forms:
Q ≥ 0 with the trace bound, and the objective ‖(I − Π) Z‖_F; and the linear equations, which are
Z = Q Y and the unit sums. SCS, which cannot know this, factors a matrix with n² m entries.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from unshuffle.assignment.dense import least_cost_pairing
from unshuffle.methods.problem import Problem
from unshuffle.numerics.arrays import Floats, Indices

# These set the speed alone: the step over √n, the weight of Z against Q, and the over-relaxation.
STEP, WEIGHT, RELAXATION = 0.04, 20.0, 1.7
CHECK_EVERY = 10


class Solution(NamedTuple):
    """Q, and the multipliers of the objective's cone, of the trace bound and of Q ≥ 0."""

    shares: Floats
    direction: Floats
    trace_price: float
    prices: Floats
    n_iter: int = 0
    converged: bool = False


def solve(
    problem: Problem, responses: Floats, least_trace: int, eps: float, max_iter: int
) -> tuple[Indices, dict[str, Any]]:
    """Return the pairing nearest to the solution, and the solver's account."""
    basis = problem.factors.basis
    solution = iterate(problem, responses, least_trace, eps, max_iter)
    if not solution.converged:
        warnings.warn("ADMM did not meet its stop rule; raise max_iter or eps", stacklevel=4)
    shares = solution.shares
    return least_cost_pairing(-shares.T.copy()), {
        "solver": "admm",
        "solver_status": "optimal" if solution.converged else "optimal_inaccurate",
        "solver_iterations": solution.n_iter,
        "relaxed_objective": float(np.linalg.norm(_residual(basis, shares @ responses))),
        "violation": _violation(shares),
    }


def iterate(
    problem: Problem, responses: Floats, least_trace: int, eps: float, max_iter: int
) -> Solution:
    basis, (n_rows, width) = problem.factors.basis, responses.shape
    means = responses.mean(axis=0)
    centred = responses - means
    step, weight = STEP * np.sqrt(n_rows), WEIGHT / n_rows
    gain = np.linalg.solve(np.eye(width) / weight + centred.T @ centred, centred.T)
    # The iterates of Q and Z. Each is a solution less its multipliers times the step.
    matrix, mixed = np.full((n_rows, n_rows), 1 / n_rows), np.tile(means, (n_rows, 1))
    for n_iter in range(1, max_iter + 1):
        shares, lift = _meet_bounds(matrix, least_trace)
        residual = _residual(basis, mixed)
        direction = residual / max(float(np.linalg.norm(residual)), step / weight)
        shrunk = mixed - step / weight * direction
        if n_iter % CHECK_EVERY == 0 or n_iter == max_iter:
            prices = (shares - matrix - lift * np.eye(n_rows)) / step
            solution = Solution(shares, direction, lift / step, prices, n_iter)
            if _largest_error(solution, basis, responses, least_trace) <= eps:
                return solution._replace(converged=True)
            problem.tick()
        # Reflect, and project on the equations. `free` is Q less its mean, 1/n.
        free, wanted = _centre_both_ways(2 * shares - matrix), 2 * shrunk - mixed
        free += (wanted - wanted.mean(axis=0) - free @ centred) @ gain
        mixed += RELAXATION * (free @ centred + means - shrunk)
        matrix += RELAXATION * (free + 1 / n_rows - shares)
    return solution


def _meet_bounds(matrix: Floats, least_trace: int) -> tuple[Floats, float]:
    """Project on Q ≥ 0 with the trace bound; also return by how much the diagonal was lifted."""
    totals = np.cumsum(np.sort(matrix.diagonal())[::-1])
    needed = np.min((least_trace - totals) / np.arange(1, len(matrix) + 1))
    lift = max(float(needed), 0.0) if least_trace > 0 else 0.0
    shares = np.maximum(matrix, 0)
    np.fill_diagonal(shares, np.maximum(matrix.diagonal() + lift, 0))
    return shares, lift


def _largest_error(solution: Solution, basis: Floats, responses: Floats, least_trace: int) -> float:
    """The primal residual, dual residual and duality gap, each over the scale that SCS gives it."""
    shares, direction, trace_price, prices, *_ = solution
    objective = float(np.linalg.norm(_residual(basis, shares @ responses)))
    # The unit sums' multipliers take up whatever of this is constant along a row or a column.
    slopes = direction @ responses.T - prices - trace_price * np.eye(len(shares))
    dual_objective = float(slopes.sum()) / len(shares) + trace_price * least_trace
    return max(
        _violation(shares) / (1 + max(objective, 1)),
        float(np.abs(_centre_both_ways(slopes)).max()) / 2,
        abs(objective - dual_objective) / (1 + max(objective, abs(dual_objective))),
    )


def _residual(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)


def _violation(shares: Floats) -> float:
    return max(float(np.abs(shares.sum(axis=axis) - 1).max()) for axis in (0, 1))


def _centre_both_ways(matrix: Floats) -> Floats:
    """In place."""
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    return matrix
