"""One regression on linked data, under one scenario, in the coordinates in which it is solved."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from unshuffle.families.family import Family
from unshuffle.linkage.base import Linkage, Range, Scenario, TwoFiles
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Column, Study
from unshuffle.numerics.arrays import Flags, Floats, chunks
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.least_squares import Factors


class Coordinates:
    """Columns that are uncorrelated and have unit variance, after any constant.

    `to_terms` turns their coefficients into the intercept, less the mean response, and the slopes.
    """

    def __init__(self, factors: Factors, n_rows: int, means: Floats | None, family: Family) -> None:
        self.has_constant = means is not None and family.has_intercept
        self._to_coef = factors.to_coef * np.sqrt(n_rows)
        self.means = np.zeros(len(self._to_coef)) if means is None else means
        self.slopes = slice(int(self.has_constant), None)
        self.to_terms = np.zeros((1 + len(self.means), self.has_constant + factors.rank))
        self.to_terms[0, 0] = self.has_constant
        self.to_terms[:, self.slopes] = np.vstack([-self.means @ self._to_coef, self._to_coef])
        self.determined = self._determined(factors)
        if n_rows == factors.rank + (means is not None):  # no residual is left to go by
            self.determined[:] = False

    def columns(self, centred: Floats) -> Floats:
        columns = np.ones((len(centred), self.to_terms.shape[1]))
        for rows in chunks(len(centred)):
            columns[rows, self.slopes] = centred[rows] @ self._to_coef
        return columns

    def from_columns(self) -> Floats:
        """The matrix that turns the columns back into the centred terms, each in some unit."""
        scale = np.linalg.norm(self.to_terms[1:], axis=1, keepdims=True) + 1e-300
        return np.linalg.pinv(self.to_terms[1:] / scale)

    def covariance(self, covariance: Floats, blind: Floats, lacks_error: Flags) -> Floats:
        """The terms' covariance, with NaN for any that is collinear, has a `blind` part, or
        `lacks_error`."""
        matrix = self.to_terms
        is_seen = np.abs(matrix @ blind).sum(axis=1) <= 1e-6 * np.abs(matrix).sum(axis=1)
        is_known = self.determined & is_seen & ~lacks_error
        return np.where(np.outer(is_known, is_known), matrix @ covariance @ matrix.T, np.nan)

    def _determined(self, factors: Factors) -> Flags:
        scale = np.where(factors.column_norms > 0, factors.column_norms, 1.0)
        span = np.linalg.qr(self._to_coef * scale[:, None])[0]
        wanted = np.vstack([self.means / scale, np.eye(len(scale))])
        outside = np.linalg.norm(wanted - wanted @ span @ span.T, axis=1)
        return outside <= 1e-8 * np.linalg.norm(wanted, axis=1)


@dataclass(frozen=True)
class Regression:
    """Coefficients are arrays with a row for each of `columns` and a column for each response."""

    columns: Floats
    offset: Floats | None
    coordinates: Coordinates
    family: Family
    linkage: Linkage
    study: Study
    scenario: Scenario = field(default_factory=Scenario)

    def at(self, **changes: float) -> Self:
        return replace(self, scenario=replace(self.scenario, **changes))

    @property
    def n_responses(self) -> int:
        return len(self.family.responses)

    def by_response(self, column: Column) -> np.ndarray:
        """Each response's own value, or that of the design row that is nearest to it."""
        if column.with_response or not isinstance(self.linkage, TwoFiles):
            return column.values
        return column.values[self.linkage.nearest_design()]

    def start(self) -> Floats:
        width = self.family.responses.shape[1] if self.family.is_linear else 1
        coef = np.zeros((self.columns.shape[1], width))
        if self.coordinates.has_constant and not self.family.is_linear:
            coef[0] = self.family.start() - (0 if self.offset is None else np.median(self.offset))
            coef[0] -= 0 if self.study.split is None else np.median(self.study.split.offset)
        return coef

    def predictions(self, coef: Floats) -> Floats:
        """The linear predictor of each design row."""
        return self.columns @ coef + (0 if self.offset is None else self.offset[:, None])

    def without_missed_links(self) -> Self:
        """The same regression for someone who takes no row or event to have been missed."""
        own = np.arange(len(self.columns)), np.arange(self.n_responses)
        study = replace(self.study.take(*own), unlinked=None, missed_rate=None)
        return replace(self.at(missed_rate=0.0), study=study)

    def as_linked(self) -> Self:
        """The same regression for someone who believes the likeliest links."""
        scenario = Scenario(missed_rate=self.scenario.missed_rate)
        if isinstance(self.linkage, LinkedRows):
            study = replace(self.study, register=None)
            return replace(self, linkage=_trusted(self.n_responses), study=study, scenario=scenario)
        pairing = self.linkage.likeliest()
        responses = np.flatnonzero(pairing >= 0)
        if len(responses) <= self.columns.shape[1]:
            raise ValueError(f"only {len(responses)} links are likelier than not: too few to fit")
        design = pairing[responses]
        return replace(
            self,
            columns=self.columns[design],
            offset=None if self.offset is None else self.offset[design],
            family=type(self.family)(self.family.responses[responses]),
            linkage=_trusted(len(responses)),
            study=self.study.take(design, responses),
            scenario=scenario,
        )


def _trusted(n_rows: int) -> LinkedRows:
    return replace(LinkedRows.of(Blocks.from_labels(None, n_rows)), stated=Range(0.0, 0.0))
