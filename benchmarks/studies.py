"""Study designs on real tables, each scored against its whole table as the population."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import formulaic
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit
from shared import cases
from shared.printing import print_table
from shared.timing import best_time, cost

import unshuffle
from unshuffle.numerics.arrays import Floats

Scores = Iterator[dict[str, float]]
BOTH_RECORDS = [
    ("AER/CPS1988", "np.log(wage) ~ education + experience + ethnicity", ["experience"], None),
    ("ISLR/Wage", "wage ~ age*jobclass + education", ["age"], None),
    (
        "AER/HousePrices",
        "price ~ lotsize + bedrooms + bathrooms + stories",
        ["bathrooms", "stories"],
        None,
    ),
    ("wooldridge/mroz", "inlf ~ educ + exper + kidslt6", ["exper"], "logistic"),
    ("AER/NMES1988", "visits ~ chronic + school + age", ["chronic"], "poisson"),
]
REGISTERS = [
    ("survival/flchain", "futime", 3000, "age + sex + np.log(kappa)"),
    ("survival/rotterdam", "dtime", 1800, "age + np.log1p(nodes) + grade"),
]
# The log odds of being linked, for each standard deviation of a column.
UNLINKED = [
    (cases.Case("AER/CASchools", "read", "english + expenditure"), {"lunch": -1.0}),
    (
        cases.Case("AER/HousePrices", "price", "bedrooms + stories"),
        {"lotsize": 0.9, "bathrooms": 0.6},
    ),
]


def _terms(formula: str, table: pd.DataFrame) -> Floats:
    return np.asarray(formulaic.model_matrix(formula.split("~")[-1], table), float)[:, 1:]


def both_records(rng: np.random.Generator) -> Scores:
    for data, formula, moving, family in BOTH_RECORDS:
        table = cases.read(data)
        response = formula.split("~")[0].strip().removeprefix("np.log(").rstrip(")")
        sample = table.sample(3000, replace=True, random_state=rng, ignore_index=True)
        record = [response, *moving]
        sample[record] = sample[record].to_numpy()[cases.cycle(3000, 0.2, rng)]
        whole = unshuffle.fit_formula(formula, table, method="naive", family=family)
        known = {"mismatch_rate": 0.2, "with_response": moving, "family": family}
        fit = unshuffle.fit_formula(formula, sample, **known)
        yield cases.score(np.asarray(whole.encode(table)), fit, whole.coef)


def schools(rng: np.random.Generator) -> Scores:
    table = cases.read("mlmRev/Exam")
    design, marks = _terms("standLRT + schavg + sex", table), table["normexam"].to_numpy()
    drawn = rng.choice(table["school"].unique(), 120)
    pupils = [np.flatnonzero(table["school"] == school) for school in drawn]
    rows, clusters = np.concatenate(pupils), np.repeat(np.arange(120), list(map(len, pupils)))
    weights = np.where(marks[rows] > np.median(marks), 3.0, 1.0)
    kept = rng.random(len(rows)) < 1 / weights
    rows, pairing = rows[kept], cases.cycle(kept.sum(), 0.15, rng)
    known = {"weights": weights[kept][pairing], "clusters": clusters[kept], "mismatch_rate": 0.15}
    fit = unshuffle.fit(design[rows], marks[rows][pairing], with_response=["weights"], **known)
    yield cases.score(design, fit, unshuffle.fit(design, marks, method="naive").coef)


def missed_events(rng: np.random.Generator) -> Scores:
    for data, time, end, predictors in REGISTERS:
        table = cases.read(data)
        table = table[(table[time] >= end) | (table["death"] == 1)]
        design, times = _terms(predictors, table), table[time].to_numpy(float).clip(None, end)
        died = ((table["death"] == 1) & (table[time] <= end)).to_numpy(float)
        rows = rng.integers(len(table), size=4000)
        rates = np.where(design[rows, 0] > design[:, 0].mean(), 0.1, 0.4)
        found = died[rows] * (rng.random(4000) >= rates)
        seen = np.column_stack([np.where(found, times[rows], end), found])
        for family, whole, own, more in (
            ("logistic", died, found, {}),
            ("cox", np.column_stack([times, died]), seen, {"follow_up": end}),
        ):
            known = {"missed_rate": rates, "mismatch_rate": 0, "family": family} | more
            target = unshuffle.fit(design, whole, method="naive", family=family).coef
            yield cases.score(design, unshuffle.fit(design[rows], own, **known), target)


def unlinked_rows(rng: np.random.Generator) -> Scores:
    for case, log_odds in UNLINKED:
        (design, responses), columns = cases.matrices(case), cases.read(case.data)[[*log_odds]]
        chances = expit((columns - columns.mean()) / columns.std() @ pd.Series(log_odds))
        rows = rng.integers(len(design), size=8000)
        seen = np.where(rng.random(8000) < chances.to_numpy()[rows], responses[rows], np.nan)
        fit = unshuffle.fit(design[rows], seen, unlinked=columns.iloc[rows], mismatch_rate=0)
        yield cases.score(design, fit, unshuffle.fit(design, responses, method="naive").coef)


STUDIES: dict[str, Callable[[np.random.Generator], Scores]] = {
    "both": both_records,
    "schools": schools,
    "missed": missed_events,
    "unlinked": unlinked_rows,
}


def accuracy(names: list[str], seeds: range) -> Iterator[list[str]]:
    for name in names:
        drawn = (each for seed in seeds for each in STUDIES[name](np.random.default_rng(seed)))
        means = pd.DataFrame(drawn).mean()
        yield [name, *(f"{means[key]:.3f}" for key in ("naive", "error", "covered", "width"))]


def survey(n_rows: int) -> dict[str, Any]:
    """A synthetic weighted sample, in clusters of 20."""
    rng = np.random.default_rng(0)
    design = rng.normal(size=(n_rows, 5))
    responses = (design.sum(axis=1) + rng.normal(size=n_rows))[cases.cycle(n_rows, 0.2, rng)]
    study = {"weights": rng.uniform(1, 3, n_rows), "clusters": np.arange(n_rows) // 20}
    return {"design": design, "responses": responses, **study}


def scaling() -> Iterator[list[str]]:
    def own(data: dict[str, Any]) -> object:
        return unshuffle.fit(**data, mismatch_rate=0.2).stderr

    def peer(data: dict[str, Any]) -> object:
        model = sm.WLS(data["responses"], sm.add_constant(data["design"]), data["weights"])
        return model.fit(cov_type="cluster", cov_kwds={"groups": data["clusters"]}).bse

    (quick, small), (slow, large) = (cost(partial(own, survey(n)), 2) for n in (10**5, 10**6))
    ratios = quick / best_time(partial(peer, survey(10**5)), 2), slow / quick, large / small
    yield [f"{quick:.2f} s", *(f"{each:.1f}×" for each in ratios)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*STUDIES, "scaling"])
    parser.add_argument("--draws", type=int, default=150)
    arguments = parser.parse_args()
    chosen = [name for name in arguments.parts if name in STUDIES]
    header = ["study", "plain fit's error", "error", "covered", "width"]
    print_table(header, accuracy(chosen, range(100, 100 + arguments.draws)))
    if "scaling" in arguments.parts:
        header = ["100,000 synthetic rows", "÷ statsmodels", "time of ten times the rows", "memory"]
        print_table(header, scaling())
