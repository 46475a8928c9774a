"""ds+: how much its solver and stop rule matter, and its cost at the size of scs."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from shared.printing import print_table
from shared.scaling import growth
from shared.scs_stand_ins import interpolated_scs, synthetic_scs

import unshuffle
from unshuffle.numerics.blocks import Blocks
from unshuffle.replication.datasets.prepared import Prepared
from unshuffle.replication.experiments.synthetic import draw_instance

ROWS = ("ftp", "ames", "scm", "scs-tenth", "air-qty-month-day", "air-qty-day-hour")
GAPS = (0.05, 0.015, 0.005, 0.0015)


def timed(*problem: Any, **options: Any) -> tuple[unshuffle.Fit, float]:
    started = time.process_time()
    fit = unshuffle.fit(*problem, "ds-plus", False, **options)
    return fit, time.process_time() - started


def sensitivity() -> Iterator[list[str]]:
    """One shuffle of each row, and one instance of Figure 3d."""
    settings = [{"solver": "frank-wolfe", "gap": gap, "max_steps": 10_000} for gap in GAPS]
    for row in ROWS:
        design, truth, labels, _ = Prepared.load(Path(f"data/prepared/{row}.npz"))
        shuffle = Blocks.from_labels(labels, len(labels)).shuffle(np.random.default_rng(0))
        oracle, cells = design.T @ truth, []
        for options in settings + [{"solver": "scs"}] * (row == "ftp"):
            fit, seconds = timed(design, truth[shuffle], labels, **options)
            error = np.linalg.norm(fit.coef - oracle, 2) / np.linalg.norm(oracle, 2)
            cells.append(f"{error:.3f} ({seconds:.1f} s)")
        yield [row, *cells]
    instance = draw_instance(0, n=200, d=20, m=10, snr=100, k=105)
    settings += [{"solver": "scs"}, {"solver": "admm"}]
    fits = [timed(*instance[:3], k=105, **options) for options in settings]
    yield [
        "Figure 3d, k = 105: distortion",
        *(f"{np.mean(fit.pairing != instance.pairing):.3f} ({took:.1f} s)" for fit, took in fits),
    ]


def at_scale() -> Iterator[list[object]]:
    for name, make in {"interpolated": interpolated_scs, "synthetic": synthetic_scs}.items():
        fit, seconds = timed(*make())
        yield [name, fit.n_iter, f"{fit.details['duality_gap']:.4f}", f"{seconds:.0f} s"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["gap", "scs", "growth"])
    parts = parser.parse_args().parts
    timed(*draw_instance(0, n=40, d=2, m=2, snr=1, r=10)[:3], solver="frank-wolfe")  # compiles
    if "gap" in parts:
        header = ["error (time)", *(f"gap {gap}" for gap in GAPS), "SCS", "ADMM"]
        print_table(header, sensitivity())
    if "scs" in parts:
        print_table(["stand-in for scs", "steps", "gap", "one shuffle"], at_scale())
    if "growth" in parts:
        row = ["5,000 → 50,000", *growth("ds-plus", 5_000, block=100, d=10, m=3)]
        print_table(["rows, in blocks of 100", "time", "memory"], [row])
