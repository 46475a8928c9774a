"""ds+: the doubly stochastic relaxation with a trace bound (Slawski, Ben-David and Li, 2020)."""

from typing import Literal

import numpy as np

from unshuffle.methods.options import Count, Natural, Positive
from unshuffle.methods.problem import Estimate, Problem, ProblemTooLargeError

MAX_SCS_VARIABLES = 250_000


def fit(
    problem: Problem,
    *,
    k: Natural | None = None,
    solver: Literal["auto", "scs", "frank-wolfe"] = "auto",
    eps: Positive = 1e-3,
    max_iter: Count = 20_000,
    gap: Positive = 0.005,
    max_steps: Count = 1_000,
) -> Estimate:
    """Minimise ‖Q Y − B X‖_F over X and doubly stochastic Q with trace(Q) ≥ n − k, and round Q.

    Q is block-diagonal. With blocks, `k` defaults to n − s: a uniform shuffle leaves one row of
    each block in place on average. "auto" takes SCS where it fits, and Frank–Wolfe above that.
    `eps` and `max_iter` go to SCS. Frank–Wolfe stops after `max_steps`, or once its duality gap is
    at most the share `gap` of the responses' spread inside the blocks.
    """
    # SciPy's solvers are slow to import, and checking a configuration imports this file.
    from unshuffle.methods.ds_plus import conic, frank_wolfe

    blocks, n_rows = problem.blocks, len(problem.responses)
    n_variables = int(np.sum(blocks.sizes**2))
    if solver == "scs" and n_variables > MAX_SCS_VARIABLES:
        unit = "pairs of rows that share a block"
        raise ProblemTooLargeError("ds-plus with SCS", MAX_SCS_VARIABLES, unit, n_variables)
    if k is None and blocks.count == 1:
        raise ValueError("ds-plus needs k, a bound on the number of shuffled rows, or blocks")
    k = n_rows - blocks.count if k is None else int(k)
    # Both solvers report their objective for responses of unit variance.
    scaled = problem.responses / (problem.responses.std() or 1.0)
    if solver == "frank-wolfe" or n_variables > MAX_SCS_VARIABLES:
        pairing, details = frank_wolfe.solve(problem, scaled, n_rows - k, gap, max_steps)
    else:
        pairing, details = conic.solve(problem, scaled, n_rows - k, eps, max_iter)
    n_iter, optimal = details["solver_iterations"], details["solver_status"] == "optimal"
    return Estimate(problem.refit(pairing), pairing, n_iter, optimal, details | {"k": k})
