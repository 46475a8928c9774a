"""Between a method's `Problem` and `Estimate`, and the inference core."""

from typing import Any

from unshuffle.inference.analysis import Analysis
from unshuffle.inference.regression import Coordinates, Regression
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.numerics.arrays import Indices


def as_regression(problem: Problem) -> Regression:
    design, family = problem.design, problem.family
    coordinates = Coordinates(problem.factors, len(design), problem.design_means, family)
    columns = coordinates.columns(design)
    return Regression(columns, problem.offset, coordinates, family, problem.linkage, problem.study)


def as_estimate(
    analysis: Analysis, pairing: Indices | None = None, cautions: tuple[str, ...] = (), **rest: Any
) -> Estimate:
    coordinates, solution = analysis.regression.coordinates, analysis.moments.solution
    rest = {"n_iter": solution.n_iter, "converged": solution.converged} | rest
    return Estimate(
        (coordinates.to_terms @ analysis.coef)[1:],
        pairing,
        cautions=analysis.cautions + cautions,
        analysis=analysis,
        constant=analysis.coef[0] if coordinates.has_constant else 0.0,
        **rest,
    )
