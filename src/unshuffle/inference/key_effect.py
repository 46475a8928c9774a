"""Keys that predict the design may predict the response too, and steepen slopes between blocks."""

import numpy as np

from unshuffle import tuning
from unshuffle.inference.assumptions import Assumption, Source
from unshuffle.inference.regression import Regression
from unshuffle.linkage.between_blocks import variance_components
from unshuffle.numerics.arrays import Floats
from unshuffle.numerics.least_squares import Factors

KEY_EFFECT = Assumption(
    "key_effect", Source.DEFAULT, 0.0, 0.0, tuning.KEY_EFFECT, np.array([0, 0.25, 0.5, 0.75, 1])
)


def key_bias(regression: Regression) -> Floats:
    """Return the matrix S by which a key effect q adds q · S · coef to the moments' estimate.

    S = (G · E⁻¹ − I) · K, where G is the design's covariance, E that of the expected design, and K
    that of the blocks' populations' means. All leave out what the keys' own levels explain.
    """
    blocks, size = regression.linkage.design_blocks, regression.columns.shape[1]
    bias, slopes = np.zeros((size, size)), regression.coordinates.slopes
    prior = None if blocks is None else regression.linkage.prior(regression.scenario)
    if blocks is None or prior is None or prior.is_certain:
        return bias
    design = regression.columns[:, slopes]
    if (keys := regression.linkage.key_columns()) is not None:
        keys = np.column_stack([np.ones(len(keys)), keys])
        design = design - keys @ Factors(keys).solve(design)
    components = variance_components(design, blocks)
    if not components.between.any():
        return bias
    expected = prior.expected(design) @ components.axes
    kept = np.atleast_2d(np.cov(expected.T, bias=True))
    inverse = np.linalg.pinv(kept, 1e-10, hermitian=True)
    excess = (inverse - inverse @ kept) * components.between
    bias[slopes, slopes] = components.restore.T @ excess @ components.restore
    return bias
