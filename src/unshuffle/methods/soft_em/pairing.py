"""One pairing from the fitted model."""

import numpy as np

from unshuffle.arrays import Flags, Floats, Indices, invert
from unshuffle.assignment.matcher import Matcher
from unshuffle.blocks import Blocks
from unshuffle.methods.soft_em.model import Data, Parameters
from unshuffle.methods.soft_em.noise import NOISE_FLOOR, Noise

# Exact matching takes quadratic time, so larger groups are first cut into parts.
MAX_GROUP = 4_000
# Nats a response, from which noise is under 2% of its spread.
NEARLY_EXACT = 4.0
HARD_ROUNDS = 5


def best_pairing(data: Data, parameters: Parameters, free: Flags) -> Indices:
    """Match the `free` rows of each block in whitened space, and leave the others as linked."""
    pairing, rows = np.arange(len(free)), np.flatnonzero(free)
    if len(rows) == 0:
        return pairing
    root = parameters.noise.whiten
    responses, predictions = data.responses[rows] @ root, parameters.predictions[rows] @ root
    groups = Blocks.from_labels(data.blocks.index[rows], len(rows))
    response_order = design_order = np.arange(len(rows))
    while responses.shape[1] > 1 and groups.largest > MAX_GROUP:
        groups, by_response, by_design = _halve(groups, responses, predictions)
        responses, response_order = responses[by_response], response_order[by_response]
        predictions, design_order = predictions[by_design], design_order[by_design]
    pairing[rows[response_order]] = rows[design_order[Matcher(responses, groups)(predictions)]]
    return pairing


def likeliest_pairing(data: Data, parameters: Parameters, home: Floats) -> Indices:
    """Keep each link that is likelier than any one rival partner, and match the other rows."""
    displaced = np.repeat(data.blocks.sums(1 - home[:, None])[:, 0], data.blocks.sizes)
    # A response narrows its block's displaced rows down by a factor of about e^information.
    rivals = np.maximum(displaced * np.exp(-parameters.noise.information) / 2, 1)
    return best_pairing(data, parameters, home <= (1 - home) / rivals)


def exact_fit(data: Data, parameters: Parameters) -> tuple[Parameters, Indices] | None:
    """Try a few hard AltMin rounds, and return their result only if it leaves no residual.

    EM approaches a noise-free fit slowly. With any noise, hard rounds would overfit it.
    """
    width = data.responses.shape[1]
    if parameters.noise.information < NEARLY_EXACT * width:
        return None
    for _ in range(HARD_ROUNDS):
        pairing = best_pairing(data, parameters, data.movable)
        aligned = data.responses[invert(pairing)]
        weights = data.basis.T @ aligned
        parameters = parameters._replace(weights=weights, predictions=data.basis @ weights)
        if np.mean((aligned - parameters.predictions) ** 2) < NOISE_FLOOR**1.5:
            return parameters._replace(noise=Noise.from_scale(np.zeros((width, width)))), pairing
    return None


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
