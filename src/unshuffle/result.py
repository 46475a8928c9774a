"""The one result type of `unshuffle.fit`."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from unshuffle.arrays import Floats, as_matrix
from unshuffle.methods.problem import Estimate, IdentificationWarning, Uncertainty
from unshuffle.text import align


class Fit:
    """A fitted regression.

    Attributes
    ----------
    coef : (d, m), or (d,) for one-dimensional responses
    intercept : (m,), or a float for one-dimensional responses; zero if none was fitted
    pairing : row i of the responses belongs to row `pairing[i]` of the design
    n_iter, converged : the method's rounds, and whether its stop rule was met
    match_probability : for each row, the probability that it is right as linked
    mismatch_rate : the expected share of wrong links
    details : what else the method reports, such as a solver's status

    Only soft-em gives the probabilities, the rate and standard errors; otherwise they are None.
    """

    def __init__(
        self,
        estimate: Estimate,
        *,
        method: str,
        offsets: Floats | None,
        is_vector: bool,
        term_names: list[str],
        response_names: list[str],
    ) -> None:
        self._estimate, self._is_vector = estimate, is_vector
        self.method, self.term_names, self.response_names = method, term_names, response_names
        # Turns new data into design columns; a formula sets it.
        self.encode: Callable[[Any], Any] | None = None
        self.has_intercept = offsets is not None
        self.coef = self._shaped(estimate.coef)
        self.intercept = self._shaped(np.zeros(len(response_names)) if offsets is None else offsets)
        self.pairing, self.details = estimate.pairing, estimate.details
        self.n_iter, self.converged = int(estimate.n_iter), bool(estimate.converged)
        self.match_probability = estimate.match_probability
        self.mismatch_rate = (
            None if self.match_probability is None else float(1 - self.match_probability.mean())
        )

    @property
    def stderr(self) -> Floats | None:
        """Standard errors shaped like `coef`, allowing for the unknown pairing.

        They are computed on first use, which can take longer than the fit.
        """
        return None if self._uncertainty is None else self._shaped(self._uncertainty.coef)

    @property
    def intercept_stderr(self) -> Any:
        return None if self._uncertainty is None else self._shaped(self._uncertainty.intercept)

    @property
    def pairing_probability(self) -> Floats | None:
        """For each row, the probability that `pairing` is right. It comes with `stderr`."""
        return None if self._uncertainty is None else self._uncertainty.pairing_probability

    @property
    def cautions(self) -> tuple[str, ...]:
        """Reasons to doubt the coefficients or their standard errors."""
        later = () if self._uncertainty is None else self._uncertainty.cautions
        return self._estimate.cautions + later

    def conf_int(self, level: float = 0.95) -> Floats:
        """Return intervals of shape `coef.shape + (2,)`, the lower end first."""
        if self.stderr is None:
            raise ValueError(self._no_errors)
        return interval(self.coef, self.stderr, level)

    def predict(self, design: Any) -> Floats:
        """Return the expected responses of new rows."""
        features = as_matrix(self.encode(design) if self.encode else design, "design")
        if features.shape[1] != len(self.coef):
            raise ValueError(f"design has {features.shape[1]} columns, not {len(self.coef)}")
        return features @ self.coef + self.intercept

    def terms(self) -> tuple[list[str], Floats, Floats | None]:
        """Return names, estimates and standard errors, a row a term, with any intercept first."""
        first = 0 if self.has_intercept else 1
        estimates = np.vstack([np.atleast_1d(self.intercept), self._estimate.coef])[first:]
        errors = self._uncertainty
        stacked = None if errors is None else np.vstack([errors.intercept, errors.coef])[first:]
        return ["Intercept", *self.term_names][first:], estimates, stacked

    def summary(self, beside: "Fit | None" = None, facts: Sequence[str] = ()) -> str:
        """Return the regression table as text.

        The estimates of `beside` make a last column, and the lines in `facts` follow the table.
        """
        names, estimates, errors = self.terms()
        parts = []
        for column, response in enumerate(self.response_names):
            numbers = {"estimate": estimates[:, column]}
            if errors is not None:
                low, high = interval(estimates[:, column], errors[:, column]).T
                numbers |= {"std. error": errors[:, column], "95% low": low, "95% high": high}
            if beside is not None:
                numbers[beside.method] = beside.terms()[1][:, column]
            rows = zip(names, *numbers.values(), strict=True)
            body = [[name, *(f"{value:.5g}" for value in values)] for name, *values in rows]
            parts.append(align([[response, *numbers], *body]))
        state = "converged" if self.converged else "did not converge"
        notes = list(facts)
        if self.mismatch_rate is not None:
            notes.append(f"Estimated mismatch rate: {self.mismatch_rate:.1%}")
        notes.append(f"Method: {self.method}, {state} in {self.n_iter} round(s)")
        if self._uncertainty is None:
            notes.append(self._no_errors)
        notes += [f"Caution: {caution}" for caution in self.cautions]
        return "\n\n".join([*parts, "\n".join(notes)])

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
            warnings.warn(caution, IdentificationWarning, stacklevel=4)
        return uncertainty

    @property
    def _no_errors(self) -> str:
        return f"{self.method} has no valid standard errors; soft-em does"

    def _shaped(self, values: Floats) -> Any:
        return values[..., 0][()] if self._is_vector else values


def interval(estimates: Floats, errors: Floats, level: float = 0.95) -> Floats:
    """Return normal intervals along a new last axis."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, not {level}")
    reach = NormalDist().inv_cdf((1 + level) / 2) * errors
    return np.stack([estimates - reach, estimates + reach], axis=-1)
