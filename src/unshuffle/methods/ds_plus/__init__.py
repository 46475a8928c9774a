"""ds+: the doubly stochastic relaxation with a trace bound (Slawski, Ben-David and Li, 2020)."""

from typing import Literal

import numpy as np

from unshuffle.errors import ProblemTooLargeError
from unshuffle.methods.ds_plus import admm
from unshuffle.methods.options import Count, Natural, Positive
from unshuffle.methods.problem import Estimate, Problem

# For SCS and ADMM, which store Q.
MAX_VARIABLES = 250_000


def fit(
    problem: Problem,
    *,
    k: Natural | None = None,
    solver: Literal["auto", "scs", "admm", "frank-wolfe"] = "auto",
    eps: Positive = 1e-3,
    max_iter: Count = 20_000,
    gap: Positive = 0.005,
    max_steps: Count = 1_000,
) -> Estimate:
    """Minimise ‖Q Y − B X‖_F over X and doubly stochastic Q with trace(Q) ≥ n − k, and round Q.

    Q is block-diagonal. With blocks, `k` defaults to n − s: a uniform shuffle leaves one row of
    each block in place on average. "auto" takes SCS where it fits, and Frank–Wolfe above that.
    "admm" takes one block, and reaches the stop rule of SCS sooner; `eps` and `max_iter` go to
    both. Frank–Wolfe stops after `max_steps`, or once its duality gap is at most the share `gap`
    of the responses' spread inside the blocks.
    """
    blocks, n_rows = problem.blocks, len(problem.responses)
    n_variables = int(np.sum(blocks.sizes**2))
    if solver in ("scs", "admm") and n_variables > MAX_VARIABLES:
        name, unit = f"ds-plus with {solver.upper()}", "pairs of rows that share a block"
        raise ProblemTooLargeError(name, MAX_VARIABLES, unit, n_variables)
    if solver == "admm" and blocks.count > 1:
        raise ValueError("ds-plus with ADMM takes no blocks; use the solver scs or frank-wolfe")
    if k is None and blocks.count == 1:
        raise ValueError("ds-plus needs k, a bound on the number of shuffled rows, or blocks")
    k = n_rows - blocks.count if k is None else int(k)
    # All solvers report their objective for responses of unit variance.
    scaled = problem.responses / (problem.responses.std() or 1.0)
    # SciPy's solvers are slow to import, and checking a configuration imports this file.
    if solver == "admm":
        pairing, details = admm.solve(problem, scaled, n_rows - k, eps, max_iter)
    elif solver == "frank-wolfe" or n_variables > MAX_VARIABLES:
        from unshuffle.methods.ds_plus import frank_wolfe

        pairing, details = frank_wolfe.solve(problem, scaled, n_rows - k, gap, max_steps)
    else:
        from unshuffle.methods.ds_plus import conic

        pairing, details = conic.solve(problem, scaled, n_rows - k, eps, max_iter)
    n_iter, optimal = details["solver_iterations"], details["solver_status"] == "optimal"
    return Estimate(problem.refit(pairing), pairing, n_iter, optimal, details | {"k": k})
