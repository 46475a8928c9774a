"""Real linkers' candidate pairs, from five matching benchmarks whose true pairs are known.

    python benchmarks/linkers.py FOLDER    # with abt-buy.csv and the others

Each table has the columns unique_id_l, unique_id_r, x, y, match_probability and correct. The real
columns go with the titles that were compared. The unrelated ones are synthetic, as when people are
linked on names. "Noisy" adds synthetic normal noise of 1.5 standard deviations to each real y.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from shared.printing import print_table

import unshuffle

TABLES = ("abt-buy", "amazon-google", "imdb-tvdb", "tmdb-tvdb", "tmdb-tvdb-seasons")
Columns = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]
Fitter = Callable[[pd.DataFrame, np.random.Generator], unshuffle.Fit]


def as_they_are(pairs: pd.DataFrame, _: np.random.Generator) -> pd.DataFrame:
    return pairs


def unrelated(pairs: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """x is standard normal. y is the true partner's x, or a fresh one, plus noise of sd 0.5."""
    x, fresh = (
        pd.Series(rng.normal(size=pairs[ids].nunique()), pairs[ids].unique())
        for ids in ("unique_id_l", "unique_id_r")
    )
    partners = pairs[pairs["correct"] == 1].groupby("unique_id_r")["unique_id_l"].first()
    y = partners.map(x).reindex(fresh.index).fillna(fresh) + rng.normal(0, 0.5, len(fresh))
    return pairs.assign(x=pairs["unique_id_l"].map(x), y=pairs["unique_id_r"].map(y))


def with_noise(pairs: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    responses = pairs.groupby("unique_id_r")["y"].first()
    noisy = responses + 1.5 * responses.std() * rng.normal(size=len(responses))
    return pairs.assign(y=pairs["unique_id_r"].map(noisy))


def fit_candidates(pairs: pd.DataFrame, _: np.random.Generator) -> unshuffle.Fit:
    design = pairs.groupby("unique_id_l")["x"].first()
    responses = pairs.groupby("unique_id_r")["y"].first()
    links = pairs[["unique_id_l", "unique_id_r", "match_probability"]]
    return unshuffle.fit(design, responses, links=links)


def fit_reviewed(pairs: pd.DataFrame, rng: np.random.Generator) -> unshuffle.Fit:
    """One table of each left record's likeliest candidate, with 150 of its links reviewed."""
    best = pairs.loc[pairs.groupby("unique_id_l")["match_probability"].idxmax()]
    review = best["correct"].where(rng.permutation(len(best)) < 150)
    return unshuffle.fit(best["x"], best["y"], reviewed=review)


def score(pairs: pd.DataFrame, columns: Columns, fitter: Fitter, seed: int) -> list[float]:
    """The target is the slope of the true pairs, without any added noise."""
    true, rng = pairs[pairs["correct"] == 1], np.random.default_rng(seed)
    target = 1.0 if columns is unrelated else np.polyfit(true["x"], true["y"], 1)[0]
    fit = fitter(columns(pairs, rng), rng)
    (low, high), error = fit.conf_int()[0] / target, fit.coef[0] / target - 1
    return [abs(fit.plain.coef[0] / target - 1), error, abs(error), low <= 1 <= high, high - low]


def measure(folder: Path, seeds: range) -> Iterator[list[str]]:
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in TABLES}
    for title, columns, fitter, draws in (
        ("candidates, real columns", as_they_are, fit_candidates, seeds[:1]),
        ("candidates, unrelated columns", unrelated, fit_candidates, seeds),
        ("candidates, noisy", with_noise, fit_candidates, seeds),
        ("best links, noisy, 150 reviewed", with_noise, fit_reviewed, seeds),
    ):
        scores = {
            name: np.mean([score(pairs, columns, fitter, seed) for seed in draws], axis=0)
            for name, pairs in tables.items()
        }
        for name, means in (scores | {"all": np.mean([*scores.values()], axis=0)}).items():
            yield [title, name, *(f"{each:.3f}" for each in means)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--draws", type=int, default=10)
    arguments = parser.parse_args()
    header = ["input", "table", "plain fit's error", "bias", "error", "covered", "width"]
    print_table(header, measure(arguments.folder, range(100, 100 + arguments.draws)))
