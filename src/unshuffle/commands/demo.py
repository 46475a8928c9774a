"""unshuffle demo"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from unshuffle.commands import fit
from unshuffle.files.atomic import write_new
from unshuffle.numerics.blocks import Blocks

TRUTH = {"Intercept": 50, "area": 2, "C(kind)[T.house]": 40}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "directory", type=Path, nargs="?", default=Path(), help="where to write it (default: here)"
    )


def run(arguments: Namespace) -> int:
    path = arguments.directory / "synthetic-homes.csv"
    write_new({path: synthetic_homes().to_csv(index=False, lineterminator="\n").encode()})
    words = [str(path), "--formula", "price ~ area + C(kind)", "--block", "town", "--block", "year"]
    print(f"Wrote {path}: synthetic sales, with half of the prices shuffled inside town and year.")
    print("True coefficients: " + ", ".join(f"{term} = {value}" for term, value in TRUTH.items()))
    print(f"\n$ unshuffle fit {shlex.join(words)}\n")
    fit.add_arguments(parser := ArgumentParser())
    return fit.run(parser.parse_args(words))


def synthetic_homes(n_rows: int = 600) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    homes = pd.DataFrame(
        {
            "town": [f"town {number}" for number in rng.integers(1, 9, n_rows)],
            "year": rng.integers(2020, 2025, n_rows),
            "kind": rng.choice(["flat", "house"], n_rows),
            "area": rng.uniform(40, 160, n_rows).round(1),
        }
    )
    terms = np.column_stack([np.ones(n_rows), homes["area"], homes["kind"] == "house"])
    prices = terms @ list(TRUTH.values()) + rng.normal(0, 15, n_rows)
    blocks = Blocks.from_labels(homes[["town", "year"]], n_rows).isolate(rng.random(n_rows) < 0.5)
    return homes.assign(price=prices[blocks.shuffle(rng)].round(1))
