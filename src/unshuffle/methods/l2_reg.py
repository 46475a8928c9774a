"""ℓ₂-regularised regression with a row-sparse outlier term (Slawski, Ben-David and Li, 2020)."""

from typing import Any, Literal

import numpy as np

from unshuffle.errors import ProblemTooLargeError
from unshuffle.methods import convex
from unshuffle.methods.options import Count, Positive
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.numerics.arrays import Floats

MAX_SCS_ENTRIES = 5_000_000


def fit(
    problem: Problem,
    *,
    penalty: Literal["rows", "frobenius"] = "rows",
    penalty_scale: Positive = 1.0,
    solver: Literal["irls", "scs"] = "irls",
    tol: Positive = 1e-8,
    max_iter: Count = 10_000,
) -> Estimate:
    """Minimise ‖Y − B X − √n Ξ‖²_F / (2nm) + λ Σᵢ ‖Ξᵢ‖₂, then match to B X and refit.

    λ is `penalty_scale` · σ̂/√(nm), with σ̂² the naive fit's mean squared residual.
    `penalty="frobenius"` puts λ‖Ξ‖_F in place of the sum. `solver` is "irls" or "scs".
    """
    basis, responses = problem.factors.basis, problem.responses
    weights = basis.T @ responses
    sigma = float(np.sqrt(np.mean((responses - basis @ weights) ** 2)))
    # In units of σ̂, the program is a Huber loss on the residual's row norms with this threshold.
    threshold = penalty_scale * np.sqrt(responses.shape[1])
    details: dict[str, Any] = {}
    n_iter, converged = 1, True
    if sigma > 0 and solver == "scs":
        weights, details = _solve_conic(basis, responses / sigma, threshold, penalty, tol, max_iter)
        weights = weights * sigma
        n_iter, converged = details["solver_iterations"], details["solver_status"] == "optimal"
    elif sigma > 0 and penalty == "rows":
        weights, n_iter, converged = _reweight(problem, sigma * threshold, tol, max_iter)
    # Otherwise the loss rises with ‖Y − B X‖_F alone, and the naive fit is the answer.
    pairing = problem.match(basis @ weights)
    details["first_stage_coef"] = problem.factors.to_coef @ weights
    return Estimate(problem.refit(pairing), pairing, n_iter, converged, details)


def _reweight(
    problem: Problem, threshold: float, tol: float, max_iter: int
) -> tuple[Floats, int, bool]:
    basis, responses = problem.factors.basis, problem.responses
    weights = basis.T @ responses
    for n_iter in range(1, max_iter + 1):
        norms = np.linalg.norm(responses - basis @ weights, axis=1)
        weighted = basis * (threshold / np.maximum(norms, threshold))[:, None]
        previous, weights = weights, np.linalg.solve(weighted.T @ basis, weighted.T @ responses)
        problem.tick()
        if np.linalg.norm(weights - previous) <= tol * np.linalg.norm(responses):
            return weights, n_iter, True
    return weights, max_iter, False


def _solve_conic(
    basis: Floats, responses: Floats, threshold: float, penalty: str, eps: float, max_iter: int
) -> tuple[Floats, dict[str, Any]]:
    if (entries := basis.size * responses.shape[1]) > MAX_SCS_ENTRIES:
        raise ProblemTooLargeError("l2-reg with SCS", MAX_SCS_ENTRIES, "entries n·d·m", entries)
    cp = convex.import_cvxpy()
    weights = cp.Variable((basis.shape[1], responses.shape[1]))
    outliers = cp.Variable(responses.shape)
    size = cp.sum(cp.norm(outliers, 2, axis=1)) if penalty == "rows" else cp.norm(outliers, "fro")
    loss = cp.sum_squares(responses - basis @ weights - outliers) / 2
    status = convex.solve(cp.Problem(cp.Minimize(loss + threshold * size)), eps, max_iter)
    return weights.value, status
