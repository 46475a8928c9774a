"""The files that `unshuffle fit` writes."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from unshuffle.files.linked import Linked
from unshuffle.files.options import InputError
from unshuffle.result import Fit


def check_destination(path: Path, taken: Sequence[Path], suffixes: Collection[str] = ()) -> None:
    """Refuse, before any work is done, an output that could not or must not be written."""
    for other in taken:
        if path.resolve() == other.resolve() or (
            path.exists() and other.exists() and path.samefile(other)
        ):
            raise InputError(f"will not write {path}: that would overwrite {other}")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: there is no writable folder {path.parent}")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(suffixes)}")


def write_pairs(path: Path, suffix: str, linked: Linked, fit: Fit) -> None:
    """Write numbers only, so that nothing from the input can turn into a spreadsheet formula."""
    probability = fit.pairing_probability
    pairs = pd.DataFrame(
        {
            "response_row": linked.responses.index,
            "predictor_row": linked.design.index[fit.pairing],
            "probability": np.nan if probability is None else probability.round(4),
        }
    ).sort_values("response_row")
    with path.open("wb") as file:
        if suffix == ".xlsx":
            pairs.to_excel(file, index=False, engine="openpyxl")
        elif suffix == ".parquet":
            pairs.to_parquet(file, index=False)
        else:
            pairs.to_csv(file, index=False, sep="\t" if suffix == ".tsv" else ",")
