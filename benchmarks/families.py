"""The logistic, Poisson, gamma and Cox families: synthetic coverage, and cost."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy.special import expit
from shared import cases
from shared.mislinking import Setting, mislink
from shared.printing import print_table
from shared.timing import best_time, cost

import unshuffle
from unshuffle.numerics.arrays import Floats

FAMILIES = ("logistic", "poisson", "gamma", "cox")
COEF = np.array([0.7, -0.5, 0.3, 0.0, 0.2])
SETTINGS = [Setting("rate", 0.2), Setting("blocks", 0.75)]


def simulate(family: str, n_rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    design = rng.normal(size=(n_rows, len(COEF)))
    eta = design @ COEF
    if family == "cox":
        event, censoring = rng.exponential(np.exp(-eta)), rng.exponential(2, n_rows)
        return design, np.column_stack([np.minimum(event, censoring), event < censoring])
    draws = {
        "logistic": lambda: rng.random(n_rows) < expit(eta - 0.5),
        "poisson": lambda: rng.poisson(np.exp(eta + 0.5)),
        "gamma": lambda: rng.gamma(3, np.exp(eta) / 3),
    }
    return design, draws[family]().astype(float)


def coverage(instances: int) -> Iterator[list[Any]]:
    for family, setting in product(FAMILIES, SETTINGS):
        results = []
        for seed in range(1000, 1000 + instances):
            rng = np.random.default_rng(seed)
            design, responses = simulate(family, 1000, rng)
            pairing, known = mislink(design, setting, rng)
            fit, moments = (
                unshuffle.fit(design, responses[pairing], method=method, family=family, **known)
                for method in ("soft-em", "moments")
            )
            covered = (
                np.mean(np.diff(np.sign(each.conf_int() - COEF[:, None])) > 0)
                for each in (fit, moments)
            )
            results.append(
                [*covered, *(np.linalg.norm(each.coef - COEF) for each in (fit, moments))]
            )
        own, other, *errors = np.mean(results, axis=0)
        yield [family, setting, f"{own:.1%}", f"{other:.1%}", *(f"{each:.3f}" for each in errors)]


def plain_fit(family: str, design: Floats, responses: Floats) -> Callable[[], object]:
    if family == "cox":
        return lambda: sm.PHReg(responses[:, 0], design, responses[:, 1], ties="efron").fit().bse
    kinds = {
        "logistic": sm.families.Binomial(),
        "poisson": sm.families.Poisson(),
        "gamma": sm.families.Gamma(sm.families.links.Log()),
    }
    return lambda: sm.GLM(responses, sm.add_constant(design), kinds[family]).fit().bse


def own_fit(family: str, design: Floats, responses: Floats) -> object:
    return unshuffle.fit(design, responses, family=family, mismatch_rate=0.2).stderr


def scaling(_: int) -> Iterator[list[str]]:
    for family in FAMILIES:
        costs = []
        for n_rows in (1_000_000, 100_000):
            rng = np.random.default_rng(0)
            design, responses = simulate(family, n_rows, rng)
            responses = responses[cases.cycle(n_rows, 0.2, rng)]
            own_fit(family, design[:5000], responses[:5000])
            # A budget in step with the rows gives both sizes about as many tries.
            costs.append(cost(partial(own_fit, family, design, responses), 1.5e-5 * n_rows))
        (slow, large), (quick, small) = costs
        peer = best_time(plain_fit(family, design, responses), budget=1.5)
        yield [
            family,
            f"{quick:.2f} s",
            f"{quick / peer:.2f}×",
            f"{slow / quick:.1f}×",
            f"{large / small:.1f}×",
        ]


PARTS = {
    "coverage": (
        ["synthetic", "setting", "covered", "by moments", "error", "moments' error"],
        coverage,
    ),
    "scaling": (
        ["synthetic", "100,000 rows", "÷ statsmodels", "time of ten times the rows", "memory"],
        scaling,
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--instances", type=int, default=300)
    arguments = parser.parse_args()
    for part in arguments.parts:
        header, rows = PARTS[part]
        print_table(header, rows(arguments.instances))
