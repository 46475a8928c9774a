"""Signs that the data cannot identify the coefficients, or call for another family."""

import numpy as np

from unshuffle.methods.soft_em.model import Data, Parameters
from unshuffle.methods.soft_em.start import Start
from unshuffle.numerics.arrays import Floats

FEW_VALUES = 5


def unidentified(data: Data, start: Start, fitted: Parameters) -> tuple[str, ...]:
    rank = data.basis.shape[1]
    links_help = start.p_value < 1e-3 and fitted.loose_share < 0.95
    if start.block_rank == rank or links_help or data.is_pinned_down(fitted.noise):
        return ()
    return (
        f"the data may not identify the coefficients: the block means determine "
        f"{start.block_rank} of {rank} directions, and the links show no clear signal. Either "
        "the rows are fully shuffled or the predictors explain nothing",
    )


def few_values(responses: Floats) -> tuple[str, ...]:
    sample = np.sort(responses[:: max(1, len(responses) // 2000)], axis=0)
    counts = 1 + np.count_nonzero(np.diff(sample, axis=0), axis=0)
    few = counts[(counts > 1) & (counts <= min(FEW_VALUES, len(sample) // 4))]
    if len(few) == 0:
        return ()
    hint = 'for a yes/no outcome use family="logistic" (--family logistic)'
    if few.min() > 2:
        hint = 'for counts use family="poisson" (--family poisson)'
    return (f"a response takes only a few values, which say little about wrong links: {hint}",)
