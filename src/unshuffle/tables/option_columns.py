"""What the user says about the study: its sampling design, and the links that it missed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from unshuffle.files import limits
from unshuffle.files.labels import read_keys
from unshuffle.files.numbers import read_numbers
from unshuffle.files.options import InputError
from unshuffle.files.table import Column
from unshuffle.formula.factors import Rows, as_categories
from unshuffle.formula.knowledge import GAP_REMEDY, Share
from unshuffle.formula.origins import Origins
from unshuffle.formula.variables import Use, Variable
from unshuffle.numerics.arrays import Flags, Floats
from unshuffle.tables.dropped_rows import Named
from unshuffle.text import quote_some

AS_CATEGORIES = re.compile(r"(?:C|factor)\(\s*`?(.+?)`?\s*\)")
LABELS = ("clusters", "sampling_strata")


@dataclass(frozen=True)
class StudyOptions:
    """Each is the keyword of `fit_formula` of the same name. Text names a column."""

    with_response: Sequence[str] = ()
    weights: str | None = None
    clusters: str | None = None
    sampling_strata: str | None = None
    unlinked: Sequence[str] = ()
    missed_rate: Share | str | None = None
    follow_up: float | str | None = None

    @property
    def named(self) -> dict[str, str]:
        """The options that name one column."""
        return {keyword: name for keyword, name in vars(self).items() if isinstance(name, str)}

    @property
    def numbers(self) -> dict[str, Any]:
        given = {"missed_rate": self.missed_rate, "follow_up": self.follow_up}
        return {name: each for name, each in given.items() if not isinstance(each, str | None)}

    @property
    def columns(self) -> list[str]:
        """Those that are no part of `.` in a formula."""
        return [*self.named.values(), *map(_column_name, self.unlinked)]

    def check(self, n_tables: int, family: str | None) -> None:
        if self.unlinked and n_tables == 2:
            raise InputError(
                "--unlinked needs one table, in which a row with no response was not linked; with "
                "two files, --overlap or the probabilities in --links allow for such rows"
            )
        if self.missed_rate is not None and family not in ("logistic", "poisson", "cox"):
            raise InputError(
                "--missed-rate is a share of events, so it needs a logistic, poisson or cox model; "
                "for rows whose response is empty, see --unlinked"
            )
        needs_follow_up = self.missed_rate is not None and family == "cox"
        if needs_follow_up and self.follow_up is None:
            raise InputError(
                "with Surv(), --missed-rate needs --follow-up too: the time to which each person "
                "would have been followed, had no event been found"
            )
        if self.follow_up is not None and not needs_follow_up:
            raise InputError("--follow-up is used only with --missed-rate and a Surv() response")


class StudyColumns:
    """The columns that `StudyOptions` names, each read from the record that it came in."""

    def __init__(self, options: StudyOptions, origins: Origins) -> None:
        self._options, self._named = options, options.named
        self._values, self._with_response = dict[str, Any](), dict[str, bool]()
        for keyword, name in self._named.items():
            self._with_response[keyword] = keyword == "follow_up" or origins.with_response(name)
            if keyword == "follow_up":
                origins.require_with_response([name], "the end of follow-up")
            table = origins.last if self._with_response[keyword] else origins.first
            self._values[keyword] = _read(keyword, table.column(name))
        self._predicting: dict[str, pd.Series] = {}
        for given in options.unlinked:
            if origins.with_response(name := _column_name(given)):
                raise InputError(
                    f"--unlinked names {name!r}, which came with the response, so a row that was "
                    "not linked cannot have it; name columns that every row has"
                )
            use = Use.TERM if name == given else Use.CATEGORY
            self._predicting[name] = Variable(name, use).learn(origins.first)

    def names(self, with_response: bool) -> list[str]:
        """The columns from one record. Follow-up always goes by the response, and is not listed."""
        keywords = self._keywords(with_response)
        return [self._named[keyword] for keyword in keywords if keyword != "follow_up"]

    def needed(self, with_response: bool) -> Named:
        own = [(self._named[each], self._values[each]) for each in self._keywords(with_response)]
        return own if with_response else [*own, *self._predicting.items()]

    def arguments(self, rows: Rows, with_response: bool) -> dict[str, Any]:
        """Return the keywords of `unshuffle.fit` that go by these rows."""
        own = {each: self._values[each][rows.positions] for each in self._keywords(with_response)}
        if "weights" in own and not np.nansum(own["weights"]):
            raise InputError(f"{rows.table.name}, column {self._named['weights']!r} is always 0")
        for keyword in {*LABELS} & {*own}:
            own[keyword] = _as_codes(own[keyword], alone=keyword == "clusters")
        if self._predicting and not with_response:
            own["unlinked"] = pd.DataFrame(
                {
                    title: column
                    for name, values in self._predicting.items()
                    for title, column in _as_numbers(name, values.iloc[rows.positions]).items()
                }
            )
        return own

    def check_units(self, first: Rows, last: Rows) -> None:
        """A variance needs two sampled units in each stratum."""
        units = {
            keyword: self._values[keyword][(last if moved else first).positions]
            for keyword, moved in self._with_response.items()
            if keyword in LABELS
        }
        if [*units] == ["clusters"] and len(units["clusters"].dropna().unique()) < 2:
            raise InputError(
                f"column {self._named['clusters']!r} holds only one cluster, and a variance needs "
                "at least two"
            )
        is_one_record = len({self._with_response[keyword] for keyword in units}) == 1
        if "sampling_strata" not in units or not (is_one_record or first.table is last.table):
            return
        frame = pd.DataFrame(units)
        counts = (frame.drop_duplicates() if "clusters" in units else frame)["sampling_strata"]
        if lone := [label for label, count in counts.value_counts().items() if count == 1]:
            raise InputError(
                f"column {self._named['sampling_strata']!r} has {len(lone)} sampling strata with "
                f"only one {'cluster' if 'clusters' in units else 'row'} ({quote_some(lone)}), so "
                "their variance is unknown; merge each with a similar stratum"
            )

    def check_follow_up(self, responses: pd.DataFrame, rows: Rows) -> None:
        if (given := self._options.follow_up) is None:
            return
        times, events = responses.to_numpy()[:, -2:].T
        is_column = isinstance(given, str)
        ends = (
            self._values["follow_up"][rows.positions] if is_column else np.full(len(times), given)
        )
        for row in np.flatnonzero((events == 1) & (times > ends))[:1]:
            raise rows.error(
                row,
                f"the event at {responses.columns[-2]} = {times[row]:.15g} is after the end of "
                f"follow-up, {f'{given} = ' * is_column}{ends[row]:.15g}",
            )

    def _keywords(self, with_response: bool) -> list[str]:
        return [keyword for keyword, own in self._with_response.items() if own == with_response]


def _column_name(given: str) -> str:
    """C(region) asks for a column of codes to be read as categories."""
    return match[1] if (match := AS_CATEGORIES.fullmatch(given)) else given


def _read(keyword: str, column: Column) -> Any:
    if keyword in LABELS:
        return read_keys([column])[0]
    if keyword == "follow_up":  # as the times are read, so that it may be a duration
        return Variable(column.name, Use.RESPONSE).learn(column.table).to_numpy()
    values = read_numbers(column, GAP_REMEDY)
    if keyword == "weights":
        _refuse(column, values < 0, "is negative, which a weight cannot be")
    else:
        _refuse(column, values == 1, "is a missed rate of 1, which leaves no event to fit")
        _refuse(column, (values < 0) | (values > 1), "is not a share between 0 and 1")
    return values


def _refuse(column: Column, is_wrong: Flags, problem: str) -> None:
    for row in np.flatnonzero(is_wrong)[:1]:
        raise column.error(row, problem)


def _as_codes(labels: pd.Categorical, alone: bool) -> Any:
    """Only an unlinked row can lack a label. Such rows are each `alone`, or else together."""
    codes = labels.codes.astype(np.int64)
    return np.where(codes < 0, -1 - np.arange(len(codes)) * alone, codes)


def _as_numbers(name: str, values: pd.Series) -> dict[str, Floats]:
    """Each level has an indicator, as tables of balance show them; two levels need just one."""
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return {name: values.to_numpy(float)}
    categories = as_categories(values).cat
    limits.LEVELS.check(len(categories.categories), f"column {name!r}")
    limits.DESIGN.check(
        len(categories.categories) * len(values), f"column {name!r}, as categories,"
    )
    levels = list(enumerate(categories.categories))
    return {
        f"{name}[{level}]": (categories.codes == code).to_numpy(float)
        for code, level in levels[len(levels) == 2 :]
    }
