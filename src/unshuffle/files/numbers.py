"""Numbers and truth values, in the spellings that people use."""

import re
from collections.abc import Sequence
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.files.table import Table, fold, tidy

SAMPLE = 1_000
CURRENCY = "$€£¥₹"
TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "ja", "vrai", "oui", "on"), 1.0)
TRUTH |= dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "off"), 0.0
)


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    # Groups of two, before the last of three, are the Indian way.
    whole = rf"[1-9]\d{{0,2}}(?P<mark>[{grouping} '’])(?:\d{{2,3}}(?P=mark))*\d{{3}}|\d+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def plain_number(text: str, decimal: str) -> str | None:
    """Respell a number as Python does, reading it with a decimal "point" or "comma"."""
    text = tidy(text).replace("−", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    text = re.sub(rf"^([+-]?)[{CURRENCY}] ?| ?[{CURRENCY}]$", r"\1", text, count=1)
    bare = text.removesuffix("%").rstrip()
    match = PATTERNS[decimal].fullmatch(bare)
    if not match:
        return None
    plain = (bare.replace(match["mark"], "") if match["mark"] else bare).replace(",", ".")
    return plain if bare == text else repr(float(plain) / 100)


def decimal_mark(table: Table, name: str) -> str:
    """Decide from the column, or else from the file's other columns; refuse to guess."""
    if table.options.decimal:
        return table.options.decimal
    cells = table.column(name)
    if proven := _proven_mark(cells):
        return proven
    doubtful = next((place for place, cell in enumerate(cells) if _is_doubtful(cell)), None)
    if doubtful is None:
        return "point"
    elsewhere = {_proven_mark(column[:SAMPLE]) for column in table.columns} - {None}
    if len(elsewhere) == 1:
        return str(elsewhere.pop())
    if "." in cells[doubtful] and table.delimiter != ";" and "comma" not in elsewhere:
        return "point"
    raise table.error(
        name,
        doubtful,
        "may have a decimal mark or a thousands separator; say which with --decimal point or "
        "--decimal comma",
    )


def read_numbers(table: Table, name: str) -> Floats:
    """Return a column as numbers, NaN where missing. Other text is an error that names its row."""
    cells, decimal = table.column(name), decimal_mark(table, name)
    if decimal == "point" and "_" not in "".join(cell for cell in cells if isinstance(cell, str)):
        with suppress(ValueError, TypeError, OverflowError):
            values = np.array(cells, dtype=float)
            if values.ndim == 1 and not np.isinf(values).any():
                return values
    values = np.full(len(cells), np.nan)
    for place, cell in enumerate(cells):
        if table.is_missing(cell) or (isinstance(cell, str) and fold(cell) == "none"):
            continue
        number = plain_number(cell, decimal) if isinstance(cell, str) else cell
        if not isinstance(number, str | Number) or not np.isfinite(float(number)):  # type: ignore[arg-type]
            raise table.error(
                name,
                place,
                f"is not a number; correct it, or write C({name}) if these are categories",
            )
        values[place] = float(number)  # type: ignore[arg-type]
    return values


def read_truths(table: Table, name: str) -> Floats | None:
    """Return a column as 1, 0 and NaN, or None if it holds anything but true and false."""
    words: dict[Any, float] = {}
    cells = table.column(name)
    for cell in map(str, cells):
        if cell not in words:
            words[cell] = np.nan if table.is_missing(cell) else TRUTH.get(fold(cell), -1.0)
            if words[cell] < 0:
                return None
    letters = {fold(word) for word in words if len(fold(word)) == 1} & set("tfyn")
    # F beside N, say, are two codes and not two spellings of false.
    if letters & set("tf") and letters & set("yn"):
        return None
    return np.array([words[str(cell)] for cell in cells])


def looks_numeric(table: Table, name: str) -> bool:
    """Whether any cell is a number, or most start like one (12 kg, <5)."""
    cells = [cell for cell in table.column(name) if not table.is_missing(cell)]
    if any(not isinstance(cell, str) for cell in cells):
        return True
    distinct = set(cells)
    starts = sum(
        bool(re.match(rf"[\s'<>~≈=+−({CURRENCY}-]*([A-Z]{{3}} )?[.,]?\d", cell))
        for cell in distinct
    )
    return 2 * starts > len(distinct) or any(_readings(cell) for cell in distinct)


def _readings(cell: Any) -> list[float]:
    if not isinstance(cell, str):
        return []
    return [float(plain) for decimal in PATTERNS if (plain := plain_number(cell, decimal))]


def _proven_mark(cells: Sequence[Any]) -> str | None:
    """The mark under which alone some cell is a number."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [decimal for decimal in PATTERNS if plain_number(cell, decimal)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def _is_doubtful(cell: Any) -> bool:
    return isinstance(cell, str) and ("." in cell or "," in cell) and len(set(_readings(cell))) > 1
