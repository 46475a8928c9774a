"""What the user knows about the links, as columns of the table and as options."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from unshuffle.files.booleans import is_yes_no, require_truths
from unshuffle.files.numbers import read_numbers
from unshuffle.files.options import InputError
from unshuffle.files.table import Column, Table
from unshuffle.formula.screening import report_missing_codes
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.tables.candidate_pairs import Candidates, LinkNames

GAP_REMEDY = "say with --missing that it marks a gap"
Share = float | tuple[float, float]  # one number, or a range


@dataclass(frozen=True)
class Knowledge:
    """Each is the command-line option of the same name. Text names a column."""

    safe: str | None = None
    mismatch_rate: Share | str | None = None
    reviewed: str | None = None
    link_scores: Sequence[str] = ()
    overlap: Share | None = None
    links: Any = None  # a path, a data frame or a Series
    link_names: LinkNames = field(default_factory=LinkNames)

    @property
    def columns(self) -> list[str]:
        """Of the table of links, if there is one; or else of the linked table."""
        named = [self.safe, self.mismatch_rate, self.reviewed, *self.link_scores]
        return [name for name in named if isinstance(name, str)]

    def check(self, n_tables: int) -> None:
        """One table has links to know about; two have partners to find."""
        verdicts = {"--safe": self.safe, "--reviewed": self.reviewed}
        rates = {"--mismatch-rate": self.mismatch_rate, "--link-score": self.link_scores or None}
        if n_tables == 1:
            wrong = {"--overlap": self.overlap, "--links": self.links}
            cause = "needs two files: the predictors' and the responses'"
        elif self.links is None:
            wrong = verdicts | rates
            cause = "describes links, and two files have none; join them first"
        else:
            wrong = rates | {"--overlap": self.overlap}
            cause = "cannot be combined with --links, whose probabilities take its place"
        for flag in [flag for flag, given in wrong.items() if given is not None]:
            raise InputError(f"{flag} {cause}")
        if self.links is None and self.link_names != LinkNames(self.link_names.ids):
            raise InputError("a table of links is described, but --links is not given")


class KnownLinks:
    """The columns that `Knowledge` names. A row without a rate or a score cannot be used.

    `table` has a row for each link: it is the linked table, or that of the candidate pairs.
    """

    def __init__(self, knowledge: Knowledge, table: Table) -> None:
        self._knowledge, self._per_row = knowledge, dict[str, Any]()
        self.needed: dict[str, Floats] = {}
        safe = np.zeros(len(table.row_numbers), bool)
        if knowledge.safe is not None:
            self._per_row["safe"] = safe = require_truths(table.column(knowledge.safe)) == 1
        if knowledge.reviewed is not None:
            column = table.column(knowledge.reviewed)
            self._per_row["reviewed"] = reviewed = require_truths(column, "right", "wrong")
            for row in np.flatnonzero(safe & (reviewed == 0))[:1]:
                raise column.error(row, f"calls a link wrong that {knowledge.safe!r} marks as safe")
        if isinstance(knowledge.mismatch_rate, str):
            rates = _read_chances(table.column(knowledge.mismatch_rate))
            rates[safe & np.isnan(rates)] = 0
            self._per_row["mismatch_rate"] = self.needed[knowledge.mismatch_rate] = rates
        self._scores = {name: _read_scores(table.column(name)) for name in knowledge.link_scores}
        self.needed |= self._scores

    def arguments(self, rows: Indices) -> dict[str, Any]:
        """Return the keywords of `unshuffle.fit` that were given, for these rows."""
        numbers = {name: getattr(self._knowledge, name) for name in ("mismatch_rate", "overlap")}
        given = {name: number for name, number in numbers.items() if number is not None}
        given |= {name: values[rows] for name, values in self._per_row.items()}
        if self._scores:
            given["link_scores"] = pd.DataFrame(
                {name: own[rows] for name, own in self._scores.items()}
            )
        return given

    def require_one_partner(self, pairs: Candidates, links_name: str) -> None:
        is_right = np.zeros(len(pairs.places), bool)
        for verdicts in self._per_row.values():
            is_right |= verdicts[pairs.places] == 1
        numbers = pairs.row_numbers[pairs.places][is_right]
        for rows in (pairs.design_rows[is_right], pairs.response_rows[is_right]):
            for later in np.flatnonzero(pd.Index(rows).duplicated())[:1]:
                raise InputError(
                    f"{links_name}, rows {numbers[rows == rows[later]][0]} and {numbers[later]}: "
                    "both pairs are safe or reviewed as right, but they share a record, and a "
                    "record has one partner at most"
                )


def _read_chances(column: Column) -> Floats:
    chances = read_numbers(column, GAP_REMEDY)
    for row in np.flatnonzero((chances < 0) | (chances > 1))[:1]:
        raise column.error(row, "is not a chance between 0 and 1")
    return chances


def _read_scores(column: Column) -> Floats:
    if is_yes_no(column):
        return require_truths(column)
    scores = read_numbers(column, GAP_REMEDY)
    report_missing_codes(column, scores)
    return scores
