"""Plain text for people: aligned tables and hints for misspelt names."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from unicodedata import combining, east_asian_width


def align(rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table with its first column to the left and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for first, *rest in cells:
        right = (
            " " * (own - width(cell)) + cell for cell, own in zip(rest, widths[1:], strict=True)
        )
        lines.append("  ".join([first + " " * (widths[0] - width(first)), *right]).rstrip())
    return "\n".join(lines)


def width(text: str) -> int:
    """The cells that a terminal gives to text: two for a Japanese character, none for an accent."""
    return sum(0 if combining(each) else 1 + (east_asian_width(each) in "WF") for each in text)


def percent(share: float) -> str:
    """With a decimal only where it has one: 20%, 2.5%."""
    return f"{round(100 * share, 1) or float(f'{100 * share:.1g}'):g}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def cause_of(error: Exception) -> str:
    """One line. A fault that is not about the input keeps its type's name."""
    is_worded = isinstance(error, ValueError | OSError | ImportError) and str(error)
    return printable(str(error) if is_worded else f"{type(error).__name__}: {error}".rstrip(": "))


def printable(text: str) -> str:
    """Replace control characters, which could break a line or steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def nearest_hint(name: str, known: Iterable[str], cutoff: float = 0.5) -> str:
    """Return " (did you mean 'x'?)", or nothing if no name is close."""
    by_folded = {each.casefold(): each for each in known}
    close = get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return f" (did you mean {by_folded[close[0]]!r}?)" if close else ""


def abridge(items: Sequence[object], shown: int = 8) -> str:
    return ", ".join(map(str, items[:shown])) + (", …" if len(items) > shown else "")


def quote_some(texts: Sequence[object], shown: int = 5) -> str:
    quoted = [repr(each[:40] if isinstance(each, str) else each) for each in texts[:shown]]
    return ", ".join(quoted) + (", …" if len(texts) > shown else "")


def as_term(name: str) -> str:
    """Spell a column's name as a formula needs it."""
    return name if name.isidentifier() else f"`{name}`"
