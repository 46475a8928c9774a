"""A whole formula: its predictors, its offsets and its responses."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from unshuffle.arrays import Floats
from unshuffle.files.options import InputError, report
from unshuffle.files.table import Table
from unshuffle.files.texts import fold
from unshuffle.formula.encoding import Encoder
from unshuffle.formula.factors import Rows, Values
from unshuffle.formula.outcomes import Outcomes
from unshuffle.formula.screening import require_independent
from unshuffle.formula.syntax import split_formula
from unshuffle.formula.terms import predictor_terms
from unshuffle.formula.variables import Use


class Columns(NamedTuple):
    predictors: Values
    offsets: Values
    responses: Values


class Model:
    """`read` the tables, and then `fit` their complete rows."""

    predictors: Encoder
    offsets: Encoder

    def __init__(self, formula: str, family: str | None, context: Mapping[str, Any]) -> None:
        self.left, self.right = split_formula(formula, context)
        self.outcomes = Outcomes(self.left, family)

    def read(self, first: Table, last: Table, set_aside: list[str]) -> Columns:
        """`first` holds the predictors. `set_aside` names columns that are no part of `.`."""
        set_aside = [*self.left.names, *set_aside, *first.index_names]
        taken = {fold(name) for name in set_aside}
        self.right.expand_dot(name for name in first.header if name and fold(name) not in taken)
        # A baseline hazard takes the intercept's place, so categories are coded as with one.
        if self.outcomes.family == "cox":
            self.right.code += " + 1"
        terms, offsets = predictor_terms(self.right, set_aside)
        self.predictors = Encoder(self.right, terms)
        self.offsets = Encoder(self.right, offsets, Use.RESPONSE)
        if first is last:
            self._report_response_among_predictors()
        return Columns(
            self.predictors.read(first), self.offsets.read(first), self.outcomes.read(last)
        )

    def predictor_columns(self, values: Columns) -> list[tuple[str, pd.Series]]:
        return _named(self.predictors, values.predictors) + _named(self.offsets, values.offsets)

    def response_columns(self, values: Columns) -> list[tuple[str, pd.Series]]:
        return _named(self.outcomes.encoder, values.responses)

    def fit(
        self, values: Columns, first: Rows, last: Rows
    ) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
        """Return the design, the responses, and any family and offset, as `fit`'s keywords."""
        design = self.predictors.fit(values.predictors, first)
        responses = self.outcomes.fit(values.responses, last)
        if design.shape[1] == 0 or responses.shape[1] == 0:
            raise InputError("the formula needs a response, and a predictor that varies")
        require_independent(design, self.predictors.has_intercept)
        arguments: dict[str, Any] = {"family": self.outcomes.family} if self.outcomes.family else {}
        if self.offsets.factors:
            arguments["offset"] = self.offsets.fit(values.offsets, first).to_numpy().sum(axis=1)
        return design, responses, arguments

    def encode_offset(self, frame: Any) -> Floats:
        """The sum of the offset() terms, for new data."""
        return self.offsets(frame).to_numpy().sum(axis=1)

    def _report_response_among_predictors(self) -> None:
        responses = {fold(name) for name in self.outcomes.plain_columns.values()}
        for variable in self.predictors.variables.values():
            if variable.use is Use.TERM and fold(variable.name) in responses:
                report(f"{variable.name} is on both sides of the formula, so it explains itself")


def _named(encoder: Encoder, values: Values) -> list[tuple[str, pd.Series]]:
    return [(encoder.variables[key].name, series) for key, series in values.items()]
