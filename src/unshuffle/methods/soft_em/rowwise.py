"""The default fit of any other model: each response is a mixture over its possible partners.

Leaving out that partners are one to one costs some efficiency but no validity, given a sandwich
by cluster (Lindsay, 1988).
"""

from dataclasses import replace

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.families.base import Density, Equation
from unshuffle.linkage.partners import Edges, Partners
from unshuffle.methods.moments.adjusted import SHAPE_FREE, Adjusted, hear
from unshuffle.methods.moments.regression import Regression, Solution
from unshuffle.methods.moments.sandwich import cluster_totals
from unshuffle.methods.problem import DivergenceError, Estimate, Problem
from unshuffle.methods.soft_em import choice

# A large pool is condensed, to about this many pairs in all and within these bounds a response.
PAIRS, FEWEST_SITES, MOST_SITES = 100_000, 8, 32
# Past this share of the way, the moments are taken outright.
MOSTLY = 0.8
MAX_ROWS = 50_000


def fit(problem: Problem) -> Estimate:
    hearing = hear(problem, trusts_shape=problem.family.is_linear)
    moments = Adjusted.at(Regression(problem), hearing.belief)
    if moments.partners.shares.shape[1] == 0:
        return moments.estimate(hearing, choice.AS_LINKED)
    if problem.family.is_linear or moments.belief.grounds.is_assumed:
        return moments.estimate(hearing, SHAPE_FREE)
    regression, belief, partners = moments.regression, hearing.belief, moments.partners
    has_retreated = moments.belief.doubt < belief.doubt
    if len(problem.responses) > MAX_ROWS and not has_retreated:
        return moments.estimate(
            hearing, "since on so many rows a model's bias would outweigh its gain"
        )
    if has_retreated:
        partners = regression.partners(belief.linkage, belief.doubt, moments.solution.weights)
    try:
        solution = maximise(regression, partners, moments.solution.weights)
    except DivergenceError:
        return moments.estimate(hearing, choice.DISAGREES)
    reason = "since the moments have no finite solution"
    if not has_retreated:
        solution, share = _blend(solution, moments.solution, regression.slopes)
        if share > MOSTLY:
            return moments.estimate(hearing, choice.DISAGREES)
        reason = f"moved {share:.0%} of the way toward the moments"
    estimate = moments.improved(belief, solution).estimate(hearing, reason)
    return replace(estimate, details=estimate.details | {"relied_on": "likelihood"})


def maximise(regression: Regression, partners: Partners, start: Floats) -> Solution:
    """Newton's method, with Louis' (1982) observed information."""
    family, n_rows = regression.family, len(regression.family.responses)
    sites = int(np.clip(PAIRS // n_rows, FEWEST_SITES, MOST_SITES))
    prior, columns = partners.listed(regression.eta(partners.design, start)[:, 0], sites)
    design, firsts = np.ascontiguousarray(columns[:, : regression.size]), prior.indptr[:-1]
    rows = np.repeat(np.arange(n_rows), np.diff(prior.indptr))
    posterior, pulls, log_prior = Edges(prior), Edges(prior.copy()), np.log(prior.data)

    def equation(weights: Floats) -> Equation:
        eta = regression.eta(columns, weights)
        for _ in range(family.inner_rounds):
            density = family.density(design, eta, posterior, rows)
            log = density.log
            log += log_prior
            log -= np.maximum.reduceat(log, firsts)[rows]
            np.exp(log, out=log)
            np.divide(log, np.add.reduceat(log, firsts)[rows], out=prior.data)
        complete = family.likelihood_equation(design, eta, posterior)
        missing = _missing_information(design, prior.data, density, pulls)
        observed = complete.information - missing
        # Away from the maximum the curvature can vanish; EM's step is then the safe one.
        least = np.linalg.eigvals(np.linalg.solve(complete.information, observed)).real.min()
        return complete._replace(
            information=observed + max(0.01 - least, 0) * 5 * complete.information
        )

    return regression.newton(equation, start, partners.clusters, tol=0.02 / np.sqrt(n_rows))


def _missing_information(design: Floats, chances: Floats, density: Density, pulls: Edges) -> Floats:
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


def _blend(likelihood: Solution, moments: Solution, slopes: slice) -> tuple[Solution, float]:
    """Move toward the moments by the share of the two fits' gap that may be the model's bias.

    It is the squared gap over itself plus its variance: about a half if the model holds.
    """
    own, other = (each.influence * each.equation.residuals for each in (likelihood, moments))
    noise = np.sum(cluster_totals((other - own)[:, slopes], moments.clusters, None) ** 2)
    gap = moments.weights - likelihood.weights
    squares = float(np.sum(gap[slopes] ** 2))
    share = squares / (squares + float(noise) + 1e-300)
    pulls = Equation(own + share * (other - own), np.ones((len(own), 1)), np.eye(len(gap)))
    return replace(likelihood, weights=likelihood.weights + share * gap, equation=pulls), share
