"""Where a raw file may be found, and whether the last attempt to get it still stands.

A raw file is not a declared output, because Snakemake deletes those before a rerun. The declared
output is a receipt, which also lets a source be out of reach without failing the run.
"""

import os
from pathlib import Path
from typing import Any

from unshuffle.replication.records import Record, ReplicationError, file_sha256, read_record


def is_offline() -> bool:
    return os.environ.get("UNSHUFFLE_OFFLINE", "").lower() not in ("", "0", "false", "no")


def raw_path(root: Path, source: dict[str, Any]) -> Path:
    return root / "data" / "raw" / source["file"]


def local_copy(source: dict[str, Any]) -> Path | None:
    """The user's own file or the mirror's, if it is there."""
    if source["path"]:
        path = Path(source["path"])
    elif mirror := os.environ.get("UNSHUFFLE_MIRROR"):
        path = Path(mirror) / source["file"]
    else:
        return None
    return path if path.is_file() else None


def attempt_number(root: Path, receipt_path: Path, source: dict[str, Any]) -> int:
    """The receipt's own number while it holds, else the next, which makes Snakemake fetch again."""
    try:
        receipt = read_record(receipt_path)
    except ReplicationError:
        return 1
    raw, local = raw_path(root, source), local_copy(source)
    if receipt["status"] == "done":
        watched = [raw, local] if source["path"] and local else [raw]
        holds = all(path.is_file() and file_sha256(path) == receipt["sha256"] for path in watched)
    else:
        holds = not (raw.exists() or local or (source["urls"] and not is_offline()))
    return int(receipt["attempt"]) + (not holds)


def missing_message(root: Path, receipt: Record) -> str:
    """Say which file to put where."""
    lines = [f"{receipt['dataset']} was not run: its file is out of reach ({receipt['reason']})."]
    if receipt["urls"]:
        lines += [
            f"  Get {receipt['file']} from one of",
            *(f"    {url}" for url in receipt["urls"]),
        ]
    lines.append(f"  Put it at {receipt['own_path'] or root / receipt['path']}, then run again.")
    if receipt["expected_sha256"]:
        lines.append(f"  Its sha256 is {receipt['expected_sha256']}.")
    return "\n".join(lines)
