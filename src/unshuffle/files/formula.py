"""Formulas, by formulaic. It sees stand-in names only, so no header or cell is ever evaluated."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import formulaic
import numpy as np
import pandas as pd

from unshuffle.files.labels import read_categories
from unshuffle.files.numbers import looks_numeric, read_numbers, read_truths
from unshuffle.files.options import InputError
from unshuffle.files.table import Table, fold

TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)` | Q\(\s*(?P<mark>["'])(?P<called>.*?)(?P=mark)\s*\) | "[^"]*" | '[^']*'
    | \d[\w.]* | (?P<bare>[^\W\d][\w.\u0300-\u036f]*) (?P<not_column>\s*(?:\(|=(?!=)))?
    | (?P<rest>\.(?!\w))""",
    re.VERBOSE,
)
STAND_IN = re.compile(r"unshuffle_column_(\d+)_")
MAX_LEVELS = 2_000


@dataclass
class Side:
    """One side of a formula, with a stand-in for each column that it names."""

    text: str
    is_response: bool
    names: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._code = TOKEN.sub(self._replace, self.text)

    def expand_dot(self, names: Iterable[str]) -> None:
        """Let `.` stand for these columns."""
        if "\0" in self._code:
            self._code = self._code.replace("\0", f"({' + '.join(map(self._stand_in, names))})")

    def read(self, table: Table) -> pd.DataFrame:
        """Return the columns that this side needs, typed, under their stand-in names."""
        for name in self.names:
            table.column(name)
        return pd.DataFrame(
            {self._stand_in(name): self._typed(table, name) for name in self.names},
            index=table.row_numbers,
        )

    def evaluate(self, frame: pd.DataFrame, file_name: str) -> tuple[pd.DataFrame, bool]:
        """Return the terms' values, and whether there is an intercept besides."""
        frame = frame.copy()
        for column, name in zip(frame.columns, self.names, strict=True):
            if frame[column].dtype == "category":
                frame[column] = frame[column].cat.remove_unused_categories()
                if (levels := len(frame[column].cat.categories)) == 1:
                    raise InputError(
                        f"column {name!r} is constant, so its effect cannot be estimated"
                    )
                if levels > MAX_LEVELS:
                    raise InputError(
                        f"column {name!r} has {levels:,} categories; the limit is {MAX_LEVELS:,}"
                    )
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                code = f"0 + {self._code}" if self.is_response else self._code
                matrix = formulaic.model_matrix(code, frame, context={}, na_action="ignore")
            terms = pd.DataFrame(np.asarray(matrix, dtype=float), frame.index, list(matrix.columns))
        except Exception as error:  # a term is Python, so it can raise anything
            reason = self._restore(str(error).splitlines()[0])
            raise InputError(
                f"cannot evaluate {self.text.strip()!r} in the formula: {reason}"
            ) from None
        has_intercept = "Intercept" in terms
        terms = terms.drop(columns="Intercept", errors="ignore").rename(columns=self._restore)
        for row, column in np.argwhere(~np.isfinite(terms.to_numpy()))[:1]:
            raise InputError(
                f"{file_name}, row {terms.index[row]}: {terms.columns[column]} is not a finite "
                "number"
            )
        return terms, has_intercept

    def _typed(self, table: Table, name: str) -> object:
        stand_in = self._stand_in(name)
        wrapped = len(re.findall(rf"\bC\(\s*{stand_in}\s*[,)]", self._code))
        if wrapped == self._code.count(stand_in):
            categories = read_categories(table, name)
            # Numbers stay numbers, so that a contrast can name its base level as one.
            if all(re.fullmatch(r"-?\d+", level) for level in categories.categories):
                return categories.rename_categories(int)
            return categories
        if (truths := read_truths(table, name)) is not None:
            return truths
        if self.is_response or looks_numeric(table, name):
            return read_numbers(table, name)
        return read_categories(table, name)

    def _replace(self, token: re.Match[str]) -> str:
        if token["rest"]:
            return "\0"
        name = token["quoted"] or token["called"] or token["bare"]
        is_python = token["bare"] and (
            token["not_column"]
            or name in ("True", "False", "None")
            or name.startswith(("np.", "contr."))
        )
        return token[0] if is_python or not name else self._stand_in(name)

    def _stand_in(self, name: str) -> str:
        if name not in self.names:
            self.names.append(name)
        return f"unshuffle_column_{self.names.index(name)}_"

    def _restore(self, text: str) -> str:
        def spell(match: re.Match[str]) -> str:
            if int(match[1]) >= len(self.names):
                return match[0]
            name, before = self.names[int(match[1])], text[: match.start()]
            in_call = before.count("(") > before.count(")")
            return f"`{name}`" if in_call and not name.isidentifier() else name

        return STAND_IN.sub(spell, text)


def split_formula(formula: str) -> tuple[Side, Side]:
    """Return the responses' side and the predictors'."""
    masked = TOKEN.sub(lambda token: "x" * len(token[0]), formula)
    left, _, right = masked.partition("~")
    if masked.count("~") != 1 or not left.strip() or not right.strip():
        raise InputError(
            f"the formula {formula!r} must have the form 'response ~ predictor + predictor'"
        )
    return Side(formula[: len(left)], True), Side(formula[len(left) + 1 :], False)


def unused_columns(table: Table, used: Iterable[str]) -> list[str]:
    taken = {fold(name) for name in used}
    return [name for name in table.header if name and fold(name) not in taken]
