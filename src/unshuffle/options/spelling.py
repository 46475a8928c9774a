"""Placeholders for options in messages: keywords in Python, and flags under the command.

They are filled as a message is written, so one must never stand in a module's constant.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from unshuffle.options.declarations import OPTIONS

# A message may also point to the sensitivity table, which is a method of the result.
KEYWORDS = {keyword: keyword for keyword in OPTIONS} | {"sensitivity": "sensitivity()"}
FLAGS = {keyword: option.flag for keyword, option in OPTIONS.items() if option.flag}
FLAGS["sensitivity"] = "--sensitivity"
# One for the process, as the command is: files are also read on other threads.
_spellings = [KEYWORDS]


def named(keyword: str) -> str:
    """Return mismatch_rate, or --mismatch-rate."""
    return _spellings[-1][keyword]


def setting(keyword: str, value: str | float | None = None) -> str:
    """Return decimal='point', or --decimal point. With no value: decimal=, or --decimal."""
    if _spellings[-1] is KEYWORDS:
        return f"{named(keyword)}={'' if value is None else repr(value)}"
    return named(keyword) if value is None or value is True else f"{named(keyword)} {value}"


@contextmanager
def naming_flags(**instead: str) -> Iterator[None]:
    """Spell options as the command's flags, but for any that are to be called something else."""
    _spellings.append(KEYWORDS | FLAGS | instead)
    try:
        yield
    finally:
        _spellings.pop()
