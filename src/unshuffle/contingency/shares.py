"""A table's shares, as sums over the weighted pairs of a fit, with their joint covariance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unshuffle.families.gaussian import Gaussian
from unshuffle.inference.analysis import Analysis
from unshuffle.inference.assumptions import STEP
from unshuffle.inference.key_effect import key_bias
from unshuffle.inference.regression import Regression
from unshuffle.inference.sample import Sample
from unshuffle.inference.variance import Units
from unshuffle.numerics.arrays import Floats


class Shares(NamedTuple):
    values: Floats  # (rows, columns); they sum to 1, and some may be negative
    covariance: Floats  # of the values, taken row by row
    count_variances: Floats  # of the cells' counts over the total, if that is estimated too

    @property
    def variances(self) -> Floats:
        return np.diag(self.covariance).reshape(self.values.shape)


class Tabulation:
    """`analysis` regresses the columns' indicators on the rows', both without their first level.

    `rows` and `columns` hold every level's indicator, in the order of that regression.
    """

    def __init__(self, analysis: Analysis, rows: Floats, columns: Floats) -> None:
        self._assessment, self._family = analysis.assessment, Gaussian(columns)
        self._regression = regression = analysis.regression
        # The regression's own columns span the rows' indicators.
        self._to_levels = np.linalg.lstsq(regression.columns, rows)[0].T
        self._zero = np.zeros((regression.columns.shape[1], columns.shape[1]))
        self._units = Units(regression)
        self.freedom = self._units.design_freedom
        own = self._totals(regression)
        self._shifts = [
            (self._totals(each.moved) - own).ravel() / own.sum() / STEP
            for each in analysis.assessment.nuisances
        ]

    def estimates(self) -> list[Shares]:
        """The table under the fit's assumptions, and then at every corner of their ranges."""
        scenarios = [{}, *filter(None, self._assessment.scenarios())]
        return [self._estimate(**scenario) for scenario in scenarios]

    def as_linked(self) -> Floats | None:
        """The table of someone who believes the likeliest links, if there are enough of them."""
        try:
            believed = replace(self._regression, family=self._family).as_linked()
        except ValueError:
            return None
        totals = self._to_levels @ Sample(believed).equation(self._zero).total
        return _tidy(totals / totals.sum())

    def _sample(self, regression: Regression) -> Sample:
        return Sample(replace(regression, family=self._family))

    def _totals(self, regression: Regression) -> Floats:
        return self._to_levels @ self._sample(regression).equation(self._zero).total

    def _estimate(self, key_effect: float = 0.0, **scenario: float) -> Shares:
        # With all coefficients at zero, the estimating equation is the sum of x · y over the pairs.
        equation = self._sample(self._regression.at(**scenario)).equation(self._zero)
        totals = equation.total
        if key_effect:
            coef = np.linalg.lstsq(equation.information, totals)[0]
            totals = totals - key_effect * equation.information @ key_bias(self._regression) @ coef
        totals = self._to_levels @ totals
        shares = _tidy(totals / totals.sum())
        by_column = [equation.scores(k) @ self._to_levels.T for k in range(shares.shape[1])]
        influence = np.stack(by_column, axis=-1).reshape(-1, shares.size) / totals.sum()
        influence = np.pad(influence, [(0, self._units.n_rows - len(influence)), (0, 0)])
        apart = np.zeros((shares.size, shares.size))
        for nuisance, shift in zip(self._assessment.nuisances, self._shifts, strict=True):
            if nuisance.influence is None:
                apart += np.outer(shift, shift)
            else:
                influence[: len(nuisance.influence)] += np.outer(nuisance.influence, shift)
        return self._with_covariance(shares, influence - influence.mean(axis=0), apart)

    def _with_covariance(self, shares: Floats, influence: Floats, apart: Floats) -> Shares:
        """`influence` is each row's on the counts over the total, less its mean."""
        cells, by_row = shares.ravel(), shares.sum(axis=1)
        of_counts = self._units.covariance_of_totals(influence + cells / len(influence)) + apart
        on_columns = influence.reshape(-1, *shares.shape).sum(axis=1)
        on_columns -= np.outer(on_columns.sum(axis=1), shares.sum(axis=0))
        of_counts += np.kron(np.outer(by_row, by_row), self._units.hidden(on_columns))
        if self.freedom == 0:
            of_counts *= np.nan
        to_shares = np.eye(len(cells)) - cells[:, None]
        covariance = to_shares @ of_counts @ to_shares.T
        return Shares(shares, covariance, np.diag(of_counts).reshape(shares.shape))


def score_interval(values: Floats, variances: Floats, n_rows: float, quantile: float) -> Floats:
    """Return Wilson's interval, with the variance that the links and the design add.

    It holds each p with (p − p̂)² ≤ quantile² · (var(p̂) + (p(1 − p) − p̂(1 − p̂)) / n), and so it
    has some width even for an empty cell.
    """
    ratio = quantile**2 / n_rows
    lean = ratio * (0.5 - values)
    reach = np.sqrt(lean**2 + (1 + ratio) * quantile**2 * variances.clip(0))
    return values[..., None] + np.stack([lean - reach, lean + reach], axis=-1) / (1 + ratio)


def _tidy(shares: Floats) -> Floats:
    """An empty cell must not turn negative by rounding."""
    return np.where(np.abs(shares) < 1e-12, 0.0, shares)
