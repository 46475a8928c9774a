"""Block labels and categories: spell each in one way, in every file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from unshuffle.errors import InputError, report
from unshuffle.files.booleans import YES, is_yes_no, read_booleans
from unshuffle.files.cells import Cells, shortest, spell
from unshuffle.files.dates import (
    PERIOD,
    Dates,
    number_as_date,
    period_as_date,
    read_dates,
    spell_dates,
)
from unshuffle.files.durations import read_durations
from unshuffle.files.numbers import decimal_mark, plain_numbers
from unshuffle.files.texts import (
    Texts,
    among,
    as_texts,
    blank_out,
    flags,
    fold_all,
    matches,
    mend,
    tidy,
    tidy_all,
)
from unshuffle.files.typed_table import Column, Table
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.options.declarations import ReadingOptions
from unshuffle.options.spelling import setting
from unshuffle.text import quote_some

WHOLE = r"^(?:0|-?[1-9]\d*)$"
NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
EXPONENT = r"^-?\d+(?:\.\d+)?[eE][+-]?\d\d?$"
# A spreadsheet shows a long number as 1.18985E+18, and keeps only 15 digits of it.
ROUNDED = r"^\s*\d(?:[.,]\d+)?[eE]\+(?:1[1-9]|[2-9]\d)\s*$"
CUT_SHORT = r"^\d{15}0+$"
NAMED_MERGES = 3


def read_keys(columns: list[Column]) -> list[pd.Categorical]:
    """Return a column of each table as labels that are equal where they mean the same.

    All share one sorted list of categories.
    """
    if len(columns) == 2:
        columns = _labels_or_codes(columns)
    labels = _spell_alike(columns)
    for column, own in zip(columns, labels, strict=True):
        _report_merges(column, own)
        _report_rounding(column)
    shared = pa.concat_arrays(labels).unique().sort()
    kind = pd.CategoricalDtype(shared.to_pandas())
    return [
        pd.Categorical.from_codes(column.distinct.spread(_places(own, shared), -1), dtype=kind)
        for column, own in zip(columns, labels, strict=True)
    ]


def read_categories(column: Column) -> pd.Categorical:
    """Return categories in their declared order; or else numbers rising, then text.

    Text is named as it is most often spelt. Of yes and no, no comes first.
    """
    distinct, (labels,) = column.distinct, _spell_alike([column])
    _report_merges(column, labels)
    keeps_spelling = flags(pc.equal(labels, _as_words(distinct.texts))) | is_yes_no(column)
    spellings = pc.if_else(keeps_spelling, tidy_all(distinct.texts), labels).to_pylist()
    counts = np.bincount(distinct.codes + 1, minlength=len(labels) + 1)[1:]
    keys, names = labels.to_pylist(), dict[str, str]()
    for code in np.argsort(-counts, kind="stable"):
        names.setdefault(keys[code], spellings[code])
    levels = sorted(names, key=lambda key: (0, float(key)) if NUMBER.fullmatch(key) else (1, key))
    if column.cells.order is not None:
        places = _places(distinct.texts, as_texts(column.cells.order))
        declared = dict(zip(keys, places, strict=True))
        levels.sort(key=declared.__getitem__)
    codes = distinct.spread(_places(labels, as_texts(levels)), -1)
    return pd.Categorical.from_codes(codes, [names[level] for level in levels])


def find_levels(column: Column, levels: Sequence[Any]) -> Indices:
    """Return the place in `levels` of each of a column's distinct texts, or −1."""
    theirs, ours = _spell_alike([_as_column(levels, column.table.options), column])
    return _places(ours, theirs)


def find_level(literal: Any, levels: Sequence[Any], options: ReadingOptions) -> int:
    """Return the place in `levels` of a value that a formula names, or −1."""
    return int(find_levels(_as_column([literal], options), levels).max(initial=-1))


def _as_column(values: Sequence[Any], options: ReadingOptions) -> Column:
    """They are spelt already, so none is missing, and no decimal mark applies."""
    names = [str(spell(value)) for value in values or [""]]
    cells = Cells(as_texts(names), np.zeros(len(names)), names)
    rows, options = np.arange(len(names)), replace(options, missing=())
    return Table("the formula", ["levels"], {0: cells}, rows, options).column("levels")


def spell_numbers(texts: Texts, decimal: str) -> Texts:
    """Spell numbers exactly, however long, without needless zeros. 12E3 stays a code."""
    whole = matches(texts, WHOLE)
    if whole.all():
        return texts
    odd = blank_out(texts, whole | matches(texts, "[eE]") | ~matches(texts, r"\pN"))
    plain = plain_numbers(pc.replace_substring_regex(odd, r"^\s*'", ""), decimal)
    plain = pc.replace_substring_regex(plain, r"^0*(\d+?)(?:\.0*)?$", r"\1")
    plain = mend(plain, flags(plain.is_valid()) & ~matches(plain, WHOLE), shortest)
    return pc.if_else(whole, texts, plain)


