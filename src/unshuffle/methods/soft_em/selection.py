"""Whether a fit of two files looks good only because it denies awkward rows a partner."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from unshuffle.arrays import Floats
from unshuffle.linkage.flexible import normal_scores
from unshuffle.linkage.matchings import Evidence, Matchings
from unshuffle.methods.soft_em.model import fork

DEGREE = 4
# Real noise is never quite the model's, and that alone must not be enough.
FALSE_ALARMS = 1e-6
STEPS, FEWEST_SWEEPS, MOST_SWEEPS = 200_000, 8, 60


def is_selective(chain: Matchings, evidence: Evidence) -> bool:
    """Whether losing a partner, against the prior, goes with the response or the prediction."""
    responses, predictions = evidence.responses, evidence.predictions
    sweeps = int(np.clip(STEPS // len(responses), FEWEST_SWEEPS, MOST_SWEEPS))
    silent = Evidence(0 * responses, 0 * predictions, evidence.freedom, 0 * evidence.baseline)
    posterior, prior = (fork(chain, chain.options).run(each, sweeps) for each in (evidence, silent))
    axis = np.linalg.eigh(predictions.T @ predictions)[1][:, -1]
    gained: Any = np.bincount(chain.options.rows, posterior.slots - prior.slots, len(predictions))
    sides = (posterior.alone - prior.alone, responses), (gained, predictions)
    return any(_follows(change, values @ axis) for change, values in sides)


def _follows(change: Floats, values: Floats) -> bool:
    """A score test against a polynomial in the values' normal scores."""
    powers = np.vander(normal_scores(values), DEGREE + 1)[:, :-1]
    scores = (powers - powers.mean(axis=0)) * (change - change.mean())[:, None]
    total = scores.sum(axis=0)
    statistic = total @ np.linalg.pinv(scores.T @ scores, hermitian=True) @ total
    return bool(chdtrc(DEGREE, statistic) < FALSE_ALARMS)
