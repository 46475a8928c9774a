"""How far a likelihood can be believed, and whether it could help, judged before it is fitted."""

import numpy as np

from unshuffle import tuning
from unshuffle.inference.assumptions import Assessment
from unshuffle.inference.combination import Trust
from unshuffle.inference.moments import Moments
from unshuffle.inference.regression import Regression
from unshuffle.inference.sample import Sample
from unshuffle.linkage.unequal_blocks import UnequalBlocks
from unshuffle.numerics.arrays import ramp


def trust_in_likelihood(assessment: Assessment, moments: Moments) -> Trust:
    """At a most weight of 0, the likelihood need not be fitted."""
    regression, linkage = moments.regression, moments.regression.linkage
    if unmodelled(regression) is not None or not has_uncertain_links(assessment):
        return Trust(most_weight=0.0)
    # A linker's probabilities say who lacks a partner, and their errors bias the moments no less.
    alone = linkage.share_alone(regression.scenario) if isinstance(linkage, UnequalBlocks) else 0.0
    expected_bias = tuning.SELECTION_BIAS * alone + weights_variation(regression)
    n_slopes = len(moments.coef[regression.coordinates.slopes])
    variance = _variance_factor(moments.sample) * n_slopes / regression.n_responses
    most_weight = ramp(variance / tuning.PRECISE**2, (1, 2))
    if most_weight > 0:
        most_weight *= ramp(_possible_gain(assessment, moments) / tuning.LEAST_GAIN, (1, 2))
    return Trust(tuning.MODEL_BIAS, expected_bias, tuning.SELECTION_BIAS, float(most_weight))


def unmodelled(regression: Regression) -> str | None:
    """What the likelihood has no model of, if anything."""
    study = regression.study
    if not regression.family.is_linear:
        return f"the {regression.family.name} family"
    if study.unlinked is not None:
        return "unlinked rows"
    return None if study.split is None else "predictors from both records"


def has_uncertain_links(assessment: Assessment) -> bool:
    """Whether another pairing is possible, and would matter."""
    regression, main = assessment.regression, assessment.assumptions[0]
    varies = bool(np.ptp(regression.family.responses, axis=0).any())
    return varies and not (main.field == "mismatch" and main.high == 0)


def weights_variation(regression: Regression) -> float:
    """The sampling weights' coefficient of variation. A likelihood counts each record once."""
    weights = regression.study.weights
    return 0.0 if weights is None or np.ptp(weights.values) == 0 else float(weights.values.std())


def _possible_gain(assessment: Assessment, moments: Moments) -> float:
    """The share of the moments' variance that the true links would remove, at the highest rate."""
    regression, main, sample = assessment.regression, assessment.assumptions[0], moments.sample
    if main.field == "mismatch" and main.high > main.value:
        sample = Sample(regression.at(mismatch=main.high))
    explained = np.sum(moments.coef[regression.coordinates.slopes] ** 2, axis=0)
    variances = regression.family.responses.var(axis=0)
    r_squared = np.mean(explained[variances > 0] / variances[variances > 0])
    from_links = _variance_factor(sample) - 1
    return float(from_links / (from_links + max(1 - r_squared, 0) + 1e-300))


def _variance_factor(sample: Sample) -> float:
    """By how much the uncertain links enlarge the variance of a slope, on average."""
    slopes = sample.regression.coordinates.slopes
    kept = np.linalg.eigvalsh(sample.information_kept[slopes, slopes])
    return float(np.mean(1 / kept.clip(1e-12, 1)))
