"""One column's cells, as any format hands them over."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unshuffle.arrays import Floats
from unshuffle.files.texts import TEXT, Texts, as_texts, blank_out, flags, matches, mend


@dataclass(frozen=True)
class Cells:
    """`values` are text, or of the type that the file gave them.

    Beside text, `stored` holds the numbers that the file has as numbers, and NaN elsewhere: those
    of a sheet's mixed column, or the codes behind value labels. No decimal mark applies to them.
    `order` lists the categories, where the file or frame declares some.
    """

    values: pa.Array
    stored: Floats | None = None
    order: list[str] | None = None

    @classmethod
    def from_arrow(cls, values: pa.Array) -> Self:
        if pa.types.is_dictionary(values.type):
            values = pc.cast(values, values.type.value_type)
        if values.type in (pa.string(), pa.string_view(), pa.null()):
            values = values.cast(TEXT)
        if pa.types.is_float16(values.type):
            values = values.cast(pa.float32())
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
        stored = [float(each) if _is_number(each) else np.nan for each in objects]
        return cls(as_texts(map(spell, objects)), np.array(stored))

    @property
    def are_numbers(self) -> bool:
        kind = self.values.type
        return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)

    @property
    def are_labelled(self) -> bool:
        return self.stored is not None and self.order is not None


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
    if pa.types.is_floating(kind):
        texts = blank_out(texts, flags(pc.is_nan(values)))
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return mend(texts, matches(texts, r"[eE]|\.\d*0$|^-0$"), shortest)
    return texts


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
