"""Records on disk: JSON that carries a format version and a checksum of its own content."""

import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from unshuffle.files.atomic import write_text
from unshuffle.replication.errors import ReplicationError
from unshuffle.replication.records.hashes import digest
from unshuffle.replication.records.model import Model

FORMAT_VERSION = 2
Kind = TypeVar("Kind", bound=Model)


def write_record(path: Path, record: Model) -> None:
    content = {"format_version": FORMAT_VERSION, **record.model_dump(exclude_unset=True)}
    content["checksum"] = digest(content)
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Return a record as stored. Refuse one that was edited, or that a later release wrote."""
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        is_newer = content["format_version"] > FORMAT_VERSION
    except FileNotFoundError:
        raise ReplicationError(f"{path} is missing") from None
    except (ValueError, KeyError, TypeError):
        raise ReplicationError(f"{path} is not a readable record") from None
    if is_newer:
        raise ReplicationError(
            f"{path} has format version {content['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade unshuffle"
        )
    if content.get("checksum") != digest({k: v for k, v in content.items() if k != "checksum"}):
        raise ReplicationError(f"{path} was changed after it was written: its checksum is wrong")
    return content


def read_record(path: Path, *kinds: type[Kind]) -> Kind:
    """Read a record of any format as the first of `kinds` that it fits."""
    content = read_json(path)
    del content["checksum"]
    if content.pop("format_version") == 1:
        _upgrade_format_1(content)
    for kind in kinds:
        try:
            return kind.model_validate(content)
        except ValidationError:
            continue
    raise ReplicationError(f"{path} does not have the keys and values of such a record")


def _upgrade_format_1(content: dict[str, Any]) -> None:
    if "outputs" in content:
        content["verdict"] = content.pop("settings").get("verdict")
    content.get("settings", {}).pop("task", None)
