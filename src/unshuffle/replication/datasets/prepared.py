"""The prepared data of one table row, and its file."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from unshuffle.files.atomic import replacing
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.replication.records.data import Data


class Prepared(NamedTuple):
    """`responses` are unshuffled. `manifest` says how the arrays came about."""

    design: Floats
    responses: Floats
    labels: Indices
    manifest: Data

    @classmethod
    def placeholder(cls, manifest: Data) -> Self:
        """For a source that is out of reach: no rows, and a `reason` in the manifest."""
        return cls(np.empty((0, 0)), np.empty((0, 0)), np.empty(0, dtype=np.int64), manifest)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as file:
            manifest = Data.model_validate_json(file["manifest"].tobytes())
            return cls(file["design"], file["responses"], file["labels"], manifest)

    def save(self, path: Path) -> None:
        manifest = np.frombuffer(self.manifest.as_json().encode(), dtype=np.uint8)
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(
                file,
                design=self.design,
                responses=self.responses,
                labels=self.labels,
                manifest=manifest,
            )
