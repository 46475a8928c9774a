"""Terms whose columns come from both records, each as a product of one factor from each."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues, Formula, ModelSpec
from formulaic.parser.types import Factor as ParsedFactor
from formulaic.parser.types import Term

from unshuffle.formula.encoding import Encoder
from unshuffle.formula.factors import Rows, Values, unwrapped
from unshuffle.formula.origins import Origins, split_product
from unshuffle.formula.syntax import Side
from unshuffle.numerics.arrays import Floats


class SplitEncoder(Encoder):
    """New data has whole records, so it is coded as by any encoder."""

    def __init__(self, side: Side, terms: Sequence[Term], origins: Origins) -> None:
        super().__init__(side, terms, parts=lambda source: split_product(side, source, origins))
        self._with_response = {
            key: any(origins.with_response(each.name) for each in factor.variables.values())
            for key, factor in self.factors.items()
        }

    def fit_apart(
        self, values: Values, first: Rows, last: Rows
    ) -> tuple[pd.DataFrame, dict[str, Floats]]:
        """Return each column's factor from the design's record, and any from the response's."""
        rows = {key: last if moved else first for key, moved in self._with_response.items()}
        results = self._fit_factors(values, rows)
        # The records cannot be laid side by side, but one row of each shows how terms are coded.
        one_row = {key: _first_row(result) for key, result in results.items()}
        titles = self._code(one_row, Rows(first.table, first.positions[:1])).columns
        names = [name for name in self._spec.column_names if name != "Intercept"]
        with self.side.explaining():
            parts = self._coded_factors(results, rows)
        design, factors = np.ones((len(first.positions), len(names))), dict[str, Floats]()
        for place, (name, title) in enumerate(zip(names, titles, strict=True)):
            for key, column in parts[name]:
                for row in np.flatnonzero(~np.isfinite(column))[:1]:
                    raise rows[key].error(row, f"{title} is not a finite number")
                if self._with_response[key]:
                    factors[title] = factors.get(title, 1) * column
                else:
                    design[:, place] *= column
        return pd.DataFrame(design, first.numbers, titles, copy=False), factors

    def _coded_factors(
        self, results: dict[str, Any], rows: dict[str, Rows]
    ) -> dict[str, list[tuple[str, Floats]]]:
        """For each column, by formulaic's name, the factors' keys and the columns it multiplies."""

        @cache
        def code(key: str, is_reduced: bool) -> list[tuple[str, str, Floats]]:
            terms = [Term([ParsedFactor("1", eval_method="literal")])] * is_reduced
            terms.append(Term([ParsedFactor(key, eval_method="lookup")]))
            spec = ModelSpec(Formula(terms), na_action="ignore")
            index = pd.DataFrame(index=range(len(rows[key].positions)))
            coded = spec.get_model_matrix(index, context={key: results[key]})
            return [(name, key, coded[name].to_numpy(float)) for name in coded.columns[is_reduced:]]

        return {
            ":".join(name for name, _, _ in columns): [each[1:] for each in columns]
            for term in self._spec.structure or ()
            for scoped in term.scoped_terms
            for columns in product(
                *(code(each.factor.expr, each.reduced) for each in scoped.factors)
            )
        }


def _first_row(result: Any) -> Any:
    """Categories keep their levels, and formulaic's wrapper its contrasts."""
    values = unwrapped(result)
    if isinstance(values, dict):
        values = {name: _first_row(column) for name, column in values.items()}
    else:
        values = values.iloc[:1] if hasattr(values, "iloc") else values[:1]
    if isinstance(result, FactorValues):
        return FactorValues(values, metadata=result.__formulaic_metadata__)
    return values
