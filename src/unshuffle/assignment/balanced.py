"""Pair two sides whose covariances differ much, where augmenting paths would be long."""

import numpy as np

from unshuffle.assignment.matcher import Matcher
from unshuffle.assignment.normalise import normalise
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks

# Added to each variance, as a share of their sum. It bounds the condition number of the maps.
RIDGE = 1e-6


def match_balanced(responses: Floats, predictions: Floats, blocks: Blocks) -> Indices:
    """Return the pairing p that maximises Σ ⟨responses[i], predictions[p[i]]⟩ inside the blocks.

    The sides are first mapped by A and A⁻ᵀ, which keeps every inner product. A gives them the same
    covariance, and so makes near neighbours likely partners.
    """
    order, starts = blocks.order, blocks.starts
    left, right = normalise(responses, order, starts), normalise(predictions, order, starts)
    ridge = RIDGE * np.eye(left.shape[1])
    left_root, right_root = (
        np.linalg.cholesky(side.T @ side / len(side) + ridge) for side in (left, right)
    )
    left_axes, singular, right_axes = np.linalg.svd(left_root.T @ right_root)
    left = left @ (right_root @ right_axes.T / np.sqrt(singular))
    right = right @ (left_root @ left_axes / np.sqrt(singular))
    pairing = np.empty_like(order)
    pairing[order] = order[Matcher(left, Blocks(np.arange(len(order)), starts))(right)]
    return pairing
