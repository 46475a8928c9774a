"""The default fit on real regressions with wrong links, beside doing nothing.

A group is scored against the same rows' fit on their true links. With --population, the whole table
is the population, and 3,000 rows are drawn from it with replacement: the honest test of intervals.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from shared import cases
from shared.mislinking import Setting, mislink
from shared.printing import print_table

import unshuffle

GROUPS = {
    "suite": cases.SUITE,
    "further": cases.FURTHER,
    "unseen": cases.UNSEEN,
    "families": cases.OTHER_FAMILIES,
    "six": cases.POPULATIONS,
}


SETTINGS = [
    *(Setting("nothing", share) for share in (0.0, 0.1, 0.3)),
    *(Setting(given, 0.2) for given in ("rate", "review", "uneven")),
    Setting("keys", 0.0),
    Setting("blocks", 0.75),
]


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
