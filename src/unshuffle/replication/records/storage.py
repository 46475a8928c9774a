"""Records on disk: JSON that carries a format version and a checksum of its own content.

Snakemake's own process reads manifests with this file, so it needs only the standard library.
"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from unshuffle.files.atomic import write_text
from unshuffle.replication.failures import ReplicationError
from unshuffle.replication.records.hashes import digest

if TYPE_CHECKING:
    from unshuffle.replication.records.validation import Model

FORMAT_VERSION = 2
Kind = TypeVar("Kind", bound="Model")


def write_json(path: Path, content: dict[str, Any], version: int = FORMAT_VERSION) -> None:
    content = {"format_version": version, **content}
    content["checksum"] = digest(content)
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_record(path: Path, record: "Model") -> None:
    write_json(path, record.model_dump(exclude_unset=True))


def format_of(path: Path) -> int:
    return int(_load(path)["format_version"])


def read_json(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """Return a record as stored. Refuse one that was edited, or that a later release wrote."""
    content = _load(path)
    if content["format_version"] > newest:
        raise ReplicationError(
            f"{path} has format version {content['format_version']}, and this release reads up to "
            f"{newest}; upgrade unshuffle"
        )
    if content.get("checksum") != digest({k: v for k, v in content.items() if k != "checksum"}):
        raise ReplicationError(f"{path} was changed after it was written: its checksum is wrong")
    return content


def read_record(path: Path, *kinds: type[Kind]) -> Kind:
    """Read a record of any format as the first of `kinds` that it fits."""
    content = read_json(path)
    del content["checksum"]
    if content.pop("format_version") == 1:
        content.get("settings", {}).pop("task", None)
    for kind in kinds:
        try:
            return kind.model_validate(content)
        except ValueError:
            continue
    raise ReplicationError(f"{path} does not have the keys and values of such a record")


def _load(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise ReplicationError(f"{path} is missing") from None
    except ValueError:
        content = None
    if not (isinstance(content, dict) and isinstance(content.get("format_version"), int)):
        raise ReplicationError(f"{path} is not a readable record")
    return content
