"""The fit that trusts the links."""

from dataclasses import replace

import numpy as np

from unshuffle.blocks import Blocks
from unshuffle.linkage.partners import as_linked
from unshuffle.methods.problem import Estimate, Problem


def fit(problem: Problem) -> Estimate:
    """Return B⁺Y, or a family's usual fit, and the pairing as linked."""
    if problem.is_plain:
        return Estimate(problem.least_squares(problem.responses), problem.identity)
    from unshuffle.methods.moments.regression import Regression

    pairing = problem.linkage.likeliest()
    linked = np.flatnonzero(pairing >= 0)
    if len(linked) <= problem.factors.rank:
        raise ValueError(f"only {len(linked)} links are likelier than not: too few to fit")
    responses = problem.responses[linked]
    regression = Regression(
        replace(
            problem,
            design=problem.design[pairing[linked]],
            responses=responses,
            blocks=Blocks.from_labels(None, len(linked)),
            known=None,
            model=type(problem.family)(responses),
            offset=None if problem.offset is None else problem.offset[pairing[linked]],
        )
    )
    solution = regression.solve(as_linked(regression.columns))
    constant = solution.weights[0] if regression.has_constant else 0.0
    coef = (regression.to_terms @ solution.weights)[1:]
    return Estimate(coef, pairing, solution.n_iter, constant=constant)
