"""The likelihood of the other families: each response is a mixture over its possible partners.

Leaving out that partners are one to one costs some efficiency but no validity, given a sandwich
by cluster (Lindsay, 1988).
"""

from collections.abc import Callable

import numpy as np

from unshuffle import tuning
from unshuffle.families.base import Density, Equation
from unshuffle.inference.combination import Likelihood
from unshuffle.inference.moments import Moments
from unshuffle.inference.solver import newton
from unshuffle.linkage.pairs import Listed
from unshuffle.numerics.arrays import Floats


def maximise(moments: Moments, tick: Callable[[], object]) -> Likelihood | None:
    """Newton's method from the moments, with Louis' (1982) observed information."""
    regression, start = moments.regression, moments.coef
    family, n_rows, index = regression.family, regression.n_responses, regression.predictions(start)
    values = np.hstack([regression.columns, index - regression.columns @ start])
    prior = regression.linkage.prior(regression.scenario)
    chances, values = prior.listed(values, index[:, 0], tuning.POOL_SITES)
    design, offset, firsts = values[:, :-1].copy(), values[:, -1:], chances.indptr[:-1]
    rows = np.repeat(np.arange(n_rows), np.diff(chances.indptr))
    posterior, pulls, log_prior = Listed(chances), Listed(chances.copy()), np.log(chances.data)

    def equation(coef: Floats) -> Equation:
        eta = design @ coef + offset
        for _ in range(family.inner_rounds):
            density = family.density(design, eta, posterior, rows)
            log = density.log + log_prior
            log -= np.maximum.reduceat(log, firsts)[rows]
            np.exp(log, out=log)
            np.divide(log, np.add.reduceat(log, firsts)[rows], out=chances.data)
        complete = family.equation(design, eta, posterior)
        observed = complete.information - _missing_information(design, chances.data, density, pulls)
        # Away from the maximum the curvature can vanish; EM's step is then the safe one.
        least = np.linalg.eigvals(np.linalg.lstsq(complete.information, observed)[0]).real.min()
        tick()
        observed += max(0.01 - least, 0) * 5 * complete.information
        return complete._replace(information=observed)

    solution = newton(equation, start, n_rows, tol=0.02 / np.sqrt(n_rows))
    if not solution.converged:
        return None
    influence = equation(solution.coef).scores(0) @ solution.inverse.T
    return Likelihood(solution.coef, [influence].__getitem__, 0.0, solution.n_iter, True)


def _missing_information(
    design: Floats, chances: Floats, density: Density, pulls: Listed
) -> Floats:
    """Sum over responses the covariance, over partners, of score · z and slope · z, where z is the
    design less the response's centre. `pulls` is work space."""
    ones, values, centres = np.ones((len(design), 1)), pulls.matrix.data, density.centres

    def mean(factor: Floats) -> Floats:
        np.multiply(chances, factor, out=values)
        return pulls.expect(design) - (0 if centres is None else centres * pulls.expect(ones))

    by_score = mean(density.score)
    by_slope = by_score if density.slope is density.score else mean(density.slope)
    values *= density.score
    products = design.T @ (design * pulls.spread(np.ones((len(by_score), 1))))
    if centres is not None:
        cross = centres.T @ pulls.expect(design)
        products += centres.T @ (centres * pulls.expect(ones)) - cross - cross.T
    return products - by_score.T @ by_slope
