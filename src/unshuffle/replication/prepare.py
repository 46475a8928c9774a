"""Raw to prepared: run the recipe, then the ending that all datasets share."""

from pathlib import Path
from typing import Any

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.blocks import Blocks
from unshuffle.replication.prepared import Prepared
from unshuffle.replication.recipes import RECIPES, Sample
from unshuffle.replication.records import ReplicationError, file_sha256, read_record
from unshuffle.replication.task import Task
from unshuffle.text import nearest_hint


def prepare_row(task: Task) -> None:
    receipt = read_record(task.inputs[0])
    fields = ("dataset", "path", "urls", "sha256", "taken_from")
    manifest = {
        "source": {key: receipt.get(key) for key in fields},
        "recipe": task.settings["recipe"],
    }
    if receipt["status"] != "done":
        reason = f"{receipt['file']} is out of reach ({receipt['reason']})"
        Prepared.placeholder(manifest | {"reason": reason}).save(task.outputs[0])
        return
    raw = task.root / receipt["path"]
    if file_sha256(raw) != receipt["sha256"]:
        raise ReplicationError(f"{raw} has changed since it was fetched")
    prepared = prepare(raw, task.settings["recipe"])
    prepared._replace(manifest=manifest | prepared.manifest).save(task.outputs[0])


def prepare(raw: Path, recipe: dict[str, Any]) -> Prepared:
    sample = RECIPES[recipe["name"]](raw, **recipe["options"])
    if not (np.isfinite(sample.features).all() and np.isfinite(sample.responses).all()):
        raise ReplicationError(
            f"recipe {recipe['name']} leaves missing or infinite values in {raw}"
        )
    sample.features = sample.features - sample.features.mean(axis=0)
    responses = sample.responses - sample.responses.mean(axis=0)
    sample.log("centre the features and the responses")
    design, rank = left_singular_vectors(
        sample.features, recipe["components"], recipe["null_directions"]
    )
    sample.log(
        "take the top left singular vectors of the features",
        components=design.shape[1],
        rank=rank,
        **({"null_directions": recipe["null_directions"]} if rank < design.shape[1] else {}),
    )
    blocks = Blocks.from_labels(_labels(sample, recipe["blocking"]), len(design))
    (n, d), m = design.shape, responses.shape[1]
    oracle = design.T @ responses
    manifest = {
        "steps": sample.steps,
        "shape": {"n": n, "d": d, "m": m, "r_max": blocks.largest, "s": blocks.count},
        "oracle_norms": {
            "spectral": float(np.linalg.norm(oracle, 2)),
            "frobenius": float(np.linalg.norm(oracle)),
        },
    }
    return Prepared(design, responses, blocks.index, manifest)


def left_singular_vectors(
    features: Floats, count: int | None, null_directions: str
) -> tuple[Floats, int]:
    """Return the top `count` (by default the rank) left singular vectors, and the rank.

    Beyond the rank any orthonormal completion is a valid SVD, and "svd" keeps LAPACK's, which
    is made of rounding errors and differs between processors. "seeded" draws one instead.
    """
    left, singular, _ = np.linalg.svd(features, full_matrices=False)
    rank = int(np.sum(singular > singular[0] * max(features.shape) * np.finfo(float).eps))
    count = count or rank
    if count > len(singular):
        raise ReplicationError(f"components is {count}, but there are {len(singular)} features")
    if count > rank and null_directions == "seeded":
        filler = np.random.default_rng(0).standard_normal((len(left), count - rank))
        filler -= filler.mean(axis=0)
        left[:, rank:count] = np.linalg.qr(filler - left[:, :rank] @ (left[:, :rank].T @ filler))[0]
    return np.ascontiguousarray(left[:, :count]), rank


def round_half_away(values: Floats) -> Indices:
    """Round as MATLAB does; NumPy sends halves to the even neighbour."""
    return (np.sign(values) * np.floor(np.abs(values) + 0.5)).astype(np.int64)


def _labels(sample: Sample, blocking: dict[str, Any]) -> Any:
    if "columns" in blocking:
        for name in blocking["columns"]:
            if name not in sample.keys:
                hint = nearest_hint(name, sample.keys.columns)
                raise ReplicationError(f"the recipe offers no column {name!r} to block on{hint}")
        return sample.keys[blocking["columns"]]
    if blocking["feature"] > (count := sample.features.shape[1]):
        raise ReplicationError(f"cannot block on feature {blocking['feature']} of {count}")
    return round_half_away(sample.features[:, blocking["feature"] - 1] / blocking["nearest"])
