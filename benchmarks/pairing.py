"""Exact pairing against SciPy, lapjv and POT, in one run, on synthetic or stand-in data."""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import lap
import numpy as np
import ot
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment
from shared.printing import print_table
from shared.scaling import growth, measure
from shared.scs_stand_ins import interpolated_scs, synthetic_scs
from shared.timing import best_time

import unshuffle
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks
from unshuffle.replication.experiments.synthetic import draw_instance

Case = tuple[Floats, Floats, Indices]
PLOT = Path("results/pairing-times.png")


def scores(responses: Floats, predictions: Floats) -> Floats:
    return -responses @ predictions.T


def distances(responses: Floats, predictions: Floats, rescale: bool = False) -> Floats:
    """Squared distances of the centred points, by one matrix product."""
    left, right = responses - responses.mean(axis=0), predictions - predictions.mean(axis=0)
    if rescale:
        right *= np.linalg.norm(left) / np.linalg.norm(right)
    cost = left @ (-2 * right.T)
    cost += np.einsum("ij,ij->i", left, left)[:, None]
    cost += np.einsum("ij,ij->i", right, right)
    return cost


def emd(cost: Floats) -> Indices:
    # emd can fail on negative costs.
    mass = np.ones(len(cost))
    return ot.emd(mass, mass, cost - cost.min(), numItermax=10**9).argmax(axis=1)


COSTS = [partial(distances, rescale=True), distances, scores]
PEERS = {
    "SciPy": lambda cost: linear_sum_assignment(cost)[1],
    "lapjv": lambda cost: lap.lapjv(cost, return_cost=False)[0],
    "POT": emd,
}


def by_block(
    solve: Callable, cost: Callable, responses: Floats, predictions: Floats, labels: Indices
) -> Indices:
    pairing = np.empty(len(labels), dtype=int)
    for rows in Blocks.from_labels(labels, len(labels)):
        pairing[rows] = rows[solve(cost(responses[rows], predictions[rows]))]
    return pairing


def race(case: Case) -> dict[str, float]:
    """Time ours, and each peer on each cost matrix; check that ours is never worse."""
    responses, predictions, _ = case
    ours = np.sum((responses - predictions[unshuffle.assign(*case)]) ** 2)
    times = {"ours": best_time(lambda: unshuffle.assign(*case), budget=0.5)}

    def checked(solve: Callable, cost: Callable) -> None:
        theirs.append(by_block(solve, cost, *case))

    theirs: list[Indices] = []
    for name, solve in PEERS.items():
        each = [best_time(partial(checked, solve, cost), budget=0.05) for cost in COSTS]
        times[name] = min(each)
        times[f"{name} on scores"] = each[-1]
    assert all(ours <= np.sum((responses - predictions[each]) ** 2) * (1 + 1e-9) for each in theirs)
    return times | {"fastest": min(times[name] for name in PEERS)}


