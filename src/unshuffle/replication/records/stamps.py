"""What each job was told, what it read and what it wrote. This decides whether it runs again."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from unshuffle.files.atomic import write_text

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Stamp:
    release: str
    function: str
    code: str  # the fingerprint of the function's module
    settings: dict[str, Any]
    flags: list[str]  # how the run chose and overrode its configuration
    inputs: dict[str, str]  # each file's path from the output folder, and its sha256
    outputs: dict[str, str]
    format_version: int = FORMAT_VERSION

    @classmethod
    def read(cls, root: Path, first_output: str) -> Self | None:
        """A stamp that is damaged or of another format counts as none."""
        try:
            stamp = cls(**json.loads(_path(root, first_output).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None
        return stamp if stamp.format_version == FORMAT_VERSION else None

    def write(self, root: Path) -> None:
        write_text(_path(root, next(iter(self.outputs))), json.dumps(asdict(self), indent=1) + "\n")

    def changed_settings(self, settings: dict[str, Any]) -> list[str]:
        keys = self.settings | settings
        return [key for key in keys if self.settings.get(key) != settings.get(key)]


def _path(root: Path, first_output: str) -> Path:
    return root / "results" / "stamps" / f"{first_output}.stamp"
