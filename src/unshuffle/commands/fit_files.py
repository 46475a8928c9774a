"""The files that `unshuffle fit` writes. One that fails costs neither the fit nor the others."""

import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from unshuffle.files.atomic import replacing
from unshuffle.files.outputs import check_destination, write_table
from unshuffle.results.fit_result import Fit
from unshuffle.results.markup import as_latex, as_markdown
from unshuffle.results.sensitivity_table import Sensitivity
from unshuffle.tables.linked import Linked
from unshuffle.tables.pairs_table import pairs_table
from unshuffle.text import cause_of, printable

MARKUPS = {".md": as_markdown, ".tex": as_latex}
# By flag. The pairs are CSV under any other name.
SUFFIXES = {
    "table": (*MARKUPS, ".csv", ".tsv", ".xlsx", ".parquet"),
    "plot": (".png", ".pdf", ".svg"),
    "pairs": (),
}


def check_files(arguments: Namespace, inputs: list[Path]) -> None:
    taken = list(inputs)
    for flag, suffixes in SUFFIXES.items():
        if path := getattr(arguments, flag):
            check_destination(path, taken, suffixes)
            taken.append(path)


def write_files(
    arguments: Namespace, linked: Linked, result: Fit, sensitivity: Sensitivity | None
) -> bool:
    """Return whether each file that was asked for was written."""
    writers: dict[str, Callable[[Path, str], None]] = {
        "table": lambda path, suffix: write_coefficients(path, suffix, result),
        "plot": lambda path, suffix: write_plot(path, suffix, result, sensitivity),
        "pairs": lambda path, suffix: write_table(path, suffix, pairs_table(linked, result)),
    }
    is_written = True
    for flag, write in writers.items():
        if path := getattr(arguments, flag):
            try:
                with replacing(path) as partial:
                    write(partial, path.suffix.lower())
            except Exception as error:
                print(printable(f"error: cannot write {path}: {cause_of(error)}"), file=sys.stderr)
                is_written = False
    return is_written


def write_coefficients(path: Path, suffix: str, result: Fit) -> None:
    if suffix in MARKUPS:
        path.write_text(MARKUPS[suffix](result), encoding="utf-8", newline="\n")
    else:
        write_table(
            path, suffix, result.to_frame().astype({"response": "string", "term": "string"})
        )


def write_plot(path: Path, suffix: str, result: Fit, sensitivity: Sensitivity | None) -> None:
    from unshuffle.results.plots import plot  # Matplotlib is slow to load

    plot(result, sensitivity, path, suffix)
