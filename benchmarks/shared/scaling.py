"""Time and memory of one call on synthetic data, each measured in a process of its own."""

import json
import subprocess
import sys
import tracemalloc
from pathlib import Path
from typing import Any

import unshuffle
from shared.synthetic import simulate
from shared.timing import best_time
from unshuffle.replication.records.provenance import peak_memory_mb


def measure(task: str, **sizes: Any) -> list[float]:
    """Return seconds, the MB that the call allocates, and the process's peak MB."""
    command = [sys.executable, "-m", __name__, task, json.dumps(sizes)]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))


def growth(task: str, n: int, **sizes: Any) -> list[str]:
    small, large = (measure(task, n=rows, **sizes) for rows in (n, 10 * n))
    return [
        f"{small[0]:.2f} → {large[0]:.1f} s ({large[0] / small[0]:.1f}×)",
        f"{small[1]:.0f} → {large[1]:.0f} MB ({large[1] / small[1]:.1f}×)",
    ]


def main(task: str, sizes: dict[str, Any]) -> None:
    data = simulate(0, **sizes)
    predictions = data.design @ data.coef

    def call(rows: slice = slice(None)) -> None:
        labels = None if data.labels is None else data.labels[rows]
        if task == "assign":
            unshuffle.assign(data.responses[rows], predictions[rows], labels)
        else:
            unshuffle.fit(data.design[rows], data.responses[rows], labels, task)

    call(slice(5000))
    seconds = best_time(call, budget=4)
    peak = peak_memory_mb()
    tracemalloc.start()
    call()
    print(json.dumps([seconds, tracemalloc.get_traced_memory()[1] / 2**20, peak]))


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
