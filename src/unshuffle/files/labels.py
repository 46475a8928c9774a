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

from unshuffle.arrays import Flags, Indices
from unshuffle.files.cells import Cells, shortest, spell
from unshuffle.files.dates import number_as_date, read_dates, spell_dates
from unshuffle.files.numbers import decimal_mark, looks_numeric, plain_numbers
from unshuffle.files.options import InputError, ReadingOptions, report
from unshuffle.files.table import Column, Table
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
from unshuffle.files.truths import YES, is_yes_no, read_truths
from unshuffle.text import quote_some

WHOLE = r"^(?:0|-?[1-9]\d*)$"
NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
# A spreadsheet shows a long number as 1.18985E+18, and keeps only 15 digits of it.
ROUNDED = r"^\s*\d(?:[.,]\d+)?[eE]\+(?:1[1-9]|[2-9]\d)\s*$"
CUT_SHORT = r"^\d{15}0+$"
NAMED_MERGES = 3


def read_keys(columns: list[Column]) -> list[pd.Categorical]:
    """Return a column of each table as labels that are equal where they mean the same.

    All share one sorted list of categories.
    """
    if any(column.cells.are_labelled for column in columns):
        columns = _codes_beside_numbers(columns)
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


def _codes_beside_numbers(columns: list[Column]) -> list[Column]:
    """Where one file has value labels and the other only numbers, the codes are what they share."""
    if not any(not each.cells.are_labelled and looks_numeric(each) for each in columns):
        return columns
    return [
        replace(each, cells=Cells(pa.array(each.cells.stored, mask=each.distinct.codes < 0)))
        if each.cells.are_labelled
        else each
        for each in columns
    ]


def _spell_alike(columns: list[Column]) -> list[Texts]:
    """Return the label of each distinct text of each column."""
    if columns[0].table.options.exact_labels:
        return [
            pc.utf8_ltrim(each.distinct.texts, " ") if each.table.delimiter else each.distinct.texts
            for each in columns
        ]
    if all(read_truths(column) is not None for column in columns):
        truths = [among(fold_all(column.distinct.texts), YES) for column in columns]
        return [as_texts(["0", "1"]).take(each.astype(int)) for each in truths]
    numbers, dates = [_spell_numbers(column) for column in columns], read_dates(columns)
    if any(dates):
        for own, days in zip(numbers, dates, strict=True):
            for code in np.flatnonzero(matches(own, r"^(?:\d{5}|\d{8})$")).tolist():
                if day := number_as_date(own[code].as_py()):
                    days[code] = day
    labels = []
    for column, own, spelt_days in zip(columns, numbers, spell_dates(dates), strict=True):
        spelt = pc.coalesce(own, _as_words(column.distinct.texts)) if own.null_count else own
        if spelt_days:
            spelt = pc.coalesce(as_texts(map(spelt_days.get, range(len(own)))), spelt)
        _refuse_lost_zeros(column, spelt)
        labels.append(spelt)
    return labels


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
            if not stored[code]
        }
        if len(digits) > 1:
            raise column.error(
                column.distinct.first_row(sorted(digits.values())[1]),
                f"and another label differ only in zeros (both are {number}); spell them alike, "
                "or keep them apart with --exact-labels",
            )


def _report_merges(column: Column, labels: Texts) -> None:
    if groups := _merged(labels):
        texts = column.distinct.texts
        named = [quote_some(texts.take(group).to_pylist()) for group in groups[:NAMED_MERGES]]
        more = f"; and {len(groups) - len(named):,} more" if len(groups) > len(named) else ""
        report(
            f"{column.table.name}, column {column.name!r}: merged as spellings of one label: "
            f"{'; '.join(named)}{more}. --exact-labels keeps them apart"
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
