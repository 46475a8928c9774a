"""CR2 for least squares by brute force, with n × n matrices, as the papers define it."""

import numpy as np
from scipy.linalg import fractional_matrix_power


def cr2(design, responses, contrasts, clusters=None, weights=None):
    """Return the contrasts' covariance, and the degrees of freedom of its Wishart approximation.

    Rows are scaled by the roots of their weights, and a scaled row's variance is its weight.
    """
    n_rows, contrasts = len(design), np.atleast_2d(contrasts)
    clusters = np.arange(n_rows) if clusters is None else np.asarray(clusters)
    weights = np.ones(n_rows) if weights is None else np.asarray(weights)
    design = np.asarray(design) * np.sqrt(weights)[:, None]
    solver = np.linalg.pinv(design)
    residual_maker = np.eye(n_rows) - design @ solver
    # For each cluster, the matrix that turns all the errors into its corrected influence.
    maps = []
    for label in np.unique(clusters):
        rows = np.flatnonzero(clusters == label)
        enlarge = fractional_matrix_power(residual_maker[np.ix_(rows, rows)], -0.5).real
        maps.append(contrasts @ solver[:, rows] @ enlarge @ residual_maker[rows])
    maps = np.array(maps) * np.sqrt(weights)
    influences = maps @ np.asarray(responses)
    maps = np.linalg.inv(np.linalg.cholesky(np.einsum("gsi,gti->st", maps, maps))) @ maps
    pairs = np.tensordot(maps, maps, (2, 2))
    variance = np.sum(np.einsum("gshs->gh", pairs) ** 2) + np.einsum("gsht,gths->", pairs, pairs)
    return influences.T @ influences, len(contrasts) * (len(contrasts) + 1) / variance
