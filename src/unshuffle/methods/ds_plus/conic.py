"""The ds+ program for cvxpy and SCS, with one variable for each entry of Q inside a block."""

from typing import Any

import numpy as np
from scipy import sparse

from unshuffle.assignment.dense import least_cost_pairing
from unshuffle.methods import convex
from unshuffle.methods.problem import Problem
from unshuffle.numerics.arrays import Floats, Indices


def solve(
    problem: Problem, responses: Floats, least_trace: int, eps: float, max_iter: int
) -> tuple[Indices, dict[str, Any]]:
    """Return the pairing nearest to the solution, and the solver's account."""
    cp = convex.import_cvxpy()
    blocks, (n_rows, width) = problem.blocks, responses.shape
    target = np.concatenate([np.repeat(rows, len(rows)) for rows in blocks])
    source = np.concatenate([np.tile(rows, len(rows)) for rows in blocks])
    entry, shape = np.arange(len(target)), (n_rows, len(target))
    by_target = sparse.csr_array((np.ones(len(entry)), (target, entry)), shape)
    by_source = sparse.csr_array((np.ones(len(entry)), (source, entry)), shape)
    mixing = sparse.vstack([by_target * column for column in responses[source].T])
    # This change of variables leaves the program as it is. It ties each coefficient to two
    # responses, so that SCS eliminates the coefficients last and its factor stays sparse.
    tied = np.eye(width) + 1e-3 * np.roll(np.eye(width), 1, axis=0)
    regression = sparse.kron(tied, problem.factors.basis * np.sqrt(n_rows), format="csr")

    shares, weights = cp.Variable(len(entry), nonneg=True), cp.Variable(regression.shape[1])
    program = cp.Problem(
        cp.Minimize(cp.norm(mixing @ shares - regression @ weights)),
        [
            by_target @ shares == 1,
            by_source @ shares == 1,
            # As a mean, since SCS loosens its tolerance in step with the largest constant.
            cp.sum(shares[entry[target == source]]) / n_rows >= least_trace / n_rows,
        ],
    )
    # SCS factors anew each time that it adapts its scale, which on these programs ends near 1.
    details = convex.solve(program, eps, max_iter, scale=1.0)

    pairing = np.empty(n_rows, dtype=np.int64)
    parts = np.split(shares.value, np.cumsum(blocks.sizes**2)[:-1])
    for rows, block in zip(blocks, parts, strict=True):
        pairing[rows] = rows[least_cost_pairing(-block.reshape(len(rows), -1).T.copy())]
    violation = float(np.abs(by_target @ shares.value - 1).max())
    return pairing, details | {"relaxed_objective": float(program.value), "violation": violation}
