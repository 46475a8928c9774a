"""The Wald test of several restrictions at once, over a range of scenarios."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from unshuffle.numerics.arrays import Floats
from unshuffle.results.estimates import Estimates


class WaldTest(NamedTuple):
    """`statistic` is chi-squared on `df`; or, if `df_denom` is finite, F on both."""

    statistic: float
    df: int
    df_denom: float
    pvalue: float


def wald_test(contrasts: Estimates, column: int) -> WaldTest:
    """Test that all of one response's contrasts are zero."""
    own, count = contrasts.uncertainty, len(contrasts.names)
    assert own is not None
    centres, covariances = (contrasts.values + own.shifts)[..., column], own.covariances[:, column]
    is_known = np.isfinite(covariances.sum(axis=(1, 2)) + centres.sum(axis=1))
    if not is_known[0]:
        raise ValueError("the test involves a term that the data do not determine")
    if count > own.freedom:
        raise ValueError(
            f"{count} restrictions cannot be tested with the {own.freedom:g} degrees of freedom "
            "that the clusters leave"
        )
    whiten = _whitening(covariances[0])
    distance = _distance(centres[is_known] @ whiten.T, whiten @ covariances[is_known] @ whiten.T)
    if np.isinf(own.freedom):
        return WaldTest(distance**2, count, np.inf, float(chdtrc(count, distance**2)))
    statistic = distance**2 / count
    return WaldTest(statistic, count, own.freedom, float(fdtrc(count, own.freedom, statistic)))


def _whitening(covariance: Floats) -> Floats:
    # By way of the correlations, so that the terms' units do not decide the rank.
    errors = np.sqrt(np.diag(covariance).clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    if values[0] <= 1e-13:
        raise ValueError(
            "the restrictions' covariance is singular: leave out any that follows from the others"
        )
    return (vectors / np.sqrt(values)).T / errors


def _distance(centres: Floats, covariances: Floats) -> float:
    """Return the largest z that one combination of the contrasts has in every scenario.

    The test then rejects if zero is outside the convex hull of the scenarios' confidence regions,
    as an interval spans their intervals. With one scenario, z² is Wald's statistic.
    """
    from scipy.optimize import minimize

    def scores(direction: Floats) -> Floats:
        return centres @ direction / np.sqrt(direction @ covariances @ direction)

    size = float(np.linalg.norm(centres[0]))
    if size == 0:
        return 0.0
    # The first scenario's best direction, and those at right angles to it.
    best, across = centres[0] / size, np.linalg.svd(centres[:1])[2][1:]
    least = scores(best).min()
    found = minimize(
        lambda point: -point[0],
        np.append(least / size, np.zeros(len(across))),
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda point: scores(best + point[1:] @ across) / size - point[0],
        },
        tol=1e-12,
    )
    # Any direction gives a valid test, so a search that stops early only loses power.
    return float(np.nanmax([0.0, least, scores(best + found.x[1:] @ across).min()]))
