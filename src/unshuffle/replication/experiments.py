"""Prepared → shuffled → fit → score → record, for one method on one row or curve."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.blocks import Blocks
from unshuffle.fitting import fit
from unshuffle.methods.registry import default_options
from unshuffle.replication.prepared import Prepared
from unshuffle.replication.provenance import describe_run
from unshuffle.replication.records import Record, file_sha256, write_record
from unshuffle.replication.seeds import derive_seed
from unshuffle.replication.summary import summarise
from unshuffle.replication.synthetic import draw_instance
from unshuffle.replication.task import Task
from unshuffle.result import Fit


def run_experiment(task: Task) -> None:
    started, settings = time.perf_counter(), task.settings
    method = settings["method"]
    record: Record = {
        "settings": settings,
        "options": {} if method == "oracle" else default_options(method) | settings["options"],
        "status": "done",
        "data": None,
    }
    if "panel" in settings:
        record["points"] = [curve_point(settings, x) for x in settings["x"]]
    else:
        path = task.inputs[0]
        prepared = Prepared.load(path)
        link = {"path": task.relative(path), "sha256": file_sha256(path)}
        record["data"] = prepared.manifest | {"prepared": link}
        record |= _obstacle(settings, prepared) or {"points": [table_point(settings, prepared)]}
    record["provenance"] = describe_run(task, time.perf_counter() - started)
    write_record(task.outputs[0], record)


def table_point(settings: dict[str, Any], prepared: Prepared) -> Record:
    design, truth, labels, _ = prepared
    blocks, oracle = Blocks.from_labels(labels, len(labels)), design.T @ truth
    if settings["method"] == "oracle":
        return summarise(None, [{"scores": score_coef(oracle, oracle, design, truth)}])
    runs = []
    for seeds in _seeds(settings, settings["row"]):
        shuffled = truth[blocks.shuffle(np.random.default_rng(seeds["data"]))]
        result, run = _timed_fit(design, shuffled, labels, settings, seeds, {})
        runs.append(run | {"scores": score_coef(result.coef, oracle, design, truth)})
    return summarise(None, runs)


def curve_point(settings: dict[str, Any], x: int) -> Record:
    runs = []
    for seeds in _seeds(settings, settings["panel"], x):
        instance = draw_instance(seeds["data"], **settings["instance"] | {settings["axis"]: x})
        tried: list[Record] = []
        for options in _option_grid(settings, x):
            result, run = _timed_fit(
                instance.design, instance.responses, instance.labels, settings, seeds, options
            )
            scores = {
                "hamming": float(np.mean(result.pairing != instance.pairing)),
                "distance": float(np.linalg.norm(result.coef - instance.coef)),
            }
            tried.append(run | {"scores": scores})
            if scores["hamming"] == 0:
                break
        best = min(tried, key=lambda run: run["scores"]["hamming"])
        runs.append(best | {"seconds": round(sum(run["seconds"] for run in tried), 4)})
    return summarise(x, runs)


def score_coef(coef: Floats, oracle: Floats, design: Floats, truth: Floats) -> dict[str, float]:
    return {
        "r2": float(1 - np.sum((truth - design @ coef) ** 2) / np.sum(truth**2)),
        "error": float(np.linalg.norm(coef - oracle, 2) / np.linalg.norm(oracle, 2)),
        "error_frobenius": float(np.linalg.norm(coef - oracle) / np.linalg.norm(oracle)),
    }


def _obstacle(settings: dict[str, Any], prepared: Prepared) -> Record | None:
    if "reason" in prepared.manifest:
        return {"status": "not run", "reason": prepared.manifest["reason"], "points": []}
    variables = int(np.sum(np.bincount(prepared.labels) ** 2))
    if variables > settings.get("max_variables", variables):
        reason = f"{variables:,} variables, over the limit of {settings['max_variables']:,}"
        return {"status": "skipped", "reason": reason, "points": []}
    return None


def _seeds(settings: dict[str, Any], *name: object) -> Iterator[dict[str, int]]:
    """The data's seed leaves the method out, so that all methods meet the same instances."""
    for run in range(settings["runs"]):
        yield {
            "data": derive_seed(settings["seed"], *name, run),
            "method": derive_seed(settings["seed"], *name, run, settings["method"]),
        }


def _option_grid(settings: dict[str, Any], x: int) -> list[dict[str, Any]]:
    """What the paper's experiments grant two baselines: the best ρ in hindsight, and the true k."""
    if "rhos" in settings:
        return [{"rho": rho} for rho in settings["rhos"]]
    return [{"k": x} if settings["method"] == "ds-plus" and settings["axis"] == "k" else {}]


def _timed_fit(
    design: Floats,
    responses: Floats,
    labels: Indices | None,
    settings: dict[str, Any],
    seeds: dict[str, int],
    granted: dict[str, Any],
) -> tuple[Fit, Record]:
    started, options = time.perf_counter(), settings["options"] | granted
    result = fit(design, responses, labels, settings["method"], False, seeds["method"], **options)
    details = {key: value for key, value in result.details.items() if np.isscalar(value)}
    return result, {
        "seeds": seeds,
        "n_iter": result.n_iter,
        "converged": result.converged,
        "details": granted | details,
        "seconds": round(time.perf_counter() - started, 4),
    }
