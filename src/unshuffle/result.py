"""The one result type of `unshuffle.fit`."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from unshuffle import summary
from unshuffle.arrays import Floats, as_matrix
from unshuffle.linkage.base import Belief
from unshuffle.linkage.describe import Described
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.methods.problem import Estimate, IdentificationWarning, Problem, Uncertainty
from unshuffle.sensitivity import Sensitivity, interval

if TYPE_CHECKING:
    import pandas as pd


class Names(NamedTuple):
    terms: list[str]
    responses: list[str]
    are_columns: bool  # whether the terms were a data frame's columns


class Fit:
    """A fitted regression.

    Attributes
    ----------
    coef : (d, m), or (d,) for one-dimensional responses and for cox
    intercept : (m,), or a float for one-dimensional responses; zero if none was fitted
    pairing : row i of the responses belongs to row `pairing[i]` of the design, or to none if -1
    n_iter, converged : the method's rounds, and whether its stop rule was met
    match_probability : for each row of one table, the probability that it is right as linked
    mismatch_rate, mismatch_interval : the expected share of wrong links, and the allowed range
    link_coef, link_stderr : the logistic model of a link's being right, if there were link scores
    link_probability : for each candidate pair, its posterior probability
    expected_partners : how many rows of each of two files are expected to have a partner
    details : what else the method reports, such as a solver's status

    Only soft-em and moments give probabilities, rates and standard errors; otherwise they are None.
    """

    def __init__(
        self,
        estimate: Estimate,
        problem: Problem,
        described: Described,
        names: Names,
        *,
        method: str,
        intercept: Floats | None,
        is_vector: bool,
    ) -> None:
        self._estimate, self._is_vector, self._are_columns = estimate, is_vector, names.are_columns
        self._problem = None if estimate.belief is None else problem
        self._mean, self._has_offset = problem.family.mean, problem.offset is not None
        self.method, self.family, self.ratio = method, problem.family.name, problem.family.ratio
        self.term_names, self.response_names = names.terms, names.responses
        if len(names.responses) > estimate.coef.shape[1]:
            self.response_names = [f"Surv({', '.join(names.responses)})"]
        # These turn new data into design columns and an offset; a formula sets them.
        self.encode: Callable[[Any], Any] | None = None
        self.encode_offset: Callable[[Any], Any] | None = None
        self.has_intercept = intercept is not None
        self.coef = self._shaped(estimate.coef)
        width = estimate.coef.shape[1]
        self.intercept = self._shaped(np.zeros(width) if intercept is None else intercept)
        self.pairing, self.details = estimate.pairing, estimate.details
        self.n_iter, self.converged = int(estimate.n_iter), bool(estimate.converged)
        self.link_probability = estimate.link_probability
        self.described, self.belief = described, estimate.belief
        self.match_probability: Floats | None = None
        self.mismatch_rate: float | None = None
        self.mismatch_interval: tuple[float, float] | None = None
        self.link_coef: dict[str, float] | None = None
        self.link_stderr: dict[str, float] | None = None
        self.expected_partners: float | None = None
        if described.selection is not None:
            self.pairing = described.selection.pairing(estimate.pairing)
            self.expected_partners = described.two_files.expected_partners(self._two_files.doubt)
        elif estimate.match_probability is not None:
            self.match_probability = estimate.match_probability
            self.mismatch_rate = rate = float(1 - self.match_probability.mean())
            if self.belief and isinstance(linkage := self.belief.linkage, LinkedRows):
                low, high = linkage.interval(self.belief)
                self.mismatch_interval = min(low, rate), max(high, rate)
                self.link_coef = linkage.link_coef(self.belief.doubt)
                self.link_stderr = linkage.link_stderr()

    @property
    def stderr(self) -> Floats | None:
        """Standard errors shaped like `coef`, allowing for the unknown pairing and rate.

        They are computed on first use, which can take longer than the fit.
        """
        return None if self._errors is None else self._shaped(self._errors[1:])

    @property
    def intercept_stderr(self) -> Any:
        return None if self._errors is None else self._shaped(self._errors[0])

    @property
    def pvalues(self) -> Floats | None:
        """Shaped like `coef`: one minus the highest level at which `conf_int` leaves out zero."""
        pvalues = self.term_pvalues()
        return None if pvalues is None else self._shaped(pvalues[int(self.has_intercept) :])

    @cached_property
    def pairing_probability(self) -> Floats | None:
        """For each response, the probability that `pairing` is right."""
        if self._estimate.pairing_probability is None:
            return None
        probability, rows = self._estimate.pairing_probability(), self.described.selection
        return probability if rows is None else rows.restore(probability, 1.0)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Reasons to doubt the coefficients or their standard errors."""
        later = () if self._uncertainty is None else self._uncertainty.cautions
        return self._estimate.cautions + later

    def conf_int(self, level: float = 0.95) -> Floats:
        """Return intervals of shape `coef.shape + (2,)`, the lower end first."""
        if (intervals := self.intervals(level)) is None:
            raise ValueError(summary.no_errors(self))
        intervals = intervals[int(self.has_intercept) :]
        return intervals[:, 0] if self._is_vector else intervals

    def cov_params(self) -> Floats:
        """Return the covariance of `terms()`; for several responses, one matrix each."""
        if self._uncertainty is None:
            raise ValueError(summary.no_errors(self))
        covariance = self._uncertainty.covariance[:, self._first :, self._first :]
        return covariance[0] if self._is_vector else covariance

    def terms(self) -> tuple[list[str], Floats, Floats | None]:
        """Return names, estimates and standard errors, a row a term, with any intercept first."""
        errors = None if self._errors is None else self._errors[self._first :]
        return self._names, self._estimates[self._first :], errors

    def intervals(self, level: float = 0.95) -> Floats | None:
        """Return the intervals of `terms()`, of shape (terms, m, 2)."""
        if self._uncertainty is None:
            return None
        ends = interval(*self._scenarios, level)
        return np.stack([np.fmin.reduce(ends[..., 0]), np.fmax.reduce(ends[..., 1])], axis=-1)

    def term_pvalues(self) -> Floats | None:
        """Return the p-values of `terms()`."""
        if self._uncertainty is None:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.divide(*self._scenarios)
        nearest = np.maximum(np.fmin.reduce(scores), -np.fmax.reduce(scores)).clip(0)
        return 2 * ndtr(-nearest)

    def predict(self, design: Any, offset: Any = None) -> Floats:
        """Return the expected responses of new rows; for cox, their relative hazards."""
        if offset is None and self.encode_offset:
            offset = self.encode_offset(design)
        if offset is None and self._has_offset:
            raise ValueError("the fit has an offset, so predict needs one too")
        if self.encode:
            design = self.encode(design)
        elif self._are_columns and hasattr(design, "columns"):
            design = self._by_name(design)
        features = as_matrix(design, "design")
        if features.shape[1] != len(self.coef):
            raise ValueError(f"design has {features.shape[1]} columns, not {len(self.coef)}")
        eta = features @ self._estimate.coef + self.intercept
        if offset is not None:
            offsets = as_matrix(np.atleast_1d(offset), "offset")
            if offsets.shape not in ((1, 1), (len(eta), 1)):
                raise ValueError(f"offset must hold one number for each of the {len(eta)} rows")
            eta += offsets
        return self._shaped(self._mean(eta))

    def sensitivity(self) -> Sensitivity:
        """Return the moment fit at a range of assumed mismatch rates, or of overlaps."""
        from unshuffle.methods.moments.sensitivity import vary

        if self._problem is None or self.belief is None:
            raise ValueError(f"{self.method} assumes no mismatch rate; soft-em and moments do")
        belief = self.belief if self.described.selection is None else self._two_files
        levels, terms, errors = vary(self._problem, belief)
        # The problem is centred, and what centring took from the intercept is the same for all.
        own = (
            np.zeros_like(terms[0, 0])
            if self._problem.design_means is None
            else (self._estimate.constant - self._problem.design_means @ self._estimate.coef)
        )
        terms[:, 0] += self.intercept - own
        return Sensitivity(
            belief.linkage.parameter,
            levels,
            self._names,
            self.response_names,
            terms[:, self._first :],
            errors[:, self._first :],
            self.mismatch_interval,
        )

    def summary(self, beside: "Fit | None" = None, facts: Sequence[str] = ()) -> str:
        """Return the regression table as text.

        The estimates of `beside` make a last column, and the lines in `facts` follow the table.
        """
        return summary.as_text(self, beside, facts)

    def to_frame(self, level: float = 0.95) -> "pd.DataFrame":
        """Return a tidy table, with a row for each response and term."""
        return summary.as_frame(self, level)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def __repr__(self) -> str:
        return (
            f"Fit(method={self.method!r}, rows={len(self.pairing)}, coef={self.coef.shape}, "
            f"n_iter={self.n_iter}, converged={self.converged})"
        )

    @cached_property
    def _uncertainty(self) -> Uncertainty | None:
        if self._estimate.uncertainty is None:
            return None
        uncertainty = self._estimate.uncertainty()
        for caution in uncertainty.cautions:
            warnings.warn(caution, IdentificationWarning, stacklevel=5)
        return uncertainty

    @property
    def _errors(self) -> Floats | None:
        if self._uncertainty is None:
            return None
        return np.sqrt(np.einsum("kii->ik", self._uncertainty.covariance).clip(0))

    @property
    def _scenarios(self) -> tuple[Floats, Floats]:
        """Estimates and standard errors, each (scenarios, terms, m)."""
        assert self._uncertainty is not None
        scenarios = self._uncertainty.scenarios or [(0 * self._estimates, self._errors)]
        shifts, errors = map(np.array, zip(*scenarios, strict=True))
        return (self._estimates + shifts)[:, self._first :], errors[:, self._first :]

    @property
    def _two_files(self) -> Belief:
        linkage = self.described.two_files
        if self.belief and self.belief.linkage is linkage:
            return self.belief
        return linkage.presumed()

    @property
    def _estimates(self) -> Floats:
        return np.vstack([np.atleast_1d(self.intercept), self._estimate.coef])

    @property
    def _first(self) -> int:
        return int(not self.has_intercept)

    @property
    def _names(self) -> list[str]:
        return ["Intercept", *self.term_names][self._first :]

    def _by_name(self, frame: Any) -> Any:
        columns = {str(name): name for name in frame.columns}
        if list(map(str, frame.columns)) == self.term_names:
            return frame
        missing = [name for name in self.term_names if name not in columns]
        if not missing:
            return frame[[columns[name] for name in self.term_names]]
        if len(missing) < len(self.term_names) or len(columns) != len(missing):
            raise ValueError(f"design has no column {missing[0]!r}, which the fit had")
        warnings.warn(
            "design has none of the fit's column names; they go by position", stacklevel=3
        )
        return frame

    def _shaped(self, values: Floats) -> Any:
        return values[..., 0][()] if self._is_vector else values
