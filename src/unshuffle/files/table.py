"""A file's cells, before any of them has a type."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from unshuffle.arrays import Indices
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.text import nearest_hint

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "<na>",
    "nan",
    "-nan",
    "nat",
    "null",
    "nil",
    "\\n",
}
MISSING |= {"missing", "(blank)", ".", "..", "-", "--", "–", "—", "?"}
# Invisible characters go, and full-width ones become plain. NFKC would also turn 10² into 102.
PLAIN: dict[int, int | None] = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
PLAIN |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def tidy(text: str) -> str:
    """Remove stray and invisible spaces, and spell accents in one way."""
    return " ".join(unicodedata.normalize("NFC", text).translate(PLAIN).split())


def fold(text: str) -> str:
    return tidy(text).casefold()


@dataclass(frozen=True)
class Table:
    """`row_numbers` are those that a spreadsheet shows; a Parquet file's count from 1."""

    name: str
    header: list[str]
    columns: list[Sequence[Any]]
    row_numbers: Indices
    options: ReadingOptions
    delimiter: str | None = None

    def column(self, name: str) -> Sequence[Any]:
        """Find a column whatever its case and spacing; an exact match breaks a tie."""
        places = [place for place, each in enumerate(self.header) if fold(each) == fold(name)]
        if len(places) > 1:
            places = [place for place in places if self.header[place] == tidy(name)] or places
        if len(places) > 1:
            raise InputError(
                f"{self.name} has {len(places)} columns named {name!r}; rename all but one"
            )
        if not places:
            hint = nearest_hint(name, filter(None, self.header))
            if hint and not hint.split("'")[1].isidentifier():
                hint += "; in a formula, put such a name in `backticks`"
            listing = ", ".join(map(repr, self.header[:12])) + ", …" * (len(self.header) > 12)
            raise InputError(f"{self.name} has no column {name!r}{hint or f'; it has {listing}'}")
        return self.columns[places[0]]

    def is_missing(self, cell: Any) -> bool:
        if not isinstance(cell, str):
            return cell is None or cell != cell
        # Written in lower case, "none" is more often a category than a gap.
        text = tidy(cell)
        return (
            text == "None" or text.casefold() in MISSING
        ) and text not in self.options.not_missing

    def error(self, column: str, position: int, problem: str) -> InputError:
        cell = str(self.column(column)[position])
        shown = repr(cell if len(cell) < 40 else cell[:37] + "...")
        return InputError(
            f"{self.name}, row {self.row_numbers[position]}, column {column!r}: {shown} {problem}"
        )
