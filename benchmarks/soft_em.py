"""soft-em against AltMin: ingredients, other blockings, hard synthetic cases, time and memory."""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
import yaml
from shared.printing import print_table
from shared.scaling import growth
from shared.synthetic import simulate
from shared.timing import best_time

import unshuffle
from unshuffle.numerics.blocks import Blocks
from unshuffle.replication.config.checks import read_config
from unshuffle.replication.datasets.prepare import prepare
from unshuffle.replication.datasets.prepared import Prepared
from unshuffle.replication.experiments.synthetic import draw_instance
from unshuffle.replication.jobs.plan import Plan
from unshuffle.replication.records.data import Recipe

PLAN = Plan(read_config(yaml.safe_load(Path("config.yaml").read_text())))
SEEDS = range(100, 105)
ALTMIN = ("altmin-r", "altmin-k")
OTHER_BLOCKINGS = [
    ("ftp", {"feature": 1, "nearest": 100}),
    ("ftp", {"feature": 3, "nearest": 50}),
    ("ames", {"feature": 1, "nearest": 1}),
    ("ames", {"feature": 4, "nearest": 1}),
    ("scm", {"feature": 1, "nearest": 1}),
    ("scm", {"feature": 4, "nearest": 1}),
    ("scs-tenth", {"feature": 1, "nearest": 0.01}),
    ("scs-tenth", {"feature": 16, "nearest": 0.2}),
    ("air-qty-day-hour", {"columns": ["month", "hour"]}),
]
HARD_CASES = {
    "blocks of 20, m = 3": {"block": 20, "m": 3},
    "the same, t noise with 2 degrees of freedom": {"block": 20, "m": 3, "tails": 2},
    "the same, weak signal (R² = 0.1)": {"block": 20, "m": 3, "noise": 3},
    "no blocks, 30% shuffled, m = 1": {"share": 0.3},
    "the same, t noise with 2 degrees of freedom ": {"share": 0.3, "tails": 2},
    "the same, weak signal (R² = 0.1) ": {"share": 0.3, "noise": 3},
    "no blocks, none shuffled, t noise": {"share": 0, "tails": 2},
    "no blocks, none shuffled, weak signal": {"share": 0, "noise": 3},
    "blocks of 100, m = 5, noise 0.05": {"block": 100, "m": 5, "noise": 0.05},
    "blocks of 100, m = 5, n = 100,000": {"block": 100, "m": 5, "n": 100_000},
}


def load(row: str, **changes: Any) -> Prepared | None:
    raw = Path("data/raw", PLAN.config.datasets[PLAN.dataset_of[row]].file)
    recipe = Recipe.model_validate(dict(PLAN.recipes[row]) | changes)
    return prepare(raw, recipe) if raw.exists() else None


def table_rows() -> dict[str, Prepared]:
    rows = (row for dataset in PLAN.config.datasets.values() for row in dataset.rows)
    return {row: data for row in rows if row != "scs" and (data := load(row))}


def shuffled(data: Prepared, seed: int, share: float = 1.0) -> tuple[Any, ...]:
    rng, n_rows = np.random.default_rng(seed), len(data.labels)
    blocks = Blocks.from_labels(data.labels, n_rows).isolate(rng.random(n_rows) >= share)
    return data.design, data.responses[blocks.shuffle(rng)], data.labels


def real_error(data: Prepared, method: str, share: float = 1.0, **options: Any) -> float:
    oracle = data.design.T @ data.responses
    fits = (
        unshuffle.fit(*shuffled(data, seed, share), method, False, seed, **options)
        for seed in SEEDS
    )
    return fmean(np.linalg.norm(fit.coef - oracle) / np.linalg.norm(oracle) for fit in fits)


def panel_score(options: dict[str, Any], m: int, **shuffle: int) -> str:
    scores = []
    for seed in SEEDS:
        instance = draw_instance(seed, n=1000, d=100, m=m, snr=100, **shuffle)
        fit = unshuffle.fit(*instance[:3], intercept=False, seed=seed, **options)
        scores.append(
            np.mean(fit.pairing != instance.pairing)
            if m > 1
            else np.linalg.norm(fit.coef - instance.coef)
        )
    return f"{fmean(scores):.2f}"


