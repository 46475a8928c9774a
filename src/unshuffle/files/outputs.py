"""The files that `unshuffle fit` writes."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from unshuffle.files.options import InputError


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


def write_numbers(path: Path, suffix: str, table: pd.DataFrame) -> None:
    """Write numbers only, so that nothing from the input can turn into a spreadsheet formula."""
    with path.open("wb") as file:
        if suffix == ".xlsx":
            table.to_excel(file, index=False, engine="openpyxl")
        elif suffix == ".parquet":
            table.to_parquet(file, index=False)
        else:
            table.to_csv(file, index=False, sep="\t" if suffix == ".tsv" else ",")
