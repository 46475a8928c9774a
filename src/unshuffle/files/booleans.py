"""Yes and no, in the spellings that people use."""

import numpy as np

from unshuffle.files.cells import Type, spell_all
from unshuffle.files.texts import among, fold_all, matches
from unshuffle.files.typed_table import SAMPLE, Column
from unshuffle.numerics.arrays import Floats

YES = ("true", "t", "yes", "y", "1", "1.0", "wahr", "ja", "vrai", "oui", "on")
NO = ("false", "f", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "off")


def read_booleans(column: Column) -> Floats | None:
    """Return a column as 1, 0 and NaN, or None if it holds anything but true and false."""
    cells = column.cells
    if cells.are_numbers or cells.is_text:
        # The first rows rule most columns out, at no cost.
        opening = spell_all(cells.values[:SAMPLE])
        if not (among(fold_all(opening), YES + NO) | column.is_missing(opening)).all():
            return None
    words = fold_all(column.distinct.texts)
    # F beside N, say, are two codes and not two spellings of false.
    if not among(words, YES + NO).all() or (among(words, "tf").any() and among(words, "yn").any()):
        return None
    return column.distinct.spread(among(words, YES).astype(float), np.nan)


def is_yes_no(column: Column) -> bool:
    """Whether a column is true and false in words. One of only 1 and 0 holds numbers."""
    if column.cells.type is Type.BOOLEANS:
        return True
    if column.cells.are_numbers or read_booleans(column) is None:
        return False
    return bool(matches(column.distinct.texts, r"\pL").any())


def require_booleans(column: Column, yes: str = "true", no: str = "false") -> Floats:
    """As `read_booleans`, where the column's own words, `yes` and `no`, count too."""
    if (booleans := read_booleans(column)) is not None:
        return booleans
    distinct = column.distinct
    words = fold_all(distinct.texts)
    known = among(words, (*YES, *NO, yes, no))
    if known.all() and among(words, (yes, no)).any():
        return distinct.spread(among(words, (*YES, yes)).astype(float), np.nan)
    accepted = ", ".join(dict.fromkeys([f"{yes}/{no}", "true/false", "yes/no"]))
    raise column.error(
        distinct.first_row(int(known.argmin())),
        f"is neither {yes} nor {no}; write {accepted} or 1/0",
    )
