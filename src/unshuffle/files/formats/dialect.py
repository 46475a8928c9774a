"""Work out from its first rows how a text file is laid out."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from unshuffle.errors import InputError, report
from unshuffle.files import limits
from unshuffle.files.formats.lines import Lines, split_loosely
from unshuffle.files.header_row import HEADER_WITHIN, filled, find_header
from unshuffle.files.texts import tidy
from unshuffle.files.typed_table import SAMPLE

DELIMITERS = ",;\t|"
OPENING = 1_000_000


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    position: int  # of the header, from 0
    titles: list[str]  # as they are written
    has_row_names: bool
    usual_width: int  # of the rows, with any empty cells at their ends
    sample: list[list[str]]

    @cached_property
    def header(self) -> list[str]:
        return list(map(tidy, self.titles))


def detect_dialect(lines: Lines, keys: set[str]) -> Dialect:
    text = lines.read(OPENING)
    present = [each for each in DELIMITERS if each in text] or [","]
    splits = {each: split_loosely(text, each, HEADER_WITHIN + SAMPLE) for each in [*present, " "]}
    headers = {each: find_header(rows, keys) for each, rows in splits.items()}
    delimiter = max(present, key=lambda each: headers[each][:2])
    # Spaces are in many cells, so they must prove themselves by finding every name.
    found, spaced = headers[delimiter].names_found, headers[" "]
    finds_more = spaced.names_found > found and (not found or spaced.names_found == len(keys))
    if finds_more and spaced.width > 1:
        delimiter = " "
    if headers[delimiter].width == 0:
        limits.COLUMNS.check(max(map(len, splits[delimiter]), default=0), lines.name)
        raise InputError(f"{lines.name} is empty")
    position = headers[delimiter].position
    titles, *body = splits[delimiter][position:]
    limits.COLUMNS.check(len(titles), lines.name)
    body = [row for row in body[:SAMPLE] if any(map(str.strip, row)) and row != titles]
    if delimiter == " " and not titles[-1]:
        titles.pop()
    widths = Counter(map(len, body))
    usual_width = max(widths, key=widths.__getitem__, default=len(titles))
    limits.COLUMNS.check(usual_width - 1, lines.name)
    has_row_names = _has_row_names(titles, body, delimiter, text)
    if has_row_names:
        report(
            f"{lines.name} has one more cell in each row than in its header; the first is taken "
            "as the row's name, as R writes it"
        )
    titles = [""] * has_row_names + titles
    return Dialect(delimiter, position, titles, has_row_names, usual_width, body)


def _has_row_names(titles: list[str], body: list[list[str]], delimiter: str, text: str) -> bool:
    """R's write.table puts no title over the row names. An unquoted delimiter looks much alike."""
    if len(body) < 2 or any(len(row) != len(titles) + 1 for row in body[:-1]):
        return False
    names = [row[0] for row in body]
    if len(set(names)) < len(names) or not filled(row[-1] for row in body):
        return False
    is_quoted = all(f'"{name}"{delimiter}' in text for name in names[:10])
    if delimiter == "\t" or is_quoted:
        return True
    if not all(map(str.isdecimal, names)) or re.search(r"(?i)(id|no|nr|row|index)$", titles[0]):
        return False
    return delimiter != "," or not _may_be_split_numbers(body[:-1])


def _may_be_split_numbers(body: list[list[str]]) -> bool:
    """Whether two neighbouring columns could be the halves of 1,5 or of 1,250.50."""
    has_points = any(re.fullmatch(r"-?\d*\.\d+", cell) for row in body for cell in row)
    tail = r"\d{3}(\.\d+)?" if has_points else r"\d+"
    return any(
        all(re.fullmatch(rf"\W?\d+,{tail}\W*", f"{row[at]},{row[at + 1]}") for row in body)
        for at in range(len(body[0]) - 1)
    )
