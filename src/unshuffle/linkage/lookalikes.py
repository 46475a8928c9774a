"""A linker's false candidates share keys with the true partner, and so may share its predictors."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc

from unshuffle.arrays import Floats, Indices
from unshuffle.linkage.partners import sparse


class Lookalikes:
    """`prior` lists the candidates, and `responses` is the row of each of its entries."""

    def __init__(self, prior: csr_array, responses: Indices, values: Floats) -> None:
        self._prior, self._overall = prior, values.mean(axis=0)
        centred, counts = values - self._overall, np.diff(prior.indptr)[:, None]
        listed = csr_array((np.ones(prior.nnz), prior.indices, prior.indptr), shape=prior.shape)
        totals, own = listed @ centred, centred[prior.indices]
        self._means = totals / (counts + 1)
        self._others = (totals[responses] - own) / counts[responses]
        # How a likely partner's values follow those of the response's other candidates.
        weighted = self._others.T * prior.data
        cross = weighted @ own
        self._slopes = np.linalg.pinv(weighted @ self._others, 1e-10, hermitian=True) @ cross
        total = np.linalg.pinv((own.T * prior.data) @ own, 1e-10, hermitian=True)
        # Rows are each other's candidates, so each product counts twice.
        statistic = prior.data.sum() * np.trace(total @ cross.T @ self._slopes) / 2
        self.matter = bool(chdtrc(cross.size, statistic) < 1e-4)

    def strangers(self) -> Floats:
        """For each response, the values to expect of a partner who is not among its candidates."""
        return self._overall + self._means @ (self.matter * self._slopes)

    def by_design_row(self) -> Floats:
        """For each design row, the mean values of those who could be mistaken for it."""
        prior, weights = self._prior, self._prior.data + 1e-9
        weights /= np.bincount(prior.indices, weights)[prior.indices]
        averaging = sparse(prior.indices, np.arange(prior.nnz), weights, prior.shape[1], prior.nnz)
        return averaging @ self._others
