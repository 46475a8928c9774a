"""One typed column. Each format fills it from what its file declares; only text is guessed at."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum, auto
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unshuffle.files.texts import TEXT, Texts, as_texts, blank_out, flags, fold, matches, mend
from unshuffle.numerics.arrays import Floats

ValueLabels = dict[Any, str]  # by their codes, which are numbers or text


class Type(Enum):
    NUMBERS = auto()
    BOOLEANS = auto()
    CATEGORIES = auto()
    DATES = auto()
    DURATIONS = auto()  # and times of day
    TEXT = auto()  # and whatever else can only be spelt


@dataclass(frozen=True)
class Cells:
    """`values` have the Arrow type that the file declares. Categories are their names, as text."""

    values: pa.Array
    # Numbers that the file holds behind other values, and NaN elsewhere: those of a sheet's mixed
    # column, or Stata's count of months. No decimal mark applies to them.
    stored: Floats | None = None
    order: list[str] | None = None  # of the categories
    codes: pa.Array | None = None  # each row's, behind value labels
    labels: ValueLabels | None = None

    @classmethod
    def from_arrow(cls, values: pa.Array) -> Self:
        if pa.types.is_dictionary(values.type):
            kind = values.type.value_type
            if kind == pa.string_view():  # Arrow cannot look these up
                values, kind = values.cast(pa.dictionary(pa.int32(), TEXT)), TEXT
            values = pc.cast(values, kind)
        if values.type in (pa.string(), pa.string_view(), pa.null()):
            values = values.cast(TEXT)
        if pa.types.is_float16(values.type):
            values = values.cast(pa.float32())
        if pa.types.is_time(values.type):
            values = values.cast(pa.time64("us"), safe=False).cast(pa.int64())
            values = values.cast(pa.duration("us"))
        return cls(values)

    @classmethod
    def from_objects(cls, objects: Iterable[Any]) -> Self:
        """For cells of mixed types. None is missing."""
        objects = list(objects)
        kinds = set(map(type, objects)) - {type(None)}
        if kinds == {float}:
            return cls(pa.array(objects, pa.float64()))
        if kinds == {str}:
            return cls(as_texts(objects))
        is_naive = kinds and not any(getattr(each, "tzinfo", None) for each in objects)
        if is_naive and kinds <= {date, datetime}:
            return cls(pa.array(np.array(objects, "datetime64[us]"), from_pandas=True))
        if is_naive and kinds <= {time, timedelta}:
            return cls(pa.array(map(_since_midnight, objects), pa.duration("us")))
        stored = [float(each) if _is_number(each) else np.nan for each in objects]
        return cls(as_texts(map(spell, objects)), np.array(stored))

    @classmethod
    def from_codes(cls, codes: pa.Array, labels: ValueLabels) -> Self:
        """Value labels are categories, in the order of their codes.

        A code with no label stands for itself, and codes that share a label stay apart.
        """
        # SAS may label a gap, whose code is NaN.
        labels = {code: label for code, label in labels.items() if label.strip() and code == code}
        if not labels:
            return cls(codes)
        used = [code for code in codes.unique().drop_null().to_pylist() if code != ""]
        if not any(code in labels for code in used):
            return cls(codes)
        used.sort(key=_code_order)
        used_codes = pa.array(used, codes.type)
        spelt = spell_all(used_codes).to_pylist()
        names = [labels.get(code, text) for code, text in zip(used, spelt, strict=True)]
        counts = Counter(map(fold, names))
        names = [
            name if counts[fold(name)] == 1 else f"{name} ({text})"
            for name, text in zip(names, spelt, strict=True)
        ]
        values = as_texts(names).take(pc.index_in(codes, used_codes))
        unused = {code: label for code, label in labels.items() if fold(label) not in counts}
        declared = unused | dict(zip(used, names, strict=True))
        order = [declared[code] for code in sorted(declared, key=_code_order)]
        return cls(values, order=order, codes=codes, labels=labels)

    def as_categories(self, levels: pa.Array) -> Self:
        order = spell_all(levels.drop_null()).to_pylist()
        return replace(self, values=spell_all(self.values), order=order)

    @property
    def type(self) -> Type:
        kind = self.values.type
        if self.order is not None:
            return Type.CATEGORIES
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            return Type.NUMBERS
        if pa.types.is_boolean(kind):
            return Type.BOOLEANS
        if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
            return Type.DATES
        return Type.DURATIONS if pa.types.is_duration(kind) else Type.TEXT

    @property
    def are_numbers(self) -> bool:
        return self.type is Type.NUMBERS

    @property
    def are_labelled(self) -> bool:
        return self.codes is not None

    @property
    def is_text(self) -> bool:
        """Whether every cell is text, of which the file declares nothing more."""
        return self.type is Type.TEXT and self.values.type == TEXT and self.stored is None


def _since_midnight(cell: time | timedelta | None) -> timedelta | None:
    return datetime.combine(date.min, cell) - datetime.min if isinstance(cell, time) else cell


def _code_order(code: float | str) -> tuple[float, str]:
    """Digits that are stored as text rise as numbers do."""
    if not isinstance(code, str):
        return code, ""
    return float(code) if code.strip().isdecimal() else np.inf, code


def spell(cell: Any) -> str | None:
    """Write a number exactly, however long, with no exponent and no needless zeros."""
    if cell is None or isinstance(cell, str):
        return cell
    if not _is_number(cell):
        return str(cell)
    if cell != cell:
        return None
    return str(cell) if isinstance(cell, Integral) else shortest(str(cell))


def shortest(number: str) -> str:
    plain = f"{Decimal(number):f}"
    plain = plain.rstrip("0").rstrip(".") if "." in plain else plain
    return "0" if plain == "-0" else plain


def spell_all(values: pa.Array) -> Texts:
    """A float32 is written with its own few digits, and a time with its zone's offset."""
    kind = values.type
    if pa.types.is_boolean(kind):
        return as_texts(["False", "True"]).take(values.cast(pa.int8()))
    if pa.types.is_duration(kind):
        spans = values.cast(pa.duration("us"), safe=False).cast(pa.int64()).to_pylist()
        return as_texts([None if span is None else str(timedelta(0, 0, span)) for span in spans])
    if isinstance(kind, pa.BaseExtensionType):
        return as_texts(map(spell, values.to_pandas().to_numpy(object, na_value=None)))
    texts = values.cast(TEXT)
    if pa.types.is_timestamp(kind) and kind.tz is None:  # a day is spelt as one
        return pc.replace_substring_regex(texts, r"(?: 00:00:00)?\.0+$| 00:00:00$", "")
    if pa.types.is_floating(kind):
        texts = blank_out(texts, flags(pc.is_nan(values)))
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return mend(texts, matches(texts, r"[eE]|\.\d*0$|^-0$"), shortest)
    return texts


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
