"""Coverage of soft-em's 95% intervals, and calibration of its probabilities, on synthetic data."""

import argparse
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from shared.printing import print_table
from shared.synthetic import simulate

import unshuffle
from unshuffle.numerics.arrays import Floats

SCENARIOS = [
    *({"block": block, "share": 1.0} for block in (2, 10, 50)),
    *({"block": block, "share": share} for block in (20, None) for share in (0.1, 0.4)),
]
EDGES = [0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.001]


def one_instance(seed: int, scenario: dict[str, Any]) -> dict[str, Any]:
    data = simulate(seed, **scenario)
    with warnings.catch_warnings(action="ignore", category=unshuffle.IdentificationWarning):
        fit = unshuffle.fit(data.design, data.responses, data.labels, seed=seed)
        _, estimates, errors = fit.terms()
    truth = np.vstack([np.ones(data.coef.shape[1]), data.coef])
    naive, naive_errors = least_squares(data.design, data.responses)
    low, high = np.moveaxis(fit.intervals(), -1, 0)
    right = data.pairing == np.arange(len(data.pairing))
    return {
        "miss": estimates - truth,
        "stderr": errors,
        "covers": (low <= truth) & (truth <= high),
        "naive_covers": np.abs(naive - truth)[1:] < 1.96 * naive_errors[1:],
        "rate": (fit.mismatch_rate, 1 - right.mean()),
        "linked": tally(fit.match_probability, right),
        "paired": tally(fit.pairing_probability, fit.pairing == data.pairing),
    }


def least_squares(design: Floats, responses: Floats) -> tuple[Floats, Floats]:
    full = np.column_stack([np.ones(len(design)), design])
    coef, squares = np.linalg.lstsq(full, responses)[:2]
    variances = np.outer(np.diag(np.linalg.inv(full.T @ full)), squares)
    return coef, np.sqrt(variances / (len(full) - full.shape[1]))


def tally(probability: Floats, outcome: Any) -> Floats:
    """Rows, summed probability and rows that were right, by bin of probability."""
    weights = (None, probability, outcome.astype(float))
    return np.array([np.histogram(probability, EDGES, weights=each)[0] for each in weights])


def coverage_rows(instances: int, workers: int, runs: list[dict[str, Any]]) -> Iterator[list[Any]]:
    with ProcessPoolExecutor(workers) as pool:
        for number, (scenario, m) in enumerate(product(SCENARIOS, (1, 3))):
            seeds = range(number * instances, (number + 1) * instances)
            batch = list(pool.map(partial(one_instance, scenario=scenario | {"m": m}), seeds))
            runs += batch
            miss, stderr = (np.array([run[key] for run in batch]) for key in ("miss", "stderr"))
            covers = np.array([run["covers"] for run in batch])
            yield [
                scenario["block"] or "none",
                f"{scenario['share']:.0%}",
                m,
                f"{covers[:, 1:].mean():.1%}",
                f"{covers[:, 0].mean():.1%}",
                f"{np.sqrt(np.mean(stderr[:, 1:] ** 2) / np.mean(miss[:, 1:] ** 2)):.2f}",
                f"{np.mean([run['naive_covers'] for run in batch]):.1%}",
                "{:.3f} / {:.3f}".format(*np.mean([run["rate"] for run in batch], axis=0)),
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=300)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    runs: list[dict[str, Any]] = []
    header = ["block size", "shuffled", "m", "slopes covered", "intercept covered"]
    header += ["std. error / real error", "naive slopes covered", "mismatch rate: estimated / true"]
    print_table(header, coverage_rows(arguments.instances, arguments.workers, runs))
    rows = []
    for name, key in (("match_probability", "linked"), ("pairing_probability", "paired")):
        count, stated, right = sum(run[key] for run in runs)
        rows.append([f"mean `{name}`", *(f"{value:.3f}" for value in stated / count)])
        rows.append(["share that was right", *(f"{value:.3f}" for value in right / count)])
    print_table(["bin from", *map(str, EDGES[:-1])], rows)


if __name__ == "__main__":
    main()
