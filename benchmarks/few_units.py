"""How often a 95% interval covers when a coefficient rests on few rows or clusters.

All data is synthetic and rightly linked. "HC0" is the usual robust interval, by statsmodels.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import statsmodels.api as sm
from scipy.special import expit
from shared.printing import print_table

import unshuffle
from unshuffle.numerics.arrays import Floats

THEIR_FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "logistic": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
}


class Draw(NamedTuple):
    x: Floats
    responses: Floats
    slope: float
    family: str
    clusters: Any = None


def responses_of(kind: str, eta: Floats, rng: np.random.Generator) -> tuple[Floats, str]:
    """Return the responses, and their family."""
    if kind == "trials":
        successes = rng.binomial(100, expit(eta))
        return np.column_stack([successes, 100 - successes]), "logistic"
    if kind == "counts":
        return rng.poisson(30 * np.exp(eta)).astype(float), "poisson"
    if kind == "costs":
        return rng.gamma(3, np.exp(eta)), "gamma"
    if kind == "survival":
        return np.column_stack([rng.exponential(np.exp(-eta)), np.ones(len(eta))]), "cox"
    return eta + rng.normal(size=len(eta)), "gaussian"


def few_rows(n_rows: int, kind: str, rng: np.random.Generator) -> Draw:
    dose = np.linspace(-1.5, 1.5, n_rows)
    responses, family = responses_of(kind, 0.5 * dose, rng)
    return Draw(dose, responses, 0.5, family)


def rare_level(kind: str, rng: np.random.Generator) -> Draw:
    responses, family = responses_of(kind, np.zeros(100), rng)
    return Draw(1.0 * (np.arange(100) < 2), responses, 0.0, family)


def two_treated(kind: str, rng: np.random.Generator) -> Draw:
    clusters = np.arange(400) // 20
    responses, family = responses_of(kind, 0.4 * rng.normal(size=20)[clusters], rng)
    return Draw(1.0 * (clusters < 2), responses, 0.0, family, clusters)


KINDS = "measurements", "trials", "counts", "costs", "survival"
DESIGNS: dict[str, Callable[[np.random.Generator], Draw]] = {
    **{
        f"{n} rows of {kind}": partial(few_rows, n, kind) for kind in KINDS[1:3] for n in (4, 8, 20)
    },
    **{f"a level of 2 rows in 100, {kind}": partial(rare_level, kind) for kind in KINDS},
    **{f"2 treated clusters of 20, {kind}": partial(two_treated, kind) for kind in KINDS},
}


def usual_interval(draw: Draw) -> Floats:
    if draw.family == "cox":
        return np.full(2, np.nan)
    model = sm.GLM(draw.responses, sm.add_constant(draw.x), THEIR_FAMILIES[draw.family])
    if draw.clusters is None:
        return model.fit(cov_type="HC0").conf_int()[1]
    return model.fit(cov_type="cluster", cov_kwds={"groups": draw.clusters}).conf_int()[1]


def scores(design: Callable[[np.random.Generator], Draw], seeds: range) -> Iterator[list[float]]:
    for seed in seeds:
        draw = design(np.random.default_rng(seed))
        known = {"family": draw.family, "clusters": draw.clusters, "mismatch_rate": 0}
        try:
            fit = unshuffle.fit(draw.x, draw.responses, **known)
        except unshuffle.SeparationError:
            continue
        (low, high), (their_low, their_high) = fit.conf_int()[0], usual_interval(draw)
        theirs = np.nan if np.isnan(their_low) else their_low < draw.slope < their_high
        error, freedom = fit.coef[0] - draw.slope, fit.estimates.freedom[-1]
        yield [theirs, low < draw.slope < high, high - low, error, freedom]


def summarise(title: str, seeds: range) -> list[str]:
    theirs, ours, widths, errors, freedom = np.array([*scores(DESIGNS[title], seeds)]).T
    width = np.median(widths) / np.ptp(np.quantile(errors, [0.025, 0.975]))
    usual = "" if np.isnan(theirs).any() else f"{theirs.mean():.3f}"
    return [
        title,
        f"{len(ours)}",
        usual,
        f"{ours.mean():.3f}",
        f"{width:.1f}×",
        f"{np.median(freedom):.1f}",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    seeds = range(parser.parse_args().draws)
    header = ["design", "draws", "HC0 covers", "covered", "width ÷ the estimates' 95% range", "df"]
    print_table(header, (summarise(title, seeds) for title in DESIGNS))
