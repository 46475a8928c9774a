"""Result records: JSON files that carry a format version and a checksum of their own content."""

import hashlib
import json
from pathlib import Path
from typing import Any

from unshuffle.atomic import write_text

FORMAT_VERSION = 1
Record = dict[str, Any]


class ReplicationError(RuntimeError):
    """A failure that one plain message explains."""


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_record(path: Path, content: Record) -> None:
    record = {"format_version": FORMAT_VERSION, **content}
    record["checksum"] = digest(record)
    write_text(path, json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_record(path: Path) -> Record:
    """Read a record, and refuse one that was edited or that a later release wrote."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        is_newer = record["format_version"] > FORMAT_VERSION
    except FileNotFoundError:
        raise ReplicationError(f"{path} is missing") from None
    except (ValueError, KeyError, TypeError):
        raise ReplicationError(f"{path} is not a readable record") from None
    if is_newer:
        raise ReplicationError(
            f"{path} has format version {record['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade unshuffle"
        )
    if record.get("checksum") != digest({k: v for k, v in record.items() if k != "checksum"}):
        raise ReplicationError(f"{path} was changed after it was written: its checksum is wrong")
    return record


def content_digest(path: Path) -> str:
    """Hash what a table takes from a file. An exact rerun of a record changes only its times."""
    if path.suffix != ".json":
        return file_sha256(path)
    record = read_record(path)
    scores = [[run["scores"] for run in point["runs"]] for point in record.get("points", [])]
    return digest([record.get("status"), record.get("sha256"), scores])
