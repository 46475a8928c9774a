"""One method on all shuffles of one table row."""

from typing import Any

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.blocks import Blocks
from unshuffle.replication.datasets.prepared import Prepared
from unshuffle.replication.experiments.trial import Trial, full_options
from unshuffle.replication.jobs.job import Job
from unshuffle.replication.records.data import Checksummed
from unshuffle.replication.records.files import file_sha256, write_record
from unshuffle.replication.records.results import Point, RowRecord, Run
from unshuffle.replication.records.settings import RowSettings


def fit_row(job: Job, settings: RowSettings) -> None:
    path = job.inputs[0]
    prepared = Prepared.load(path)
    data, variables = prepared.manifest, int(np.sum(np.bincount(prepared.labels) ** 2))
    data.prepared = Checksummed(path=job.relative(path), sha256=file_sha256(path))
    outcome: dict[str, Any]
    if data.reason:
        outcome = {"status": "not run", "reason": data.reason, "points": []}
    elif settings.max_variables is not None and variables > settings.max_variables:
        reason = f"{variables:,} variables, over the limit of {settings.max_variables:,}"
        outcome = {"status": "skipped", "reason": reason, "points": []}
    else:
        outcome = {"status": "done", "points": [row_point(settings, prepared)]}
    options, provenance = full_options(settings), job.provenance()
    record = RowRecord(
        settings=settings, options=options, data=data, provenance=provenance, **outcome
    )
    write_record(job.outputs[0], record)


def row_point(settings: RowSettings, prepared: Prepared) -> Point:
    design, truth, labels, _ = prepared
    blocks, oracle = Blocks.from_labels(labels, len(labels)), design.T @ truth

    def score(coef: Floats) -> dict[str, float]:
        return {
            "r2": float(1 - np.sum((truth - design @ coef) ** 2) / np.sum(truth**2)),
            "error": float(np.linalg.norm(coef - oracle, 2) / np.linalg.norm(oracle, 2)),
            "error_frobenius": float(np.linalg.norm(coef - oracle) / np.linalg.norm(oracle)),
        }

    if settings.method == "oracle":
        return Point.of(None, [Run(scores=score(oracle))])
    runs = []
    for number in range(settings.runs):
        trial = Trial(settings, settings.row, number)
        shuffled = truth[blocks.shuffle(np.random.default_rng(trial.data_seed))]
        runs.append(trial.run((design, shuffled, labels), lambda result: score(result.coef)))
    return Point.of(None, runs)
