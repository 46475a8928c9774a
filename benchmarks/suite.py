"""The default fit on real regressions with wrong links, beside doing nothing.

A group is scored against the same rows' fit on their true links. With --population, the whole table
is the population, and 3,000 rows are drawn from it with replacement: the honest test of intervals.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cases
import numpy as np
import pandas as pd
from common import print_table

import unshuffle
from unshuffle.numerics.blocks import Blocks

GROUPS = {
    "suite": cases.SUITE,
    "further": cases.FURTHER,
    "unseen": cases.UNSEEN,
    "families": cases.OTHER_FAMILIES,
    "six": cases.POPULATIONS,
}


class Setting(NamedTuple):
    given: str  # "nothing", "rate", "review", "uneven", "keys" or "blocks"
    share: float

    def __str__(self) -> str:
        return {
            "nothing": f"{self.share:.0%} wrong, no rate given",
            "rate": f"{self.share:.0%} wrong, rate given",
            "review": f"{self.share:.0%} wrong, 150 reviewed",
            "uneven": "5% or 35% wrong by the first term, 300 reviewed",
            "keys": "0% wrong, blocked on a predictor",
            "blocks": "shuffled blocks of 4",
        }[self.given]


SETTINGS = [
    *(Setting("nothing", share) for share in (0.0, 0.1, 0.3)),
    *(Setting(given, 0.2) for given in ("rate", "review", "uneven")),
    Setting("keys", 0.0),
    Setting("blocks", 0.75),
]


def mislink(
    design: np.ndarray, setting: Setting, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a pairing, and what the fit is given about it."""
    n_rows = len(design)
    if setting.given == "keys":
        values, labels = np.unique(rng.choice(design.T), return_inverse=True)
        return np.arange(n_rows), {"blocks": labels // (1 + len(values) // 100)}
    if setting.given == "blocks":
        labels = np.arange(n_rows) // 4
        return Blocks.from_labels(labels, n_rows).shuffle(rng), {"blocks": labels}
    pairing, n_reviewed = cases.cycle(n_rows, setting.share, rng), 150
    if setting.given == "uneven":
        chances = np.where(design[:, 0] > np.median(design[:, 0]), 0.05, 0.35)
        moved = rng.permutation(np.flatnonzero(rng.random(n_rows) < chances))
        pairing, n_reviewed = np.arange(n_rows), 300
        pairing[moved] = np.roll(moved, 1)
    review = np.where(rng.permutation(n_rows) < n_reviewed, pairing == np.arange(n_rows), np.nan)
    known = {"nothing": {}, "rate": {"mismatch_rate": setting.share}}
    return pairing, known.get(setting.given, {"reviewed": review})


def one_draw(case: cases.Case, setting: Setting, seed: int, resampled: bool) -> dict[str, Any]:
    rng, model = np.random.default_rng([seed, *case.data.encode()]), {"family": case.family}
    design, responses = (cases.resample if resampled else cases.draw)(case, rng)
    pairing, known = mislink(design, setting, rng)
    truth = cases.matrices(case) if resampled else (design, responses)
    target = unshuffle.fit(*truth, method="naive", **model).coef
    given = {"design": design, "responses": responses[pairing], "seed": seed} | known | model
    fit = unshuffle.fit(**given)
    # In shuffled blocks, the moments to beat are plain block means.
    moments = unshuffle.fit(**given, method="moments", fully_shuffled=setting.given == "blocks")
    least, most = fit.mismatch_interval
    return cases.score(design, fit, target) | {
        "case": case.name,
        "setting": str(setting),
        "moments": cases.error(design, moments.coef, target),
        "rate_held": least <= np.mean(pairing != np.arange(len(design))) <= most,
    }


def measure(
    chosen: Sequence[cases.Case], settings: Sequence[Setting], seeds: range, resampled: bool
) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=unshuffle.IdentificationWarning):
        return pd.DataFrame(
            one_draw(case, setting, seed, resampled)
            for setting in settings
            for case in chosen
            for seed in seeds
        )


COLUMNS = {
    "naive": ("naive", "{:.3f}"),
    "moments": ("moments", "{:.3f}"),
    "error": ("default", "{:.3f}"),
    "covered": ("covered", "{:.3f}"),
    "worst": ("in the worst case", "{:.2f}"),
    "width": ("width", "{:.2f}"),
    "rate_held": ("rate covered", "{:.2f}"),
    "weight": ("likelihood's weight", "{:.2f}"),
}


def rows(draws: pd.DataFrame, keys: list[str]) -> Iterator[list[str]]:
    for key, group in draws.groupby(keys, sort=False):
        means = group.mean(numeric_only=True)
        means["worst"] = group.groupby("case")["covered"].mean().min()
        yield [*key, *(style.format(means[name]) for name, (_, style) in COLUMNS.items())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS)[:4], help=", ".join(GROUPS))
    parser.add_argument("--population", action="store_true")
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--given", nargs="+", default=[setting.given for setting in SETTINGS])
    parser.add_argument("--by-case", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)
    settings = [setting for setting in SETTINGS if setting.given in arguments.given]
    for name in arguments.groups:
        draws = measure(GROUPS[name], settings, seeds, arguments.population)
        for keys in [["setting", "case"]] * arguments.by_case + [["setting"]]:
            header = [name, *keys[1:], *(title for title, _ in COLUMNS.values())]
            print_table(header, rows(draws, keys))


if __name__ == "__main__":
    main()
