"""Decode a text file a piece at a time, and split it by Python's forgiving CSV rules."""

import codecs
import csv
import io
from collections.abc import Iterator
from itertools import chain, islice

from unshuffle.errors import InputError
from unshuffle.files import limits
from unshuffle.files.formats.encodings import is_utf8
from unshuffle.files.sources import Stream, first_bytes
from unshuffle.options.spelling import setting

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
WESTERN = "unshuffle.windows-1252"
# A piece that ends inside quotes takes at most so many more lines to close them.
CLOSING_LINES = 100


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read what is not UTF-8 as Windows-1252; files that were joined can hold both."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(WESTERN, _as_western)


class Lines:
    """A text file, read in whole lines. `rows_read` is kept by whoever splits them."""

    def __init__(self, name: str, stream: Stream, encoding: str | None) -> None:
        start = first_bytes(stream)
        marked = next((each for mark, each in MARKS.items() if start.startswith(mark)), None)
        if not marked and start.count(0) > len(start) / 4:
            marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
        if encoding and not marked and is_utf8(stream):
            marked = "utf-8"
        self.name, self.rows_read, self._encoding = name, 0, marked or encoding
        errors = "strict" if self._encoding else WESTERN
        self._text = io.TextIOWrapper(stream, self._encoding or "utf-8", errors, newline="")
        csv.field_size_limit(max(csv.field_size_limit(), limits.LINE.most))

    def close(self) -> None:
        self._text.close()

    def rewind(self) -> None:
        self._text.seek(0)
        self.rows_read = 0

    def read(self, size: int = 0) -> str:
        """Return `size` characters and the rest of their line; nothing at the end of the file."""
        try:
            text, rest = self._text.read(size), self._text.readline(limits.LINE.most + 2)
        except UnicodeError:
            text, rest = "\0", ""
        begun = len(text) - 1 - max(text.rfind("\n"), text.rfind("\r"))
        text += rest
        if "\0" in text:
            raise InputError(
                f"{self.name} is in no format that unshuffle reads, or is not text in "
                f"{self._encoding or 'UTF-8 or Windows-1252'}: it has NUL or other bytes that such "
                f"text cannot hold. Repair it, or name its {setting('encoding')}"
            )
        limits.LINE.check(begun + len(rest.rstrip("\r\n")), f"a line of {self.name}")
        # Files that were joined have a byte-order mark before each header.
        return text.replace("\ufeff", "").removesuffix("\x1a")

    def read_rows(self, size: int) -> str:
        """As `read`, but go on for a while if a quoted cell is still open."""
        lines = [self.read(size)]
        is_open = '"' in lines[0] and lines[0].count('"') % 2
        while is_open and len(lines) < CLOSING_LINES and len(lines[-1]) < size + limits.CELL.most:
            lines.append(self.read())
            is_open ^= lines[-1].count('"') % 2
        return "".join(lines)

    def split(self, text: str, delimiter: str) -> Iterator[list[str]]:
        """Forgive odd quotes within a line, but not one left open, which would swallow rows."""
        lines = list(io.StringIO(text, newline=""))
        source = chain(lines, iter(self.read, ""))
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
        number = self.rows_read
        while (start := reader.line_num) < len(lines):
            number += 1
            try:
                yield next(reader)
            except csv.Error:
                if reader.line_num > start + 1:
                    raise InputError(
                        f"{self.name}, row {number}: its quotation marks do not pair up"
                    ) from None
                yield from split_loosely(lines[start], delimiter, 1)


def split_loosely(text: str, delimiter: str, most_rows: int) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(islice(reader, most_rows))
    except csv.Error:  # a cell is past the limit, which reading it in earnest reports
        return [[text[: limits.CELL.most]]]
