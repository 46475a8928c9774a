"""xlsx, xls and ods workbooks, by calamine. Formulas give their stored values, and never run."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

import numpy as np

from unshuffle.errors import InputError
from unshuffle.files import limits
from unshuffle.files.cells import Cells, spell
from unshuffle.files.formats.sheet_xml import Cell, Extras, scan_workbook
from unshuffle.files.header_row import (
    HEADER_WITHIN,
    choose_part,
    filled,
    find_header,
    total_error,
    total_label,
)
from unshuffle.files.progress import progress_bar
from unshuffle.files.sources import Stream, size
from unshuffle.files.texts import tidy
from unshuffle.files.typed_table import SAMPLE, Table, Wanted
from unshuffle.options.declarations import ReadingOptions


def read_workbook(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    from python_calamine import CalamineWorkbook

    with _explaining_damage(name):
        packed, is_zip = size(stream), stream.read(2) == b"PK"
        extras = scan_workbook(name, zipfile.ZipFile(stream), packed) if is_zip else {}
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        sheet = _choose_sheet(name, book, wanted, options.sheet)
        rows = sheet.to_python(skip_empty_area=False)
        own = extras.get(sheet.name, Extras())
        if not is_zip:
            own.errors = _xls_errors(stream, sheet.name)
        own.merged += sheet.merged_cell_ranges or []
    _restore(rows, own)
    header = find_header(rows, wanted.keys)
    if header.width == 0:
        raise InputError(f"{name} is empty")
    titles = rows[header.position]
    names = [tidy(spell(title) or "") for title in titles]
    places = wanted.places(names, name)
    for row, place in own.uncomputed:
        if row > header.position and place in places:
            raise InputError(
                f"{name}, row {row + 1}, column {names[place]!r}: its formula has no stored value; "
                "open the workbook in a spreadsheet program, and save it again"
            )
    numbers = [
        number
        for number, row in enumerate(rows[header.position + 1 :], start=header.position + 2)
        if row != titles and any(not isinstance(cell, str) or cell.strip() for cell in row)
    ]
    body = [rows[number - 1] for number in numbers]
    label = total_label(body[-1]) if body else None
    if label and not any(filled(row)[:1] == [label] for row in body[:-1]):
        raise total_error(name, numbers[-1], label)
    cells = {
        place: Cells.from_objects(None if row[place] == "" else row[place] for row in body)
        for place in progress_bar(f"reading {name}", iterable=places, unit=" columns")
    }
    samples = [
        [cell for cell in column if isinstance(cell, str)] for column in zip_longest(*body[:SAMPLE])
    ]
    return Table(name, names, cells, np.array(numbers), options, samples)


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        if type(error).__name__ == "PasswordError":
            raise InputError(f"{name} is locked with a password; save it without one") from None
        raise InputError(f"{name} is damaged, or is no xlsx, xls or ods workbook") from None


def _choose_sheet(name: str, book: Any, wanted: Wanted, chosen: str | None) -> Any:
    """Take the sheet with the most wanted columns. A hidden one is no rival to one that shows."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    shown = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    fits = dict.fromkeys(shown, tuple[int, ...]())
    for title in shown if len(shown) > 1 and not chosen else ():
        opening = book.get_sheet_by_name(title).to_python(False, nrows=HEADER_WITHIN + 1)
        header = find_header(opening, wanted.keys)
        fits[title] = (header.names_found, shown[title], header.width)
    return book.get_sheet_by_name(choose_part(name, "sheet", fits, chosen))


def _xls_errors(stream: Stream, title: str) -> dict[Cell, str]:
    """calamine shows an error value as an empty cell, which would pass for a gap."""
    import xlrd

    stream.seek(0)
    with xlrd.open_workbook(
        file_contents=stream.read(),
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    ) as book:
        sheet = book.sheet_by_name(title)
        return {
            (row, place): xlrd.error_text_from_code[sheet.cell_value(row, place)]
            for row in range(sheet.nrows)
            for place, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }


def _restore(rows: list[list[Any]], extras: Extras) -> None:
    """Put back error values, and repeat a cell that is merged over rows in each of them."""
    for (row, place), text in extras.errors.items():
        if row < len(rows) and place < len(rows[row]):
            rows[row][place] = text
    heights = (min(bottom, len(rows)) - top for (top, _), (bottom, _) in extras.merged)
    limits.SHEET.check(sum(heights), "the merged area of a sheet")
    for (top, place), (bottom, _) in extras.merged:
        for below in rows[top + 1 : bottom + 1]:
            if place < len(below) and below[place] == "":
                below[place] = rows[top][place]
