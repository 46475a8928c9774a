"""Timing, tables and synthetic data that the benchmarks share."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks


class Linked(NamedTuple):
    """A synthetic linked file, and the truth behind it."""

    design: Floats
    responses: Floats
    labels: Indices | None
    coef: Floats
    pairing: Indices


def simulate(
    seed: int,
    *,
    n: int = 1000,
    d: int = 3,
    m: int = 1,
    block: int | None = None,
    share: float = 1.0,
    noise: float = 0.5,
    tails: float | None = None,
) -> Linked:
    """Each response has unit signal variance and intercept 1; a `share` of rows is shuffled."""
    rng = np.random.default_rng(seed)
    design = rng.standard_normal((n, d))
    coef = rng.standard_normal((d, m))
    coef /= np.linalg.norm(coef, axis=0)
    errors = rng.standard_normal((n, m)) if tails is None else rng.standard_t(tails, (n, m))
    labels = None if block is None else np.arange(n) // block
    pairing = Blocks.from_labels(labels, n).isolate(rng.random(n) >= share).shuffle(rng)
    return Linked(design, (1 + design @ coef + noise * errors)[pairing], labels, coef, pairing)


def best_time(call: Callable[[], object], budget: float = 0.2) -> float:
    """The least time of up to 50 calls, stopping once `budget` seconds are spent."""
    times: list[float] = []
    while sum(times) < budget and len(times) < 50:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def cost(call: Callable[[], object], budget: float = 0.2) -> tuple[float, float]:
    """Seconds of one call, and the peak MB of another, since tracing slows it."""
    seconds = best_time(call, budget)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is ready."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
