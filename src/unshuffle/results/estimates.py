"""Named estimates with their uncertainty. An interval or a test spans all the scenarios."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import stdtr, stdtrit

from unshuffle.errors import report
from unshuffle.inference.analysis import Uncertainty
from unshuffle.numerics.arrays import Floats
from unshuffle.text import percent

LEVEL = 0.95
VISIBLE = 0.001  # a share of an interval's width


@dataclass(frozen=True)
class Estimates:
    """`values` has a row for each name and a column for each response."""

    names: list[str]
    responses: list[str]
    values: Floats
    uncertainty: Uncertainty | None

    @property
    def errors(self) -> Floats | None:
        return None if self.uncertainty is None else _roots(self.uncertainty.covariance)

    @property
    def freedom(self) -> Floats | None:
        """The degrees of freedom for each name, or NaN if it has no error."""
        if (own := self.uncertainty) is None:
            return None
        return np.where(np.isnan(np.diag(own.covariance[0])), np.nan, own.freedom.each)

    def intervals(self, level: float = LEVEL) -> Floats | None:
        if (own := self.uncertainty) is None:
            return None
        errors, freedom = _roots(own.covariances), own.freedom.each[:, None]
        return span(interval(self.values + own.shifts, errors, level, freedom))

    def pvalues(self) -> Floats | None:
        """One minus the highest level at which the interval leaves out zero."""
        if (own := self.uncertainty) is None:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = (self.values + own.shifts) / _roots(own.covariances)
        nearest = np.maximum(np.fmin.reduce(scores), -np.fmax.reduce(scores)).clip(0)
        return 2 * stdtr(own.freedom.each[:, None], -nearest)

    @property
    def spans_scenarios(self) -> bool:
        """Whether any interval visibly differs from its estimate plus and minus so many errors."""
        if (own := self.uncertainty) is None:
            return False
        alone = own._replace(shifts=0 * own.shifts[:1], covariances=own.covariance[None])
        ends, usual = self.intervals(), replace(self, uncertainty=alone).intervals()
        assert ends is not None and usual is not None
        return bool(np.any(np.abs(ends - usual) > VISIBLE * np.diff(usual)))

    @property
    def stops_short(self) -> bool:
        """Whether the fit has no solution at the end of a range, which the intervals then miss."""
        return self.uncertainty is not None and not self.uncertainty.has_roots

    def without_first(self) -> Self:
        if (own := self.uncertainty) is not None:
            own = own._replace(
                covariance=own.covariance[..., 1:, 1:],
                shifts=own.shifts[:, 1:],
                covariances=own.covariances[..., 1:, 1:],
                freedom=own.freedom.without_first,
            )
        return replace(self, names=self.names[1:], values=self.values[1:], uncertainty=own)

    def combine(self, names: list[str], matrix: Floats, constants: Floats) -> Self:
        """The estimates `matrix @ values + constants`."""
        if (own := self.uncertainty) is not None:
            own = own._replace(
                covariance=_transformed(own.covariance, matrix),
                shifts=matrix @ own.shifts,
                covariances=_transformed(own.covariances, matrix),
                freedom=own.freedom.of(matrix),
            )
        values = matrix @ self.values + constants[:, None]
        return replace(self, names=names, values=values, uncertainty=own)

    def intervals_of(self, matrix: Floats, level: float) -> Floats:
        """The intervals of `matrix @ values`, in memory that is linear in the matrix's rows."""
        own = self.uncertainty
        assert own is not None
        ends, freedom = [], own.freedom.of(matrix).roughly()[:, None]
        for shift, covariances in zip(own.shifts, own.covariances, strict=True):
            variances = np.column_stack([_variances(each, matrix) for each in covariances])
            centres = matrix @ (self.values + shift)
            ends.append(interval(centres, np.sqrt(variances.clip(0)), level, freedom))
        return span(np.array(ends))


def as_level(level: float, alpha: float | None) -> float:
    """Return the confidence level that the caller of a public method means."""
    if alpha is not None:
        if level != LEVEL:
            raise ValueError("give level or alpha, not both")
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1, not {alpha}")
        return 1 - alpha
    if 0 < level < 0.5:
        report(
            f"a level of {level:g} gives a {percent(level)} interval; for a {percent(1 - level)} "
            f"interval, write level={1 - level:g} or alpha={level:g}",
            UserWarning,
        )
    return level


def interval(
    estimates: Floats, errors: Floats, level: float = LEVEL, freedom: Floats | float = np.inf
) -> Floats:
    """Return t intervals along a new last axis."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, not {level}")
    reach = stdtrit(freedom, (1 + level) / 2) * errors
    return np.stack([estimates - reach, estimates + reach], axis=-1)


def span(intervals: Floats) -> Floats:
    """The shortest intervals that hold all of those along the first axis."""
    return np.stack([np.fmin.reduce(intervals[..., 0]), np.fmax.reduce(intervals[..., 1])], axis=-1)


def _roots(covariance: Floats) -> Floats:
    return np.sqrt(np.einsum("...kii->...ik", covariance).clip(0))


def _transformed(covariance: Floats, matrix: Floats) -> Floats:
    """A term whose variance is unknown spoils only the rows that use it."""
    is_unknown = np.isnan(np.einsum("...ii->...i", covariance)) @ (matrix.T != 0)
    known = matrix @ np.nan_to_num(covariance) @ matrix.T
    return np.where(is_unknown[..., None] | is_unknown[..., None, :], np.nan, known)


def _variances(covariance: Floats, matrix: Floats) -> Floats:
    """The diagonal of `_transformed`."""
    known = np.einsum("ij,ij->i", matrix @ np.nan_to_num(covariance), matrix)
    return np.where(matrix[:, np.isnan(np.diag(covariance))].any(axis=1), np.nan, known)
