"""The files that `unshuffle fit` writes."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import IO

import pandas as pd

from unshuffle.errors import InputError, report
from unshuffle.files.typed_table import PLAIN_NUMBER
from unshuffle.text import printable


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


def write_table(path: Path, suffix: str, table: pd.DataFrame) -> None:
    """Text from the input stays text, and cannot turn into a spreadsheet formula."""
    with path.open("wb") as file:
        if suffix == ".parquet":
            table.to_parquet(file, index=False)
        elif suffix == ".xlsx":
            _write_workbook(file, _respelt(table, printable))
        else:
            safe = _respelt(table, _as_plain_text)
            if not safe.equals(table):
                report(
                    "in the table that is written, an apostrophe stands before text that a "
                    "spreadsheet would run as a formula; xlsx and Parquet need none"
                )
            safe.to_csv(file, index=False, sep="\t" if suffix == ".tsv" else ",")


def _respelt(table: pd.DataFrame, respell: Callable[[str], str]) -> pd.DataFrame:
    texts = table.select_dtypes("string")
    return table.assign(
        **{
            name: own.map(respell, na_action="ignore").astype(own.dtype)
            for name, own in texts.items()
        }
    )


def _as_plain_text(text: str) -> str:
    is_formula = text.lstrip().startswith(tuple("=+-@")) and not re.fullmatch(PLAIN_NUMBER, text)
    return f"'{text}" if is_formula else text


def _write_workbook(file: IO[bytes], table: pd.DataFrame) -> None:
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        table.to_excel(book, index=False)
        for row in book.book.active.iter_rows():
            for cell in row:
                if cell.data_type in "fe":  # as openpyxl takes =1+1 and #REF!
                    cell.data_type = "s"
