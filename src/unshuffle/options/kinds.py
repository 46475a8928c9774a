"""What the declaration of an option can say."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

Names = str | Sequence[str] | None  # of columns
Share = float | tuple[float, float]  # one number, or a range


class Kind(Enum):
    """What an option takes. With tables, a column is given by its name."""

    BOOLEANS = auto()  # a column of true and false
    VERDICTS = auto()  # a column of right, wrong and unchecked
    NUMBERS = auto()  # a column of numbers
    LABELS = auto()  # a column of labels
    RATE = auto()  # a share, a range of shares, or a column of them
    TIME = auto()  # a time, or a column of them
    SCORES = auto()  # several columns of numbers
    PREDICTORS = auto()  # several columns of numbers or categories
    NAMES = auto()  # several columns, which the option's own code reads
    SHARE = auto()  # a share, or a range of shares
    FILE = auto()
    INTEGER = auto()
    TEXT = auto()
    TEXTS = auto()
    SWITCH = auto()


ONE_COLUMN = (Kind.BOOLEANS, Kind.VERDICTS, Kind.NUMBERS, Kind.LABELS, Kind.RATE, Kind.TIME)
SEVERAL_COLUMNS = (Kind.SCORES, Kind.PREDICTORS, Kind.NAMES)


class Whose(Enum):
    """The record that an option's column is in."""

    LINK = auto()  # a row of the linked table, or of the candidate pairs
    DESIGN = auto()
    RESPONSE = auto()
    EITHER = auto()  # the design's, unless `with_response` or the second file says otherwise


class Layout(Enum):
    """How the design and the responses are tied."""

    ONE_TABLE = auto()
    KEYS = auto()
    CANDIDATES = auto()


class Topic(Enum):
    """The headings of the command's help."""

    MODEL = "to choose the model"
    LINKS = "to say what you know about the links"
    TWO_FILES = "to tie two files together"
    STUDY = "to describe the study"
    READING = "to read a file that is ambiguous"


class Bounds(NamedTuple):
    """An error reads "<option> <rule>, but <where> has <value><reason>"."""

    allows: Callable[[Any], Any]  # of an array
    rule: str
    reason: str = ""


@dataclass(frozen=True)
class Option:
    flag: str | None  # None if the command takes it from the formula or the files
    kind: Kind
    topic: Topic
    help: str
    whose: Whose | None = None
    bounds: Bounds | None = None
    choices: Collection[Any] | None = None
    layouts: Collection[Layout] = tuple(Layout)
    needs: str | None = None  # the keyword of an option without which this means nothing
    in_crosstab: bool = True
    is_crossed: bool = False  # whether several columns of labels stand for their combinations
    if_repeated: str = ""  # ends the error for a second column
    metavar: str | None = None  # in the help, if not the kind's own


def declare(*main: Any, default: Any = None, **rest: Any) -> Any:
    """A dataclass field that carries its `Option`."""
    return field(default=default, metadata={"option": Option(*main, **rest)})
