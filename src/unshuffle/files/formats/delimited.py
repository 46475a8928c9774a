"""CSV and its kin. Arrow splits a piece of the file, unless its quotes need forgiving."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from unshuffle.errors import InputError
from unshuffle.files import limits
from unshuffle.files.cells import Cells
from unshuffle.files.formats.dialect import Dialect, detect_dialect
from unshuffle.files.formats.lines import Lines, split_loosely
from unshuffle.files.header_row import filled, total_error, total_label
from unshuffle.files.progress import reading_bar
from unshuffle.files.sources import Stream, size
from unshuffle.files.texts import TEXT, Texts, among, as_texts, fold, fold_all, tidy_all
from unshuffle.files.typed_table import Table, Wanted
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.options.declarations import ReadingOptions

PIECE = 1 << 22
Columns = dict[int, Texts]


def read_delimited(name: str, stream: Stream, wanted: Wanted, options: ReadingOptions) -> Table:
    with (
        reading_bar(name, size(stream)) as bar,
        closing(Lines(name, stream, options.encoding)) as lines,
    ):
        return _read(lines, wanted, options, lambda: bar.update(stream.tell() - bar.n))


def _read(
    lines: Lines, wanted: Wanted, options: ReadingOptions, progress: Callable[[], object]
) -> Table:
    name = lines.name
    dialect = detect_dialect(lines, wanted.keys)
    places = wanted.places(dialect.header, name) or [0]
    parts: dict[int, list[Texts]] = {place: [] for place in places}
    numbers, count, last = [np.arange(0)], 0, None
    for records in _records(lines, dialect, places):
        for place, texts in records.columns.items():
            parts[place] += getattr(texts, "chunks", [texts])
        numbers.append(records.numbers)
        count, last = count + len(records.numbers), records
        limits.CELLS.check(count * len(places), f"what is read of {name}")
        progress()
    if last:
        _refuse_total(last, lines, dialect)
    cells = {place: Cells(pa.chunked_array(chunks, TEXT)) for place, chunks in parts.items()}
    samples = list(zip_longest(*dialect.sample))
    row_numbers = np.concatenate(numbers)
    return Table(name, dialect.header, cells, row_numbers, options, samples, dialect.delimiter)


class _Piece:
    """Whole rows of the file, which can be asked for any of their columns."""

    def __init__(self, text: str, lines: Lines, dialect: Dialect) -> None:
        self.dialect, self.name, self.first_number = dialect, lines.name, lines.rows_read + 1
        self._content, self._has_quotes = text.encode(), '"' in text
        is_regular = not self._has_quotes or _quotes_are_regular(self._content, dialect.delimiter)
        self._rows = None if is_regular else list(lines.split(text, dialect.delimiter))

    def columns(self, places: Sequence[int]) -> Columns:
        if self._rows is not None:
            return self._transpose(self._rows, range(len(self._rows)), places)
        # Cells past the header's end are read too, to see that they are empty.
        width = self.dialect.usual_width
        surplus = range(len(self.dialect.header), width)
        table, uneven = self._parse([*(place for place in places if place < width), *surplus])
        is_short = self.dialect.delimiter == " " and width < len(self.dialect.header)
        if is_short or not all(among(tidy_all(table[str(at)]), [""]).all() for at in surplus):
            text = self._content.decode()
            self._rows = split_loosely(text, self.dialect.delimiter, len(text))
            return self.columns(places)
        empty = pa.chunked_array([pa.repeat(pa.scalar("", TEXT), len(table))])
        columns = {place: table[str(place)] if place < width else empty for place in places}
        if not uneven:
            return columns
        positions = [row.number - 1 for row in uneven]
        rows = [split_loosely(row.text, self.dialect.delimiter, 1)[0] for row in uneven]
        mended = self._transpose(rows, positions, places)
        even = np.delete(np.arange(len(table) + len(rows)), positions)
        order = np.argsort(np.concatenate([even, positions]))
        return {
            place: pa.chunked_array([*columns[place].chunks, mended[place]]).take(order)
            for place in places
        }

    def _parse(self, places: list[int]) -> tuple[pa.Table, list[arrow_csv.InvalidRow]]:
        """Return the rows of the usual width, and the others."""
        names = [str(place) for place in range(self.dialect.usual_width)]
        chosen = [names[place] for place in places or [0]]
        # A copy, since a worker that lets go of Python's bytes while Python exits aborts it.
        source, uneven = pa.allocate_buffer(len(self._content)), []
        memoryview(source).cast("B")[:] = self._content
        reading = arrow_csv.ReadOptions(column_names=names, block_size=PIECE // 8)
        parsing = arrow_csv.ParseOptions(
            delimiter=self.dialect.delimiter,
            newlines_in_values=self._has_quotes,
            ignore_empty_lines=False,
        )
        converting = arrow_csv.ConvertOptions(
            check_utf8=False, column_types=dict.fromkeys(chosen, TEXT), include_columns=chosen
        )
        with suppress(pa.ArrowInvalid):
            return arrow_csv.read_csv(source, reading, parsing, converting), []

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            uneven.append(row)
            return "skip"

        # Only on one thread does Arrow know a row's number.
        reading.use_threads, reading.block_size = False, len(source) + 1
        parsing.invalid_row_handler = set_aside
        return arrow_csv.read_csv(source, reading, parsing, converting), uneven

    def _transpose(
        self, rows: list[list[str]], positions: Sequence[int], places: Sequence[int]
    ) -> Columns:
        width, delimiter = len(self.dialect.header), self.dialect.delimiter
        for row, position in zip(rows, positions, strict=True):
            # Between spaces, nothing shows which cell of a short row is the missing one.
            is_short = delimiter == " " and 0 < len(row) - (row[-1:] == [""]) < width
            if is_short or (len(row) > width and filled(row[width:])):
                cause = "an empty cell" if is_short else f"an unquoted {delimiter!r} in a cell"
                raise InputError(
                    f"{self.name}, row {self.first_number + position} has {len(row)} cells but the "
                    f"header has {width - self.dialect.has_row_names}; is there {cause}?"
                )
        return {
            place: as_texts([row[place] if place < len(row) else "" for row in rows])
            for place in places
        }


class _Records(NamedTuple):
    """A piece's rows, without empty ones and repeats of the header."""

    piece: _Piece
    columns: Columns
    numbers: Indices


