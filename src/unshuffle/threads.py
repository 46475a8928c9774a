"""Run compiled work on every core that the process may use."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def thread_count() -> int:
    """`OMP_NUM_THREADS`, which workflow managers set, or else the cores at hand."""
    stated = os.environ.get("OMP_NUM_THREADS", "")
    if stated.isdecimal() and int(stated) > 0:
        return int(stated)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each(work: Callable[[int], Result], count: int) -> list[Result]:
    """Return `work(0)`, `work(1)` and so on. No piece may depend on another."""
    if count == 1 or (threads := thread_count()) == 1:
        return [work(piece) for piece in range(count)]
    with ThreadPoolExecutor(min(threads, count)) as pool:
        return list(pool.map(work, range(count)))
