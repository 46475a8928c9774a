"""Signs that the data cannot identify the coefficients."""

from collections.abc import Iterator

import numpy as np

from unshuffle.methods.problem import Problem
from unshuffle.methods.soft_em.model import Data, Parameters
from unshuffle.methods.soft_em.start import Start

FEW_VALUES = 5


def find_cautions(problem: Problem, data: Data, start: Start, fitted: Parameters) -> Iterator[str]:
    rank = data.basis.shape[1]
    links_help = start.p_value < 1e-3 and fitted.loose_share < 0.95
    if not (start.block_rank == rank or links_help or data.is_pinned_down(fitted.noise)):
        yield (
            f"the data may not identify the coefficients: the block means determine "
            f"{start.block_rank} of {rank} directions, and the links show no clear signal. Either "
            "the rows are fully shuffled or the predictors explain nothing"
        )
    sample = np.sort(problem.responses[:: max(1, len(problem.responses) // 200)], axis=0)
    counts = 1 + np.count_nonzero(np.diff(sample, axis=0), axis=0)
    if np.any((counts > 1) & (counts <= min(FEW_VALUES, len(sample) // 4))):
        yield (
            "a response takes only a few values, so its noise can pass for wrong links and inflate "
            "the coefficients: soft-em assumes continuous responses"
        )
