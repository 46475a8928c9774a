"""The time and memory of a call."""

import time
import tracemalloc
from collections.abc import Callable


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