def _places(texts: Texts, known: Texts) -> Indices:
    return np.asarray(pc.index_in(texts, known).fill_null(-1))


def _as_words(texts: Texts) -> Texts:
    return pc.replace_substring_regex(fold_all(texts), r"\.$", "")


def _labels_or_codes(columns: list[Column]) -> list[Column]:
    """Give each of two columns of keys in the form in which the other file holds them."""
    first, second = columns
    if first.cells.are_labelled and second.cells.are_labelled:
        return [first.codes, second.codes] if first.cells.labels == second.cells.labels else columns
    if first.cells.are_labelled:
        return [_as_held_by(second, first), second]
    return [first, _as_held_by(first, second)] if second.cells.are_labelled else columns


def _as_held_by(plain: Column, labelled: Column) -> Column:
    """Its labels, unless the plain column is better explained by its codes.

    Both can be numbers: Stata's `encode` numbers the ids 1, 10 and 100 as 1, 2 and 3.
    """
    names, by_name = _spell_alike([labelled, plain])
    codes, by_code = _spell_alike([labelled.codes, plain])
    are_labels, are_codes = _places(by_name, names) >= 0, _places(by_code, codes) >= 0
    # Labels and codes are distinct texts in the same order. A bare code is both, and tells nothing.
    is_label = flags(pc.not_equal(names, codes)) if len(names) == len(codes) else True
    has_a_label = ((_places(names, by_name) >= 0) & is_label).any()
    if not are_codes.any():
        return labelled
    if not has_a_label:
        return labelled.codes
    takes_codes = are_codes.all() and not are_labels.all()
    used, other = ("codes", "value labels") if takes_codes else ("value labels", "codes")
    report(
        f"{labelled.table.name}, column {labelled.name!r}: its {used} are matched with the keys of "
        f"{plain.table.name}, though some of its {other} occur there too; if those are the keys, "
        "save them as a plain column"
    )
    return labelled.codes if takes_codes else labelled


def _spell_alike(columns: list[Column]) -> list[Texts]:
    """Return the label of each distinct text of each column."""
    if columns[0].table.options.exact_labels:
        return [
            pc.utf8_ltrim(each.distinct.texts, " ") if each.table.delimiter else each.distinct.texts
            for each in columns
        ]
    if all(read_booleans(column) is not None for column in columns):
        booleans = [among(fold_all(column.distinct.texts), YES) for column in columns]
        return [as_texts(["0", "1"]).take(each.astype(int)) for each in booleans]
    numbers = _with_exponents(columns, [_spell_numbers(column) for column in columns])
    labels = []
    for column, own, times in zip(columns, numbers, _spell_times(columns, numbers), strict=True):
        spelt = pc.coalesce(own, _as_words(column.distinct.texts)) if own.null_count else own
        if times:
            spelt = pc.coalesce(as_texts(map(times.get, range(len(own)))), spelt)
        _refuse_lost_zeros(column, spelt)
        labels.append(spelt)
    return labels


def _with_exponents(columns: list[Column], numbers: list[Texts]) -> list[Texts]:
    """R's 1e+05 is a number. 12E3 is a code, unless only the other file has it, as 12000."""
    expanded = []
    for column, own in zip(columns, numbers, strict=True):
        texts = tidy_all(column.distinct.texts) if own.null_count else own
        is_power = matches(texts, EXPONENT)
        plain = mend(blank_out(texts, ~is_power), is_power, shortest)
        expanded.append((plain, pc.if_else(matches(texts, "[eE][+-]"), plain, None)))
    numbers = [pc.coalesce(own, sure) for own, (_, sure) in zip(numbers, expanded, strict=True)]
    settled = []
    for own, (plain, _) in zip(numbers, expanded, strict=True):
        if plain.null_count < len(plain):
            is_theirs = (_places(plain, pa.concat_arrays(numbers)) >= 0) & (_places(plain, own) < 0)
            own = pc.coalesce(own, blank_out(plain, ~is_theirs))
        settled.append(own)
    return settled