def noisy(size: int, width: int, noise: float = 0.5, decay: float = 1.0) -> Case:
    """At least 1,000 rows in blocks of `size`; a `decay` below 1 makes the responses correlated."""
    rng, n_rows = np.random.default_rng(0), size * max(1, 1000 // size)
    spreads, turn = decay ** np.arange(width), np.linalg.qr(rng.normal(size=(width, width)))[0]
    predictions = rng.normal(size=(n_rows, width)) * spreads @ turn
    responses = predictions + noise * rng.normal(size=(n_rows, width)) * np.sqrt(spreads) @ turn
    labels = np.arange(n_rows) // size
    return responses[Blocks.from_labels(labels, n_rows).shuffle(rng)], predictions, labels


def block_sum_start(design: Floats, responses: Floats, labels: Indices) -> Floats:
    blocks = Blocks.from_labels(labels, len(labels))
    return design @ np.linalg.lstsq(blocks.sums(design), blocks.sums(responses))[0]


def cold_blocks() -> Iterator[list[str]]:
    design, responses, labels = interpolated_scs()
    rows = max(Blocks.from_labels(labels, len(labels)), key=len)
    start = block_sum_start(design, responses, labels)
    cases = {
        "largest block of interpolated scs-tenth": (responses[rows], start[rows], labels[rows])
    }
    cases["synthetic"] = noisy(3553, 6, decay=0.5)
    for name, case in cases.items():
        times = race(case)
        ratios = (f"{times[peer] / times['ours']:.0f}×" for peer in ("SciPy on scores", *PEERS))
        yield [f"{name}, {len(case[0]):,} rows", f"{times['ours']:.2f} s", *ratios]


def small_blocks() -> Iterator[list[str]]:
    def row(name: str, cases: list[Case]) -> list[str]:
        return [name, *(f"{times['ours'] / times['fastest']:.2f}" for times in map(race, cases))]

    sizes = (10, 50, 200, 500, 1000)
    for width in (2, 6, 16, 50):
        for name, noise in (("nearly solved", 0.01), ("noisy", 0.5 * np.sqrt(width))):
            yield row(f"m = {width}, {name}", [noisy(size, width, noise) for size in sizes])
    instances = [draw_instance(0, n=1000, d=100, m=50, snr=100, r=size) for size in sizes[:-1]]
    starts = [(each.responses, block_sum_start(*each[:3]), each.labels) for each in instances]
    last = draw_instance(0, n=1000, d=100, m=50, snr=100, k=850)
    naive = last.design @ np.linalg.lstsq(last.design, last.responses)[0]
    yield row(
        "Figure 3, first round", [*starts, (last.responses, naive, np.zeros(1000, dtype=int))]
    )


def plain_altmin(design: Floats, responses: Floats, labels: Indices) -> Floats:
    predictions, residuals = block_sum_start(design, responses, labels), []
    while len(residuals) < 2 or (residuals[-1] < 0.99 * residuals[-2] and len(residuals) < 25):
        pairing = by_block(PEERS["SciPy"], scores, responses, predictions, labels)
        coef = np.linalg.lstsq(design[pairing], responses)[0]
        predictions = design @ coef
        residuals.append(np.linalg.norm(responses - predictions[pairing]))
    return coef


def whole_fits() -> Iterator[list[str]]:
    for name, case in (
        ("interpolated scs-tenth", interpolated_scs()),
        ("synthetic", synthetic_scs()),
    ):
        started = time.perf_counter()
        ours = unshuffle.fit(*case, "altmin-r", intercept=False).coef
        middle = time.perf_counter()
        gap = np.linalg.norm(plain_altmin(*case) - ours) / np.linalg.norm(ours)
        own, plain = middle - started, time.perf_counter() - middle
        largest = Blocks.from_labels(case[2], len(case[2])).largest
        yield [
            f"{name}, r_max = {largest:,}",
            f"{own:.1f} s",
            f"{plain:.0f} s",
            f"{plain / own:.0f}×",
            f"{gap:.0e}",
        ]


def scaling() -> Iterator[list[str]]:
    seconds, _, peak = measure("assign", n=30_000, d=6, m=6)
    yield [
        "one block of 30,000 rows, m = 6",
        f"{seconds:.1f} s",
        f"{peak:.0f} MB for the whole process",
    ]
    for task in ("assign", "altmin-r"):
        yield [
            f"{task}, blocks of 100, d = 30, m = 5",
            *growth(task, 100_000, d=30, m=5, block=100),
        ]


def plot_times() -> None:
    sizes = [10, 30, 100, 300, 1000, 2000]
    times = [race(noisy(size, 6, decay=0.5)) for size in sizes]
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axis = figure.subplots()
    looks = {"SciPy": "#0072B2", "lapjv": "#009E73", "POT": "#E69F00", "ours": "#000000"}
    for (name, colour), marker in zip(looks.items(), "^Dvo", strict=True):
        each = [run[name] / max(1, 1000 // size) for run, size in zip(times, sizes, strict=True)]
        axis.loglog(
            sizes, each, color=colour, marker=marker, label=name.replace("ours", "unshuffle")
        )
    axis.set(
        xlabel="rows in the block",
        ylabel="seconds a block",
        title="Exact pairing (synthetic, m = 6; each peer's best cost matrix)",
    )
    axis.grid(alpha=0.25)
    axis.legend(frameon=False)
    figure.savefig(PLOT, dpi=110)
    print(f"\nWrote {PLOT}")


PARTS = {
    "cold": lambda: print_table(
        ["one cold block, m = 6", "ours", "SciPy on scores", *PEERS], cold_blocks()
    ),
    "small": lambda: print_table(
        ["our time / the fastest peer's", "r = 10", "50", "200", "500", "1,000"], small_blocks()
    ),
    "fits": lambda: print_table(
        ["altmin-r on a stand-in", "ours", "plain loop", "ratio", "coefficients differ by"],
        whole_fits(),
    ),
    "scaling": lambda: print_table(["case", "time", "memory"], scaling()),
    "plot": plot_times,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    for part in parser.parse_args().parts:
        PARTS[part]()
