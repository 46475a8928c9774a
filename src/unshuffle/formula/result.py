"""From loaded tables to a fit that speaks of their own rows. Python and the command share it."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from unshuffle.fitting import fit
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.results.fit_result import Fit
from unshuffle.tables.linked import Linked


def fit_linked(
    linked: Linked,
    method: str,
    seed: int | None,
    progress: Callable[[], object] | None = None,
    **options: Any,
) -> Fit:
    """`options` are the method's own."""
    # Row numbers are no index to match by, and two files' need not agree.
    design, responses = (each.reset_index(drop=True) for each in (linked.design, linked.responses))
    return fit(
        design,
        responses.iloc[:, 0] if responses.shape[1] == 1 else responses,
        method=method,
        intercept=linked.model.predictors.has_intercept,
        seed=seed,
        progress=progress,
        **linked.arguments,
        **options,
    )


class FormulaFit(Fit):
    """What is given for each row or candidate follows the tables as they came.

    A row that was dropped has the pairing −1, and NaN for its probabilities.
    """

    def __init__(self, inner: Fit, linked: Linked) -> None:
        vars(self).update(vars(inner))
        self._inner, self._linked = inner, linked
        self.encode = linked.model.predictors
        self.encode_offset = linked.model.encode_offset if "offset" in linked.arguments else None
        # What the inner fit has worked out already goes by its own rows.
        for name in vars(FormulaFit).keys() & vars(inner).keys():
            delattr(self, name)

    @cached_property
    def plain(self) -> Fit | None:
        """The tables are at hand, so the paper's methods have one too."""
        inner = self._inner
        if inner.analysis is None:
            doubts = dict.fromkeys(("safe", "mismatch_rate", "reviewed", "link_scores"))
            with warnings.catch_warnings(action="ignore"):  # the fit itself has said it all
                inner = fit_linked(self._linked.with_arguments(**doubts), "naive", 0)
        assert inner.plain is not None
        return FormulaFit(inner.plain, self._linked)

    @cached_property
    def pairing(self) -> Indices:
        partners = np.append(self._linked.places(0), -1)[self._inner.pairing]
        return self._for_each_response(partners, -1)

    @cached_property
    def match_probability(self) -> Floats | None:
        if len(self._linked.table_names) == 2:  # no row came with a link
            return None
        probability = self._inner.match_probability
        return None if probability is None else self._for_each_response(probability, np.nan)

    @cached_property
    def link_probability(self) -> Floats | None:
        probability, pairs = self._inner.link_probability, self._linked.candidates
        if probability is None or pairs is None:
            return None
        return _spread(probability, pairs.places, len(pairs.row_numbers), np.nan)

    @cached_property
    def pairing_probability(self) -> Floats | None:
        probability = self._inner.pairing_probability
        return None if probability is None else self._for_each_response(probability, np.nan)

    def input_facts(self) -> list[str]:
        return self._linked.describe()

    def _for_each_response(self, values: Any, dropped: float) -> Any:
        count = len(self._linked.row_numbers[-1])
        return _spread(values, self._linked.places(-1), count, dropped)


def _spread(values: Any, places: Indices, count: int, others: float) -> Any:
    spread = np.full(count, others, values.dtype)
    spread[places] = values
    return spread
