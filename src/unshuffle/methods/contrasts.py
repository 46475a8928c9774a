"""From weights on a design's orthonormal basis to the reported intercept and coefficients."""

import numpy as np

from unshuffle.arrays import Flags, Floats
from unshuffle.methods.problem import Problem


class Contrasts:
    """`matrix` has a row for the intercept, apart from the mean response, and one for each term."""

    def __init__(self, problem: Problem) -> None:
        factors, means = problem.factors, problem.design_means
        to_coef = factors.to_coef
        offset = np.zeros(len(to_coef)) if means is None else means
        self.matrix = np.vstack([-offset @ to_coef, to_coef])
        self._determined = np.ones(len(self.matrix), dtype=bool)
        if len(problem.design) == factors.rank + (means is not None):  # no residual to go by
            self._determined[:] = False
        elif factors.rank < len(to_coef):
            scale = np.where(factors.column_norms > 0, factors.column_norms, 1.0)
            span = np.linalg.qr(to_coef * scale[:, None])[0]
            wanted = np.vstack([offset / scale, np.eye(len(scale))])
            outside = np.linalg.norm(wanted - wanted @ span @ span.T, axis=1)
            self._determined = outside <= 1e-8 * np.linalg.norm(wanted, axis=1)

    def masked(self, covariance: Floats, also_determined: Flags | bool = True) -> Floats:
        """Put NaN for the numbers that a collinear design leaves undetermined."""
        determined = self._determined & also_determined
        return np.where(np.outer(determined, determined), covariance, np.nan)
