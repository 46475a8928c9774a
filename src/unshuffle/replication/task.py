"""What one workflow job is told."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from unshuffle.replication.records import Record, read_record


@dataclass(frozen=True)
class Task:
    root: Path  # the folder that holds data/, results/ and figures/
    settings: dict[str, Any]
    inputs: list[Path]
    outputs: list[Path]

    def relative(self, path: Path) -> str:
        """Records name files from the root, so that the folder can be moved."""
        return Path(os.path.relpath(path, self.root)).as_posix()

    @cached_property
    def records(self) -> dict[str, Record]:
        """The input records, by path."""
        paths = [path for path in self.inputs if path.suffix == ".json"]
        return {self.relative(path): read_record(path) for path in paths}

    def output(self, suffix: str) -> Path:
        return next(path for path in self.outputs if path.name.endswith(suffix))
