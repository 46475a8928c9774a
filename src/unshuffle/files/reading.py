"""Open CSV, TSV, xlsx and Parquet files, and find the table in them."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.table import Table, fold, tidy

Rows = Sequence[Sequence[Any]]
DELIMITERS = ",;\t|"
HEADER_WITHIN = 50
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?")


def read_table(path: Path, wanted: Collection[str], options: ReadingOptions) -> Table:
    """Read a file by its content, not its name. The `wanted` columns help to find the header."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    keys = {fold(name) for name in wanted}
    if content.startswith(b"PAR1"):
        return _read_parquet(path.name, content, options)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked Excel file; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return _from_rows(path.name, _sheet_rows(path.name, content, keys, options), keys, options)
    text = _decode(path.name, content, options.encoding)
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    delimiter = max(DELIMITERS, key=lambda each: _find_header(_opening(text, each), keys)[1])
    return _from_rows(path.name, _split(path.name, text, delimiter), keys, options, delimiter)


def _decode(name: str, content: bytes, encoding: str | None) -> str:
    marked = next((each for mark, each in MARKS.items() if content.startswith(mark)), None)
    start = content[:2000]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    encoding = marked or encoding
    try:
        text = content.decode(encoding) if encoding else _decode_western(content)
    except UnicodeError:
        text = "\0"
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    if "\0" in text:
        raise InputError(
            f"{name} is not xlsx, Parquet, or text in {encoding or 'UTF-8 or Windows-1252'}: it "
            "has "
            "NUL or other bytes that such text cannot hold. Repair it, or name its --encoding"
        )
    return text.removesuffix("\x1a")


def _decode_western(content: bytes) -> str:
    """Read UTF-8, and what is not as Windows-1252; files that were joined can hold both."""
    text = content.decode("utf-8", "surrogateescape")
    return re.sub(
        "[\udc80-\udcff]+",
        lambda odd: odd[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        text,
    )


def _opening(text: str, delimiter: str) -> Rows:
    reader = csv.reader(
        io.StringIO(text[:1_000_000], newline=""), delimiter=delimiter, skipinitialspace=True
    )
    return list(islice(reader, HEADER_WITHIN))


def _split(name: str, text: str, delimiter: str) -> Rows:
    """Forgive odd quotes within a line, but not one left open, which would swallow rows."""
    lines = list(io.StringIO(text, newline=""))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Sequence[Any]] = []
    while (start := reader.line_num) < len(lines):
        try:
            rows.append(next(reader))
        except csv.Error:
            if reader.line_num > start + 1:
                raise InputError(
                    f"{name}, row {len(rows) + 1}: its quotation marks do not pair up"
                ) from None
            rows += _opening(lines[start], delimiter)
    return rows


def _sheet_rows(name: str, content: bytes, keys: set[str], options: ReadingOptions) -> Rows:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            # data_only takes a formula's stored value; nothing is evaluated.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise InputError(f"{name} is damaged, or is an archive but no xlsx workbook") from None
    if options.sheet in sheets:
        return sheets[options.sheet]
    if options.sheet and len(sheets) > 1:
        raise InputError(
            f"{name} has no sheet {options.sheet!r}; it has {', '.join(map(repr, sheets))}"
        )
    fits = {title: _find_header(rows[:HEADER_WITHIN], keys)[1] for title, rows in sheets.items()}
    best = max(fits, key=lambda title: fits[title])
    rivals = [title for title in fits if fits[title][0] == fits[best][0] > 0]
    if len(rivals) > 1:
        raise InputError(
            f"{name} has these columns on sheets {', '.join(map(repr, rivals))}; choose one "
            "with --sheet"
        )
    return sheets[best]


def _read_parquet(name: str, content: bytes, options: ReadingOptions) -> Table:
    import pyarrow
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(pyarrow.BufferReader(content)).read()
    except (pyarrow.ArrowException, OSError):
        raise InputError(f"{name} is a damaged Parquet file") from None
    if table.num_rows == 0:
        raise InputError(f"{name} has a header but no rows")
    columns = [
        column.to_numpy() if pyarrow.types.is_float64(column.type) else column.to_pylist()
        for column in table.columns
    ]
    return Table(
        name, list(map(tidy, table.column_names)), columns, np.arange(table.num_rows) + 1, options
    )


def _filled(row: Iterable[Any]) -> list[str]:
    return [text for cell in row if cell is not None and (text := fold(str(cell)))]


def _find_header(rows: Rows, keys: set[str]) -> tuple[int, tuple[int, int]]:
    """Return the header's position, and how well the rows read as a table: names found, width."""
    filled = [_filled(row) for row in rows]
    widths = Counter(len(cells) for cells in filled if cells)
    if not widths:
        return 0, (0, 0)
    usual = max(widths, key=lambda width: (widths[width], width))
    scores = [(len(keys.intersection(cells)), min(len(cells), usual)) for cells in filled]
    position = scores.index(max(scores))
    return position, scores[position]


def _from_rows(
    name: str, rows: Rows, keys: set[str], options: ReadingOptions, delimiter: str | None = None
) -> Table:
    position, (_, width) = _find_header(rows[:HEADER_WITHIN], keys)
    if width == 0:
        raise InputError(f"{name} is empty")
    titles = rows[position]
    body, numbers = [], []
    for number, row in enumerate(rows[position + 1 :], start=position + 2):
        if row == titles or not any(cell is not None and str(cell).strip() for cell in row):
            continue
        if delimiter and _filled(row[len(titles) :]):
            raise InputError(
                f"{name}, row {number} has {len(row)} cells but the header has {len(titles)}; "
                f"is there an unquoted {delimiter!r} in a cell?"
            )
        body.append(row)
        numbers.append(number)
    if not body:
        raise InputError(f"{name} has a header but no rows")
    label = _filled(body[-1])[:1]
    if (
        label
        and TOTAL.fullmatch(label[0])
        and not any(_filled(row)[:1] == label for row in body[:-1])
    ):
        raise InputError(
            f"{name}, row {numbers[-1]} looks like a {label[0]!r} line, not a record; remove it"
        )
    header = ["" if title is None else tidy(str(title)) for title in titles]
    columns: list[Sequence[Any]] = list(zip_longest(*body))
    columns += [(None,) * len(body)] * (len(header) - len(columns))
    return Table(name, header, columns[: len(header)], np.array(numbers), options, delimiter)
