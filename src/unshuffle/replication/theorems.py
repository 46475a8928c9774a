"""Measure the two initialisations' errors on synthetic noise-free data, for the theorems."""

import time
from math import ceil
from typing import Any

import numpy as np

from unshuffle.blocks import Blocks
from unshuffle.methods.problem import Problem
from unshuffle.replication.provenance import describe_run
from unshuffle.replication.records import Record, write_record
from unshuffle.replication.seeds import derive_seed
from unshuffle.replication.summary import summarise
from unshuffle.replication.synthetic import draw_instance
from unshuffle.replication.task import Task


def measure(task: Task) -> None:
    started, settings = time.perf_counter(), task.settings
    points = [
        summarise(x, [_run(settings, axis, x, run) for run in range(settings["instances"])])
        | {"axis": axis}
        for axis in ("s", "k")
        for x in settings[axis]
    ]
    provenance = describe_run(task, time.perf_counter() - started)
    record = {"settings": settings, "status": "done", "data": None, "points": points}
    write_record(task.outputs[0], record | {"provenance": provenance})


def _run(settings: dict[str, Any], axis: str, x: int, run: int) -> Record:
    n, seed = settings["n"], derive_seed(settings["seed"], "theorems", axis, x, run)
    shuffle = {"k": x} if axis == "k" else {"r": ceil(n / x)}
    instance = draw_instance(seed, n=n, d=settings["d"], m=settings["m"], snr=np.inf, **shuffle)
    blocks = Blocks.from_labels(instance.labels, n)
    problem = Problem(instance.design, instance.responses, blocks, np.random.default_rng(seed))
    start = problem.least_squares(instance.responses) if axis == "k" else problem.block_sum_fit()
    relative = float(np.linalg.norm(start - instance.coef) / np.linalg.norm(instance.coef))
    column = float(np.linalg.norm(start - instance.coef, axis=0).mean())
    scores = {"relative": relative, "relative_squared": relative**2, "column": column}
    return {"seeds": {"data": seed}, "scores": scores}
