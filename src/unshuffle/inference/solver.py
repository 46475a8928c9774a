"""The one solver: Newton's method on an estimating equation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from unshuffle import tuning
from unshuffle.families.family import DivergenceError, Equation
from unshuffle.inference.sample import Sample
from unshuffle.numerics.arrays import Floats, ramp

MAX_STEPS = 60
# Coefficients are per standard deviation of a predictor. Means are exponential, so longer steps
# overshoot; and no finite fit asks for a step as long as RUNAWAY.
LONGEST_STEP, RUNAWAY = 0.8, 60.0


class Solution(NamedTuple):
    coef: Floats
    inverse: Floats  # of the information
    n_iter: int
    converged: bool
    flattening: float = 1.0  # how far the information fell on the way


def newton(
    equation: Callable[[Floats], Equation],
    coef: Floats,
    n_rows: int,
    tol: float = 1e-7,
    max_steps: int = MAX_STEPS,
    longest: float = LONGEST_STEP,
) -> Solution:
    """Step until the coefficients stand still. Failing that, return where the sum was least."""
    step, damping, nearest, least = np.zeros_like(coef), 1.0, None, np.inf
    first = None
    for n_iter in range(1, max_steps + 1):
        total, information, _ = equation(coef)
        inverse, is_flat = _invert(information, n_rows)
        previous, step = step, inverse @ total
        first = first or float(np.linalg.norm(inverse, 2)) + 1e-300
        if np.abs(step).max() <= tol * max(1, np.abs(coef).max()):
            flattening = float(np.linalg.norm(inverse, 2)) / first
            return Solution(coef + step, inverse, n_iter, not is_flat, flattening)
        if nearest is None or np.linalg.norm(total) < least:
            nearest, least = Solution(coef, inverse, n_iter, False), float(np.linalg.norm(total))
        if np.abs(step).max() > RUNAWAY and n_iter > tuning.STEPS_WITHOUT_ROOT:
            break
        is_reversed = np.vdot(step, previous) < -0.5 * np.vdot(previous, previous)
        damping = damping / 2 if is_reversed else min(1.2 * damping, 1.0)
        coef = coef + damping * step / max(1.0, float(np.linalg.norm(step)) / longest)
    assert nearest is not None
    return nearest._replace(n_iter=n_iter)


def solve(sample: Sample) -> Solution:
    """Without a root, come as close to one as possible from the fit that believes the links."""
    regression = sample.regression
    if sample.family.is_linear:
        return _solve_linear(sample, regression.start())
    solution = newton(sample.equation, regression.start(), len(sample.design))
    if solution.converged:
        return solution
    plain = Sample(regression.as_linked().at(missed_rate=0.0))
    start = newton(plain.equation, regression.start(), len(plain.design))
    if not start.converged:
        raise _diverged(plain, start.coef)
    return solve_near(sample, start, 2 * tuning.STEPS_WITHOUT_ROOT)


def solve_near(
    sample: Sample, near: Solution, max_steps: int = tuning.STEPS_WITHOUT_ROOT
) -> Solution:
    if sample.family.is_linear:
        return _solve_linear(sample, near.coef)
    own = newton(sample.equation, near.coef, len(sample.design), 1e-4, max_steps, tuning.SHORT_STEP)
    # Where a root is about to vanish the equation is flat, and its slope says nothing of the error.
    growth = np.linalg.norm(own.inverse, 2) / np.linalg.norm(near.inverse, 2)
    limited = tuning.MOST_FLATTENING * near.inverse
    share = float(ramp(growth / tuning.MOST_FLATTENING, (1, 2)))
    return own._replace(inverse=own.inverse + share * (limited - own.inverse))


def _solve_linear(sample: Sample, coef: Floats) -> Solution:
    """One step is exact, unless the pairs are calibrated on the predictions."""
    n_iter = 1 if sample.is_linear else 4
    for _ in range(n_iter):
        total, information, _ = sample.equation(coef)
        inverse = _invert(information, len(sample.design))[0]
        coef = coef + inverse @ total
    return Solution(coef, inverse, n_iter, True)


def _diverged(sample: Sample, coef: Floats) -> DivergenceError:
    information = sample.equation(coef).information
    values, vectors = np.linalg.eigh(information + information.T)
    is_separated = abs(values[0]) < 1e-4 * len(sample.design)
    cause = sample.family.separation if is_separated else "the fit did not converge"
    direction = vectors[:, 0] if is_separated and values[-1] > 1 else coef[:, 0]
    return DivergenceError(cause, sample.regression.coordinates.to_terms[1:] @ direction)


def _invert(information: Floats, n_rows: int) -> tuple[Floats, bool]:
    """Directions with no information are left alone. Negative weights can make some curve the
    wrong way; those are turned round, so that the step still follows the equation."""
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    kept = np.abs(values) > 1e-11 * max(n_rows, values[-1])
    if kept.all() and values[0] > 0:
        return np.asarray(np.linalg.inv(information), float), False
    return vectors[:, kept] / np.abs(values[kept]) @ vectors[:, kept].T, True
