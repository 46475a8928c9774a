"""ds+: the doubly stochastic relaxation with a trace bound (Slawski, Ben-David and Li, 2020)."""

import numpy as np
from scipy import sparse

from unshuffle.assignment.dense import least_cost_pairing
from unshuffle.methods import convex
from unshuffle.methods.options import Count, Natural, Positive
from unshuffle.methods.problem import Estimate, Problem, ProblemTooLargeError

MAX_VARIABLES = 250_000


def fit(
    problem: Problem, *, k: Natural | None = None, eps: Positive = 1e-3, max_iter: Count = 20_000
) -> Estimate:
    """Minimise ‖Q Y − B X‖_F over X and doubly stochastic Q with trace(Q) ≥ n − k, and round Q.

    Q is block-diagonal. With blocks, `k` defaults to n − s: a uniform shuffle leaves one row of
    each block in place on average. `eps` and `max_iter` go to SCS.
    """
    blocks, basis = problem.blocks, problem.factors.basis
    n_rows, n_responses = problem.responses.shape
    if (n_variables := int(np.sum(blocks.sizes**2))) > MAX_VARIABLES:
        raise ProblemTooLargeError(
            "ds-plus", MAX_VARIABLES, "pairs of rows that share a block", n_variables
        )
    if k is None and blocks.count == 1:
        raise ValueError("ds-plus needs k, a bound on the number of shuffled rows, or blocks")
    k = n_rows - blocks.count if k is None else k
    cp = convex.import_cvxpy()

    # One variable for each entry Q[target, source] inside a block.
    target = np.concatenate([np.repeat(rows, len(rows)) for rows in blocks])
    source = np.concatenate([np.tile(rows, len(rows)) for rows in blocks])
    entry, shape = np.arange(n_variables), (n_rows, n_variables)
    by_target = sparse.csr_array((np.ones(n_variables), (target, entry)), shape)
    by_source = sparse.csr_array((np.ones(n_variables), (source, entry)), shape)
    scaled = problem.responses / (problem.responses.std() or 1.0)
    mixing = sparse.vstack([by_target * column for column in scaled[source].T])
    regression = sparse.kron(sparse.eye_array(n_responses), basis * np.sqrt(n_rows))

    shares, weights = cp.Variable(n_variables, nonneg=True), cp.Variable(regression.shape[1])
    program = cp.Problem(
        cp.Minimize(cp.norm(mixing @ shares - regression @ weights)),
        [
            by_target @ shares == 1,
            by_source @ shares == 1,
            # As a mean, since SCS loosens its tolerance in step with the largest constant.
            cp.sum(shares[entry[target == source]]) / n_rows >= 1 - k / n_rows,
        ],
    )
    details = convex.solve(program, eps, max_iter)

    pairing = np.empty(n_rows, dtype=np.int64)
    for rows, block in zip(
        blocks, np.split(shares.value, np.cumsum(blocks.sizes**2)[:-1]), strict=True
    ):
        pairing[rows] = rows[least_cost_pairing(-block.reshape(len(rows), -1).T.copy())]
    violation = float(np.abs(by_target @ shares.value - 1).max())
    details |= {"k": int(k), "relaxed_objective": float(program.value), "violation": violation}
    optimal = details["solver_status"] == "optimal"
    return Estimate(problem.refit(pairing), pairing, details["solver_iterations"], optimal, details)
