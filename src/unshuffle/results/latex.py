"""Tables in LaTeX that fit the page of the `article` class, and need no package."""

import re
from collections.abc import Iterable, Iterator
from math import ceil

from unshuffle.results.comparison import PLAIN
from unshuffle.results.text_tables import Table
from unshuffle.text.escaping import escape_latex

# Widths are in ems of \footnotesize, of which a line of `article` has a little over 40.
LINE, GAP = 40.0, 0.7
NAME_COLUMN = 10.0  # longer names may be wrapped
PAGE_LINES = 45  # a tabular cannot break across pages


def as_document_part(tables: Iterable[Table], notes: Iterable[str]) -> str:
    tabulars = [tabular for table in tables for tabular in _tabulars(table)]
    body = "\n\n\\medskip\n".join([*tabulars, *(_wrappable(note, LINE) for note in notes)])
    start = rf"\par\begingroup\footnotesize\raggedright\setlength{{\tabcolsep}}{{{GAP / 2}em}}"
    return f"{start}\n{body}\n\\par\\endgroup\n"


def _tabulars(table: Table) -> Iterator[str]:
    """The plain fit's columns get a table of their own if the line has no room for them."""
    parts, needed = [table], _numbers_width(table) + min(_names_width(table), NAME_COLUMN)
    if PLAIN in table[0][1:] and needed > LINE:
        cut = table[0].index(PLAIN, 1)
        parts = [[row[:cut] for row in table], [[row[0], *row[cut:]] for row in table]]
        parts[1][0][0] = table[0][0] or table[0][1]  # a table of ratios has no other title
    for part in parts:
        numbers = _numbers_width(part)
        room = LINE - numbers
        first = "l" if _names_width(part) <= room else rf"p{{\dimexpr\linewidth-{numbers:.1f}em}}"
        head, *body = part
        for rows in _pages(body, room):
            yield "\n".join(
                [
                    rf"\noindent\begin{{tabular}}{{{first}{'r' * (len(head) - 1)}}}",
                    r"\hline",
                    _row(head, room),
                    r"\hline",
                    *(_row(row, room) for row in rows),
                    r"\hline",
                    r"\end{tabular}",
                ]
            )


def _pages(rows: Table, room: float) -> Iterator[Table]:
    start = lines = 0
    for at, row in enumerate(rows):
        lines += ceil(_width(row[0]) / room)
        if lines >= PAGE_LINES or at == len(rows) - 1:
            yield rows[start : at + 1]
            start, lines = at + 1, 0


def _row(row: list[str], room: float) -> str:
    name, *cells = row
    start = r"\raggedright " * (_width(name) > room) + _wrappable(name, room)
    numbers = (re.sub("^-", "$-$", escape_latex(cell)) for cell in cells)
    return " & ".join([start, *numbers]) + r" \\"


def _wrappable(text: str, room: float) -> str:
    """A word that is wider than the room may break after punctuation, or every few letters."""

    def escape_word(word: str) -> str:
        pieces = re.findall(r"[^\W_]{1,8}.?|.", word) if _width(word) > room else [word]
        return r"\allowbreak{}".join(map(escape_latex, pieces))

    return " ".join(map(escape_word, re.split(r"\s", text)))


def _names_width(table: Table) -> float:
    return max(_width(row[0]) for row in table)


def _numbers_width(table: Table) -> float:
    """Of all but the names, with every column's gap."""
    _, *columns = zip(*table, strict=True)
    return GAP + sum(GAP + max(map(_width, column)) for column in columns)


def _width(text: str) -> float:
    """An upper bound, in Computer Modern."""

    def of_character(each: str) -> float:
        if each in ".,:;[]il":
            return 0.28
        if each in " frst()":
            return 0.4
        if each.isdigit() or each in "acegoz":
            return 0.5
        return 0.56 if each in "bdhknpquvxy_" else 1.03 if each in "MW" else 0.84

    return sum(map(of_character, text))
