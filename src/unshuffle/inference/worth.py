"""Whether a likelihood could add precision, judged before it is fitted."""

from typing import NamedTuple

import numpy as np

from unshuffle import tuning
from unshuffle.inference.assumptions import Assessment
from unshuffle.inference.moments import Moments
from unshuffle.inference.regression import Regression
from unshuffle.inference.sample import Sample
from unshuffle.linkage.base import TwoFiles
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Floats, ramp
from unshuffle.numerics.least_squares import Factors


class Doubt(NamedTuple):
    """What a likelihood's model must decide, as shares of the responses."""

    wrong: float  # whose likeliest partner may not be theirs
    alone: float  # whose partner is not in the file

    def expected_bias(self, explained: float) -> float:
        """The bias to expect if that model misfits, as a share of the slopes."""
        mistaken = tuning.MODEL_BIAS * min(self.wrong, tuning.MOST_BIASING_RATE)
        return (mistaken + tuning.SELECTION_BIAS * self.alone) * max(1 - explained, 0.0) ** 0.5


def doubt_of(assessment: Assessment) -> Doubt:
    regression, linkage = assessment.regression, assessment.regression.linkage
    if isinstance(linkage, TwoFiles):
        return Doubt(1.0, linkage.share_alone(regression.scenario))
    assert isinstance(linkage, LinkedRows)
    highest = regression.at(mismatch=assessment.assumptions[0].high).scenario
    return Doubt(float(linkage.at_random(highest).mean()), 0.0)


def likelihood_worth(assessment: Assessment, moments: Moments) -> float:
    """The most weight that a likelihood may get. It fades as the rows make the moments so precise
    that a model's bias would outweigh its gain, and at 0 the likelihood need not be fitted."""
    regression, main = assessment.regression, assessment.assumptions[0]
    share = _describes_study(regression) * regression.family.has_density
    share *= 1 - float(ramp(regression.n_responses, tuning.LIKELIHOOD_ROWS))
    # Only the gaussian likelihood can find wrong links where none are assumed.
    is_learnt = main.field == "mismatch" and regression.family.is_linear
    if moments.blind.any() and not regression.family.is_linear:
        return 0.0
    if share == 0 or (main.field == "mismatch" and (main.high if is_learnt else main.value) == 0):
        return 0.0
    kept = highest = np.linalg.eigvalsh(moments.sample.information_kept)
    if is_learnt and main.high > main.value:
        highest = np.linalg.eigvalsh(Sample(regression.at(mismatch=main.high)).information_kept)
    noise = float(np.sum(1 / highest.clip(1e-12))) / regression.n_responses
    slopes = moments.coef[regression.coordinates.slopes] * np.sqrt(
        kept.sum() / (highest.sum() + 1e-12)
    )
    explained, size = 0.0, float(np.sum(slopes**2))
    if regression.family.is_linear:
        explained, size = _most_explained(slopes, regression.family.responses, noise)
    excess = max(noise - len(kept) * (1 - explained) / regression.n_responses, 1e-300)
    squared_bias = doubt_of(assessment).expected_bias(explained) ** 2 * size + 1e-300
    return share * float(ramp(np.log10(excess) - np.log10(squared_bias), tuning.WORTH_LOG10))


def _describes_study(regression: Regression) -> float:
    """A likelihood counts each record once, which is nearly right for nearly equal weights."""
    study = regression.study
    if not (study.unlinked is None and study.strata is None and study.split is None):
        return 0.0
    unevenness = 0.0 if study.weights is None else float(study.weights.values.std())
    return float(1 - ramp(unevenness + regression.scenario.missed_rate, tuning.UNEVEN_RECORDS))


def _most_explained(slopes: Floats, responses: Floats, noise: float) -> tuple[float, float]:
    """The highest R² that the moments leave possible: of all the responses, and of each."""
    whiten = Factors(responses - responses.mean(axis=0)).to_coef * np.sqrt(len(responses))
    correlations = np.linalg.svd(slopes @ whiten, compute_uv=False)
    shares = (correlations + 2 * np.sqrt(noise)).clip(0, 1) ** 2
    return 1 - float(np.prod(1 - shares)), float(shares.sum() / max(len(shares), 1))
