"""Source to raw: get a dataset's file from the cache, the mirror or the network."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from unshuffle.atomic import replacing, write_text
from unshuffle.replication.download import ChecksumError, UnreachableError, download
from unshuffle.replication.records import ReplicationError, file_sha256, write_record
from unshuffle.replication.sources import is_offline, local_copy, missing_message, raw_path
from unshuffle.replication.task import Task


def fetch(task: Task) -> None:
    """Write the receipt. A source that is out of reach is no error; a wrong checksum always is."""
    source = task.settings["source"]
    raw = raw_path(task.root, source)
    receipt = {
        "dataset": source["dataset"],
        "attempt": task.settings["attempt"],
        "file": source["file"],
        "path": task.relative(raw),
        "own_path": source["path"],
        "urls": source["urls"],
        "expected_sha256": source["sha256"],
    }
    try:
        origin = obtain(source, raw, json.loads(os.environ["UNSHUFFLE_DOWNLOAD"]))
        receipt |= {"status": "done", "sha256": file_sha256(raw), "taken_from": origin}
    except UnreachableError as error:
        receipt |= {"status": "not run", "reason": str(error)}
    write_record(task.outputs[0], receipt)


def obtain(source: dict[str, Any], raw: Path, limits: dict[str, Any]) -> str:
    """Put the right file at `raw`, and say where it came from."""
    expected, local = source["sha256"], local_copy(source)
    # Outlives the receipt, which Snakemake deletes before each attempt.
    note = raw.with_name(f".{raw.name}.origin")
    if raw.exists() and not (source["path"] and local):
        _check(raw, expected)
        digest, _, origin = (note.read_text("utf-8") if note.exists() else "").partition(" ")
        return origin if digest == file_sha256(raw) else "placed by hand"
    if local:
        _check(local, expected)
        with replacing(raw) as partial:
            shutil.copyfile(local, partial)
        origin = f"{'own file' if source['path'] else 'mirror'} {os.path.relpath(local)}"
    else:
        origin = _download_any(source, raw, limits)
    write_text(note, f"{file_sha256(raw)} {origin}")
    return origin


def require_sources(task: Task) -> None:
    """Fail, saying which file to put where, unless every input receipt has its file."""
    absent = [receipt for receipt in task.records.values() if receipt["status"] != "done"]
    if absent:
        raise ReplicationError("\n".join(missing_message(task.root, each) for each in absent))
    write_text(task.outputs[0], "")


def _check(path: Path, expected: str | None) -> None:
    if expected and (found := file_sha256(path)) != expected:
        raise ChecksumError(path, found, expected)


def _download_any(source: dict[str, Any], raw: Path, limits: dict[str, Any]) -> str:
    if not source["urls"]:
        raise UnreachableError(f"there is no {source['path'] or source['file']}")
    if is_offline():
        raise UnreachableError("UNSHUFFLE_OFFLINE forbids downloads")
    failures: list[ReplicationError] = []
    for url in source["urls"]:
        try:
            return download(url, raw, source["sha256"], **limits)
        except (UnreachableError, ChecksumError) as error:
            print(error)
            failures.append(error)
    is_wrong = any(isinstance(failure, ChecksumError) for failure in failures)
    raise (ReplicationError if is_wrong else UnreachableError)("; ".join(map(str, failures)))