def _spell_times(columns: list[Column], numbers: list[Texts]) -> list[dict[int, str]]:
    """Return the dates and durations among each column's distinct texts, by their codes."""
    if all(own.null_count == 0 for own in numbers):
        return [{} for _ in columns]
    dates = read_dates(columns)
    if any(dates):
        _add_other_dates(columns, numbers, dates)
    spelt = spell_dates(dates)
    # A column by itself keeps its spelling, since 1:10 may be a ratio.
    for column, own in zip(columns, spelt, strict=True) if len(columns) > 1 else ():
        own |= {code: str(span) for code, span in read_durations(column.distinct.texts).items()}
    return spelt


def _add_other_dates(columns: list[Column], numbers: list[Texts], dates: list[Dates]) -> None:
    """Beside dates, months and counts of days are dates too."""
    counts = [np.flatnonzero(matches(own, r"^(?:-?\d{1,5}|\d{8})$")).tolist() for own in numbers]
    epochs = {column.table.epoch for column, own in zip(columns, counts, strict=True) if own}
    epoch = epochs.pop() if len(epochs) == 1 else None  # equal numbers must stay equal
    for column, own, codes, days in zip(columns, numbers, counts, dates, strict=True):
        texts = tidy_all(column.distinct.texts)
        found = {code: number_as_date(own[code].as_py(), epoch) for code in codes}
        for code in np.flatnonzero(matches(texts, PERIOD)).tolist():
            found[code] = period_as_date(texts[code].as_py())
        days |= {code: day for code, day in found.items() if day}


def _are_stored(column: Column) -> Flags:
    """Which distinct texts the file holds as numbers."""
    distinct, stored = column.distinct, column.cells.stored
    found = np.full(len(distinct.texts) + 1, column.cells.are_numbers)
    if stored is not None:
        found[distinct.codes[~np.isnan(stored)]] = True
    return found[:-1]


def _spell_numbers(column: Column) -> Texts:
    texts, stored = column.distinct.texts, _are_stored(column)
    numbers = spell_numbers(texts, "point")
    if stored.all() or not matches(texts, "[.,]").any():
        return numbers
    with suppress(InputError):  # labels that may or may not be numbers are compared as text
        if decimal_mark(column) == "point":
            return numbers
        return pc.if_else(stored, numbers, spell_numbers(texts, "comma"))
    return blank_out(numbers, ~stored & matches(texts, "[.,]"))


def _merged(labels: Texts) -> list[list[int]]:
    """The groups of distinct texts that share a label."""
    codes = np.asarray(labels.dictionary_encode().indices)
    groups: dict[int, list[int]] = {}
    for code in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
        groups.setdefault(codes[code], []).append(code)
    return list(groups.values())


def _refuse_lost_zeros(column: Column, labels: Texts) -> None:
    texts, stored = column.distinct.texts, _are_stored(column)
    for group in _merged(labels):
        if not NUMBER.fullmatch(number := labels[group[0]].as_py()):
            continue
        digits = {
            re.sub(r"\D", "", re.sub(r"[.,]0{1,2}$", "", tidy(texts[code].as_py()))): code
            for code in reversed(group)
            if not stored[code] and not re.match(EXPONENT, tidy(texts[code].as_py()))
        }
        if len(digits) > 1:
            raise column.error(
                column.distinct.first_row(sorted(digits.values())[1]),
                f"and another label differ only in zeros (both are {number}); spell them alike, "
                f"or keep them apart with {setting('exact_labels')}",
            )


def _report_merges(column: Column, labels: Texts) -> None:
    if groups := _merged(labels):
        texts = column.distinct.texts
        named = [quote_some(texts.take(group).to_pylist()) for group in groups[:NAMED_MERGES]]
        more = f"; and {len(groups) - len(named):,} more" if len(groups) > len(named) else ""
        report(
            f"{column.table.name}, column {column.name!r}: merged as spellings of one label: "
            f"{'; '.join(named)}{more}. {setting('exact_labels')} keeps them apart"
        )


def _report_rounding(column: Column) -> None:
    """Long identifiers do not survive a spreadsheet or a floating-point type."""
    texts, kind = column.distinct.texts, column.cells.values.type
    rounded, long = matches(texts, ROUNDED), matches(texts, r"^\d{16,}$")
    if pa.types.is_floating(kind):
        exact = np.abs(np.asarray(texts.cast(pa.float64()))) < 2.0 ** (
            np.finfo(kind.to_pandas_dtype()).nmant + 1
        )
        rounded |= ~exact
    if long.sum() > 2 and (matches(texts, CUT_SHORT) == long).all():
        rounded |= long
    if rounded.any():
        row = column.distinct.first_row(int(rounded.argmax()))
        problem = (
            "looks like a long key that a spreadsheet or a floating-point type has rounded, so "
            "different blocks may have merged; save the keys again, as text"
        )
        report(str(column.error(row, problem)))
