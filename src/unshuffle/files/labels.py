"""Block labels and categories: spell each in one way, in every file."""

import re
from collections import Counter
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from unshuffle.files.dates import ORDERS, number_as_date, read_date
from unshuffle.files.numbers import decimal_mark, plain_number, read_truths
from unshuffle.files.options import InputError
from unshuffle.files.table import Table, fold, tidy

Labels = list[str | None]


def read_labels(tables: list[Table], name: str) -> list[Labels]:
    """Return a column of each table as labels that are equal where they mean the same."""
    if tables[0].options.exact_labels:
        return [
            [None if table.is_missing(cell) else str(cell) for cell in table.column(name)]
            for table in tables
        ]
    truths = [read_truths(table, name) for table in tables]
    if all(each is not None for each in truths):
        return [[None if np.isnan(truth) else str(int(truth)) for truth in each] for each in truths]  # type: ignore[union-attr]
    distinct = [_distinct(table, name) for table in tables]
    dates = _read_dates(tables, name, distinct)
    columns = []
    for table, cells, known_dates in zip(tables, distinct, dates, strict=True):
        spelling = _spell(table, name, cells, known_dates, has_dates=any(dates))
        columns.append([spelling.get(cell) for cell in table.column(name)])
    return columns


def read_categories(table: Table, name: str) -> pd.Categorical:
    """Return a column as categories: numbers in rising order, then text as most often spelt."""
    labels = read_labels([table], name)[0]
    spellings: dict[str, str] = {}
    for (label, cell), _ in Counter(zip(labels, table.column(name), strict=True)).most_common():
        if label is not None:
            is_text = isinstance(cell, str) and _as_word(cell) == label
            spellings.setdefault(label, tidy(cell) if is_text else label)
    levels = sorted(
        spellings, key=lambda label: (0, float(label)) if _is_plain(label) else (1, label)
    )
    return pd.Categorical(labels, levels).rename_categories(spellings)


def _distinct(table: Table, name: str) -> list[Any]:
    try:
        return [cell for cell in dict.fromkeys(table.column(name)) if not table.is_missing(cell)]
    except TypeError:
        raise table.error(name, 0, "is a nested value, not a label") from None


def _as_word(cell: Any) -> str:
    return fold(str(cell)).removesuffix(".")


def _is_plain(label: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", label))


def _read_dates(
    tables: list[Table], name: str, distinct: list[list[Any]]
) -> list[dict[Any, datetime]]:
    """Settle each file's day order. A doubt matters only beside dates that are spelt otherwise."""
    dates, doubts, any_certain = [], [], False
    for table, cells in zip(tables, distinct, strict=True):
        day_first, month_first = (
            {cell: day for cell in cells if (day := read_date(cell, order))} for order in ORDERS
        )
        only_day, only_month = day_first.keys() - month_first, month_first.keys() - day_first
        if only_day and only_month and not table.options.date_order:
            example = table.column(name).index(next(cell for cell in cells if cell in only_month))
            raise table.error(
                name,
                example,
                "puts the month first, but other dates in the column put the day first",
            )
        order = (
            "mdy"
            if only_month and not only_day
            else "dmy"
            if only_day and not only_month
            else table.options.date_order
        )
        dates.append(day_first | month_first if order == "mdy" else month_first | day_first)
        doubtful = (
            [] if order else [cell for cell in day_first if day_first[cell] != month_first[cell]]
        )
        doubts += [(table, cell) for cell in doubtful[:1]]
        any_certain |= any(
            order or not re.match(r"\s*\d\d?[-/ ]\d\d?[-/ ]", str(cell)) for cell in dates[-1]
        )
    if doubts and any_certain:
        table, cell = doubts[0]
        problem = (
            "may put the day or the month first; say which with --date-order dmy or "
            "--date-order mdy"
        )
        raise table.error(name, table.column(name).index(cell), problem)
    return dates


def _spell(
    table: Table, name: str, cells: list[Any], dates: dict[Any, datetime], has_dates: bool
) -> dict[Any, str]:
    decimal, spelling = None, {}
    with suppress(InputError):  # labels that may or may not be numbers are compared as text
        decimal = decimal_mark(table, name)
    as_written: dict[str, str] = {}
    for cell in cells:
        number = _plain(cell, decimal)
        day = dates.get(cell) or (number_as_date(number) if has_dates and number else None)
        spelling[cell] = (
            day.isoformat().removesuffix("T00:00:00") if day else number or _as_word(cell)
        )
        if number and not day and isinstance(cell, str):
            digits = re.sub(r"\D", "", re.sub(r"[.,]0{1,2}$", "", tidy(cell)))
            if as_written.setdefault(number, digits) != digits:
                problem = (
                    f"and another label differ only in zeros (both are {number}); spell them "
                    "alike, or keep them apart with --exact-labels"
                )
                raise table.error(name, table.column(name).index(cell), problem)
    return spelling


def _plain(cell: Any, decimal: str | None) -> str | None:
    """Spell a number exactly, however long, without needless zeros. 12E3 stays a code."""
    if isinstance(cell, str):
        text = (
            plain_number(cell.strip().removeprefix("'"), decimal)
            if decimal and "e" not in cell.lower()
            else None
        )
    else:
        text = (
            str(int(cell) if isinstance(cell, bool) else cell) if isinstance(cell, Number) else None
        )
    if text is None:
        return None
    plain = f"{Decimal(text):f}"
    return plain.rstrip("0").rstrip(".") if "." in plain else plain