def ingredients() -> Iterator[list[str]]:
    rows = table_rows().values()
    altmin = [min(real_error(data, method) for method in ALTMIN) for data in rows]
    variants = {"all ingredients": {}}
    variants |= {
        f"`{name}=False`": {name: False}
        for name in ("leave_one_out", "full_covariance", "heavy_tails", "search")
    }
    variants["`fully_shuffled=True`"] = {"fully_shuffled": True}
    for name, options in variants.items():
        ratio = geometric_mean(
            real_error(data, "soft-em", **options) / base
            for data, base in zip(rows, altmin, strict=True)
        )
        yield [
            name,
            f"{ratio:.2f}",
            panel_score(options, 50, r=500),
            panel_score(options, 50, k=925),
            panel_score(options, 1, k=600),
        ]


def other_real_cases() -> Iterator[list[str]]:
    cases = [
        (
            f"{PLAN.dataset_of[row]}, {' '.join(f'{key} {value}' for key, value in rule.items())}",
            load(row, blocking=rule),
            1.0,
        )
        for row, rule in OTHER_BLOCKINGS
    ]
    cases += [
        (f"{row}, {share:.0%} shuffled", load(row), share)
        for row in ("ftp", "ames", "scs-tenth")
        for share in (0.3, 0.0)
    ]
    for name, data, share in cases:
        if data:
            altmin = min(real_error(data, method, share) for method in ALTMIN)
            yield [
                name,
                *(
                    f"{error:.3f}"
                    for error in (
                        real_error(data, "naive", share),
                        altmin,
                        real_error(data, "soft-em", share),
                    )
                ),
            ]


def synthetic_cases() -> Iterator[list[str]]:
    for name, sizes in HARD_CASES.items():
        instances = [simulate(seed, **sizes) for seed in SEEDS]
        naive, *altmin, soft = (
            fmean(
                np.linalg.norm(unshuffle.fit(*each[:3], method).coef - each.coef)
                / np.linalg.norm(each.coef)
                for each in instances
            )
            for method in ("naive", *ALTMIN, "soft-em")
        )
        yield [name.strip(), *(f"{error:.3f}" for error in (naive, min(altmin), soft))]


def times() -> Iterator[list[str]]:
    unshuffle.fit(*simulate(0, m=2, block=500)[:3])  # load the compiled code first
    for row, data in table_rows().items():
        hard, soft = (
            fmean(
                best_time(partial(unshuffle.fit, *shuffled(data, seed), method, False))
                for seed in SEEDS
            )
            for method in ("altmin-r", "soft-em")
        )
        yield [row, f"{1000 * hard:.1f} ms", f"{1000 * soft:.0f} ms", f"{soft / hard:.1f}×"]


def scaling() -> Iterator[list[str]]:
    yield [
        "100,000 → 1,000,000 rows in blocks of 100, d = 30, m = 5",
        *growth("soft-em", 100_000, d=30, m=5, block=100),
    ]
    for m in (1, 3):
        yield [
            f"20,000 → 200,000 rows, no blocks, 30% shuffled, d = 5, m = {m}",
            *growth("soft-em", 20_000, d=5, m=m, share=0.3),
        ]


ERRORS = ["naive", "better AltMin", "soft-em"]
PARTS = {
    "ingredients": (
        ["variant", "Table 2, error / better AltMin", "a, r = 500", "b, k = 925", "e, k = 600"],
        ingredients,
    ),
    "real": (["real data", *ERRORS], other_real_cases),
    "synthetic": (["synthetic data", *ERRORS], synthetic_cases),
    "times": (["row", "altmin-r", "soft-em", "ratio"], times),
    "scaling": (["synthetic data", "time", "memory"], scaling),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    for part in parser.parse_args().parts:
        header, rows = PARTS[part]
        print_table(header, rows())
