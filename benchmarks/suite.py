"""The default fit on real regressions whose links are spoilt, beside doing nothing."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cases
import numpy as np
import pandas as pd
from common import print_table

import unshuffle
from unshuffle.blocks import Blocks

REVIEWED = 150


class Setting(NamedTuple):
    told: str  # "nothing", "rate", "review", "keys" or "blocks"
    share: float

    def __str__(self) -> str:
        if self.told == "blocks":
            return "shuffled blocks of 4"
        if self.told == "keys":
            return "blocked on a predictor, 0% wrong"
        told = {"nothing": "told nothing", "rate": "told the rate"}
        return f"{told.get(self.told, f'{REVIEWED} links reviewed')}, {self.share:.0%} wrong"


SETTINGS = [
    *(Setting("nothing", share) for share in (0.0, 0.1, 0.3)),
    *(Setting("rate", share) for share in (0.1, 0.3)),
    Setting("review", 0.3),
    Setting("keys", 0.0),
    Setting("blocks", 0.75),
]


def spoil(
    design: np.ndarray, setting: Setting, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a pairing, and what the fit is told about it."""
    n_rows = len(design)
    if setting.told == "keys":
        values, labels = np.unique(rng.choice(design.T), return_inverse=True)
        return np.arange(n_rows), {"blocks": labels // (1 + len(values) // 100)}
    if setting.told == "blocks":
        labels = np.arange(n_rows) // 4
        return Blocks.from_labels(labels, n_rows).shuffle(rng), {"blocks": labels}
    pairing = cases.cycle(n_rows, setting.share, rng)
    checked = rng.permutation(n_rows) < REVIEWED
    return pairing, {
        "nothing": {},
        "rate": {"mismatch_rate": setting.share},
        "review": {"reviewed": np.where(checked, pairing == np.arange(n_rows), np.nan)},
    }[setting.told]


def one_draw(case: cases.Case, setting: Setting, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, *case.data.encode()])
    design, responses = cases.draw(case, rng)
    pairing, told = spoil(design, setting, rng)
    model = {"family": case.family}
    true = unshuffle.fit(design, responses, safe=np.ones(len(design)), **model)
    naive = unshuffle.fit(design, responses[pairing], method="naive", **model)
    fit = unshuffle.fit(design, responses[pairing], seed=seed, **told, **model)
    (low, high), rate = fit.conf_int().T, np.mean(pairing != np.arange(len(design)))
    least, most = fit.mismatch_interval
    return {
        "case": case.name,
        "setting": str(setting),
        "r2": np.var(design @ true.coef) / np.var(responses) if case.family == "gaussian" else 0,
        "naive": cases.error(design, naive.coef, true.coef),
        "divided": cases.error(design, naive.coef / (1 - setting.share), true.coef),
        "error": cases.error(design, fit.coef, true.coef),
        "covered": np.mean((low <= true.coef) & (true.coef <= high)),
        "width": np.mean((high - low) / np.diff(true.conf_int())[:, 0]) * (1 - rate),
        "rate": fit.mismatch_rate,
        "rate_held": least <= rate <= most,
        "likelihood": fit.details["relied_on"] == "likelihood",
    }


def measure(
    chosen: Sequence[cases.Case], settings: Sequence[Setting], seeds: range
) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=unshuffle.IdentificationWarning):
        return pd.DataFrame(
            one_draw(case, setting, seed)
            for setting in settings
            for case in chosen
            for seed in seeds
        )


COLUMNS = {
    "naive": ("naive", "{:.3f}"),
    "divided": ("naive ÷ (1 − α)", "{:.3f}"),
    "error": ("default", "{:.3f}"),
    "worst": ("its worst case", "{:.3f}"),
    "covered": ("slopes covered", "{:.1%}"),
    "width": ("width", "{:.2f}"),
    "rate": ("rate reported", "{:.2f}"),
    "rate_held": ("rate covered", "{:.0%}"),
    "likelihood": ("used the likelihood", "{:.0%}"),
}


def rows(draws: pd.DataFrame, keys: list[str]) -> Iterator[list[str]]:
    for key, group in draws.groupby(keys, sort=False):
        means = group.mean(numeric_only=True)
        means["worst"] = group.groupby("case")["error"].mean().max()
        yield [*key, *(style.format(means[name]) for name, (_, style) in COLUMNS.items())]


def report(draws: pd.DataFrame, by_case: bool) -> None:
    for keys in [["setting", "case"]] * by_case + [["setting"]]:
        print_table([*keys, *(title for title, _ in COLUMNS.values())], rows(draws, keys))


def main() -> None:
    groups = {"suite": cases.SUITE, "further": cases.FURTHER, "unseen": cases.UNSEEN}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(groups), help=", ".join(groups))
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--told", nargs="+", default=[setting.told for setting in SETTINGS])
    parser.add_argument("--by-case", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)
    settings = [setting for setting in SETTINGS if setting.told in arguments.told]
    for name in arguments.groups:
        draws = measure(groups[name], settings, seeds)
        for least in (0.0, 0.6, 0.8):
            print(f"\n{name}, cases with R² of at least {least}")
            strong = draws.groupby("case")["r2"].transform("mean") >= least
            report(draws[strong], arguments.by_case and least == 0)


if __name__ == "__main__":
    main()
