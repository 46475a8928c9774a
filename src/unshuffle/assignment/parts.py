"""Pair groups of any size in near-linear time, by cutting the largest into parts."""

import numpy as np

from unshuffle.assignment.matcher import Matcher
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks

# Exact matching takes quadratic time.
MAX_GROUP = 4_000


def pair_in_parts(responses: Floats, predictions: Floats, blocks: Blocks, rows: Indices) -> Indices:
    """Match the listed rows inside their blocks, and leave the others as linked.

    `responses` and `predictions` hold the listed rows only.
    """
    pairing = np.arange(len(blocks.order))
    if len(rows) == 0:
        return pairing
    by_block = np.argsort(blocks.index[rows], kind="stable")
    rows, responses, predictions = rows[by_block], responses[by_block], predictions[by_block]
    groups = Blocks.from_labels(blocks.index[rows], len(rows))
    response_order = design_order = np.arange(len(rows))
    while responses.shape[1] > 1 and groups.largest > MAX_GROUP:
        groups, by_response, by_design = _halve(groups, responses, predictions)
        responses, response_order = responses[by_response], response_order[by_response]
        predictions, design_order = predictions[by_design], design_order[by_design]
    pairing[rows[response_order]] = rows[design_order[Matcher(responses, groups)(predictions)]]
    return pairing


def _halve(
    groups: Blocks, responses: Floats, predictions: Floats
) -> tuple[Blocks, Indices, Indices]:
    """Cut each oversized group, on both sides, at the median of its widest prediction."""
    by_response, by_design = groups.order.copy(), groups.order.copy()
    cuts = []
    for group in np.flatnonzero(groups.sizes > MAX_GROUP):
        start, stop = groups.starts[group : group + 2]
        axis = np.argmax(predictions[start:stop].var(axis=0))
        by_response[start:stop] = start + np.argsort(responses[start:stop, axis])
        by_design[start:stop] = start + np.argsort(predictions[start:stop, axis])
        cuts.append((start + stop) // 2)
    return Blocks(groups.order, np.union1d(groups.starts, cuts)), by_response, by_design
