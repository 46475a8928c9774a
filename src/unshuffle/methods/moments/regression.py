"""Solve a family's estimating equation under a linkage, by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.families.base import Equation
from unshuffle.linkage.base import Linkage
from unshuffle.linkage.partners import Partners, Remembering
from unshuffle.methods.contrasts import Contrasts
from unshuffle.methods.moments.sandwich import cluster_totals
from unshuffle.methods.problem import DivergenceError, Problem

MAX_STEPS = 60
# Weights are per standard deviation of a predictor, so this is far beyond any finite fit.
RUNAWAY = 60.0


@dataclass(frozen=True)
class Solution:
    """Weights on the columns of a `Regression`, and the equation that they solve."""

    weights: Floats
    equation: Equation
    clusters: Indices
    n_iter: int

    @cached_property
    def inverse(self) -> Floats:
        return invert(self.equation)

    @cached_property
    def influence(self) -> Floats:
        """Each response's pull on the weights, for a unit of its residual."""
        return self.equation.instruments @ self.inverse.T

    def covariance(self, is_linear: bool) -> Floats:
        """The sandwich, for each response."""
        instruments, residuals, _ = self.equation
        leverage = np.einsum("ij,ij->i", self.influence, instruments) if is_linear else None
        totals = (
            cluster_totals(self.influence * each[:, None], self.clusters, leverage)
            for each in residuals.T
        )
        return np.array([each.T @ each for each in totals])


class Regression:
    """A problem's design as columns of unit variance: constant, basis, context, offset."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.family, n_rows = problem, problem.family, len(problem.design)
        self.has_constant = problem.design_means is not None and self.family.has_intercept
        basis = problem.factors.basis
        context = None
        if self.family.is_linear and self.has_constant:
            context = problem.linkage.context(basis)
        parts = [np.ones((n_rows, int(self.has_constant))), basis * np.sqrt(n_rows)]
        parts += [each for each in (context, problem.offset) if each is not None]
        self.columns, self.has_context = np.column_stack(parts), context is not None
        self.size = self.columns.shape[1] - (problem.offset is not None)
        self.slopes = slice(int(self.has_constant), self.has_constant + basis.shape[1])
        self.contrasts = Contrasts(problem)
        self.to_terms = np.zeros((len(self.contrasts.matrix), self.size))
        self.to_terms[0, 0] = self.has_constant
        self.to_terms[:, self.slopes] = self.contrasts.matrix * np.sqrt(n_rows)

    def eta(self, columns: Floats, weights: Floats) -> Floats:
        eta = columns[:, : self.size] @ weights
        return eta if columns.shape[1] == self.size else eta + columns[:, self.size :]

    def start(self) -> Floats:
        width = self.family.responses.shape[1] if self.family.is_linear else 1
        weights = np.zeros((self.size, width))
        if self.has_constant:
            typical = 0.0 if self.problem.offset is None else np.median(self.problem.offset)
            weights[0] = self.family.start() - typical
        return weights

    def partners(self, linkage: Linkage, doubt: float, guide: Floats | None = None) -> Partners:
        index = None if guide is None or self.family.is_linear else self.eta(self.columns, guide)
        return linkage.partners(self.columns, doubt, None if index is None else index[:, 0])

    def solve(self, partners: Partners, start: Floats | None = None) -> Solution:
        """Find the root of the moment equation."""
        design = np.ascontiguousarray(partners.design[:, : self.size])
        prior = Remembering(partners, design)

        def equation(weights: Floats) -> Equation:
            return self.family.moment_equation(design, self.eta(partners.design, weights), prior)

        return self.newton(equation, self.start() if start is None else start, partners.clusters)

    def newton(
        self,
        equation: Callable[[Floats], Equation],
        weights: Floats,
        clusters: Indices,
        tol: float = 1e-8,
    ) -> Solution:
        current, step, damping = equation(weights), np.zeros_like(weights), 1.0
        for n_iter in range(1, MAX_STEPS + 1):
            previous, step = step, invert(current) @ (current.instruments.T @ current.residuals)
            self.problem.tick()
            if self.family.is_linear:
                return Solution(weights + step, equation(weights + step), clusters, 1)
            if np.abs(step).max() <= tol:
                if _is_flat(current):
                    break
                return Solution(weights + step, current, clusters, n_iter)
            # Far from the root a full step overshoots, since means are exponential.
            moves = np.abs(self.columns[:: 1 + len(self.columns) // 2000, : self.size] @ step)
            is_reversed = np.vdot(step, previous) < -0.5 * np.vdot(previous, previous)
            damping = damping / 2 if is_reversed else min(1.2 * damping, 1.0)
            weights = weights + damping * step / max(1.0, float(np.quantile(moves, 0.99)) / 2)
            if np.abs(weights[self.slopes]).max() > RUNAWAY:
                break
            current = equation(weights)
        values, vectors = np.linalg.eigh(current.information + current.information.T)
        is_separated = abs(values[0]) < 1e-4 * len(self.columns)
        cause = self.family.separation if is_separated else "the fit did not converge"
        direction = vectors[:, 0] if _is_flat(current) and values[-1] > 1 else step[:, 0]
        raise DivergenceError(cause, self.to_terms[1:] @ direction)


def invert(equation: Equation) -> Floats:
    """Directions about which the responses say nothing are left at zero."""
    left, singular, right = np.linalg.svd(equation.information)
    kept = singular > 1e-11 * max(len(equation.residuals), singular[0])
    return (right[kept].T / singular[kept]) @ left[:, kept].T


def _is_flat(equation: Equation) -> bool:
    singular = np.linalg.svd(equation.information, compute_uv=False)
    return bool(singular[-1] <= 1e-11 * max(len(equation.residuals), singular[0]))
