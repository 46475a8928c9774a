"""Sandwich variances for responses that share errors with those they may have swapped with."""

import numpy as np
from scipy.sparse import csr_array

from unshuffle.arrays import Floats, Indices

# A cluster with more than this share of the rows is one of too few to learn a variance from. Its
# rows count as independent, which overstates the variance, since their errors partly cancel.
LARGEST = 1 / 25


def cluster_totals(pulls: Floats, clusters: Indices, leverage: Floats | None) -> Floats:
    """Sum each response's pull on the estimate by cluster, enlarged for what the fit absorbed.

    Lone rows are enlarged as in HC2 if their `leverage` is given, and clusters as by the jackknife.
    """
    n_rows, sizes = len(pulls), np.bincount(clusters)
    is_alone = ((sizes == 1) | (sizes > max(LARGEST * n_rows, 2)))[clusters]
    alone = pulls[is_alone]
    if leverage is not None:
        alone /= np.sqrt(1 - leverage[is_alone].clip(0, 0.9))[:, None]
    rows = np.flatnonzero(~is_alone)
    if len(rows) == 0:
        return alone
    summing = csr_array((np.ones(len(rows)), (clusters[rows], rows)), shape=(len(sizes), n_rows))
    absorbed = sizes * pulls.shape[1] / n_rows if leverage is None else summing @ leverage
    return np.vstack([alone, summing @ pulls / (1 - absorbed.clip(0, 0.6))[:, None]])
