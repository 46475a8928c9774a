"""What a person can say about a file that does not say it itself."""

from dataclasses import dataclass
from typing import Literal


class InputError(ValueError):
    """Something is wrong with a file or formula, and the message says what."""


@dataclass(frozen=True)
class ReadingOptions:
    """Each is the command-line option of the same name."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    not_missing: tuple[str, ...] = ()
    exact_labels: bool = False