def _records(lines: Lines, dialect: Dialect, places: Sequence[int]) -> Iterator[_Records]:
    lines.rewind()
    for _ in range(dialect.position + 1):
        list(lines.split(lines.read(), dialect.delimiter))
        lines.rows_read += 1
    while text := lines.read_rows(PIECE):
        piece = _Piece(text, lines, dialect)
        columns = piece.columns(places)
        count = len(columns[places[0]])
        lines.rows_read += count
        numbers = piece.first_number + np.arange(count)
        # The columns at hand rule out nearly every piece; only the rest need all of theirs.
        if _are_no_records(columns, dialect).any():
            kept = ~_are_no_records(piece.columns(range(len(dialect.header))), dialect)
            columns = {place: texts.filter(kept) for place, texts in columns.items()}
            numbers = numbers[kept]
        if len(numbers):
            yield _Records(piece, columns, numbers)


def _are_no_records(columns: Columns, dialect: Dialect) -> Flags:
    empty = repeated = np.ones(len(next(iter(columns.values()))), bool)
    for place, texts in columns.items():
        if not (empty.any() or repeated.any()):
            break
        trimmed = pc.utf8_trim_whitespace(texts)
        empty = empty & among(trimmed, [""])
        if repeated.any():
            repeated = repeated & among(trimmed, [dialect.titles[place].strip()])
    return empty | repeated


def _quotes_are_regular(content: bytes, delimiter: str) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled inside one."""
    codes = np.frombuffer(b"\n" + content + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    is_edge = np.isin(np.arange(256), list(f'{delimiter}"\r\n'.encode()))
    before, after = codes[quotes[::2] - 1], codes[quotes[1::2] + 1]
    return len(quotes) % 2 == 0 and bool(is_edge[before].all() and is_edge[after].all())


def _refuse_total(last: _Records, lines: Lines, dialect: Dialect) -> None:
    """A label such as "Total" on the last row is a fault, unless other rows have it too."""
    position = last.numbers[-1] - last.piece.first_number
    columns = last.piece.columns(range(len(dialect.header)))
    row = [texts[position].as_py() for texts in columns.values()]
    if label := total_label(row):
        place = [fold(cell) for cell in row].index(label)
        column = (records.columns[place] for records in _records(lines, dialect, [place]))
        if sum(among(fold_all(texts), [label]).sum() for texts in column) == 1:
            raise total_error(lines.name, last.numbers[-1], label)
