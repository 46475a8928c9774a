"""A scikit-learn estimator over `unshuffle.fit`."""

from typing import Any, ClassVar, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    raise ImportError(
        "ShuffledRegression needs scikit-learn: install the `sklearn` extra"
    ) from None

from unshuffle.arrays import Floats
from unshuffle.fitting import fit


class ShuffledRegression(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Linear regression whose targets may be shuffled against their rows.

    Parameters
    ----------
    method : a method of `unshuffle.fit`
    fit_intercept : whether to fit one
    random_state : a seed, a RandomState, or None for fresh randomness
    options : a dict of the method's options
    mismatch_rate : the share of wrong links, if it is known
    family : a family of `unshuffle.fit`; `predict` gives its mean response

    Attributes
    ----------
    coef_ : (d,) or (m, d), as in LinearRegression; this is `result_.coef` transposed
    intercept_, pairing_, n_iter_, mismatch_rate_ : as in `unshuffle.Fit`
    result_ : the `unshuffle.Fit`, with standard errors and `summary()`
    """

    # With metadata routing on, a Pipeline passes these on without being asked.
    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["blocks", "safe", "mismatch_rate", "reviewed", "link_scores"], True
    )

    def __init__(
        self,
        method: str = "soft-em",
        *,
        fit_intercept: bool = True,
        random_state: Any = 0,
        options: dict[str, Any] | None = None,
        mismatch_rate: float | None = None,
        family: str = "gaussian",
    ) -> None:
        self.method = method
        self.fit_intercept = fit_intercept
        self.random_state = random_state
        self.options = options
        self.mismatch_rate = mismatch_rate
        self.family = family

    def fit(
        self,
        X: Any,
        y: Any,
        blocks: Any = None,
        safe: Any = None,
        mismatch_rate: Any = None,
        reviewed: Any = None,
        link_scores: Any = None,
    ) -> Self:
        """What is known of the links is as in `unshuffle.fit`, with one entry a row."""
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, ensure_min_samples=2)
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(2**31 - 1))
        told = {
            "safe": safe,
            "mismatch_rate": self.mismatch_rate if mismatch_rate is None else mismatch_rate,
            "reviewed": reviewed,
            "link_scores": link_scores,
            "family": self.family,
        }
        result = fit(
            X, y, blocks, self.method, self.fit_intercept, seed, **told | (self.options or {})
        )
        result.term_names = list(getattr(self, "feature_names_in_", result.term_names))
        self.result_, self.coef_, self.intercept_ = result, result.coef.T, result.intercept
        self.pairing_, self.n_iter_, self.mismatch_rate_ = (
            result.pairing,
            result.n_iter,
            result.mismatch_rate,
        )
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self)
        return self.result_.predict(validate_data(self, X, reset=False))
