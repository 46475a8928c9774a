"""Exact pairing of responses with predictions."""

from typing import Any

from unshuffle.arrays import Indices, as_matrix
from unshuffle.assignment.matcher import Matcher
from unshuffle.blocks import Blocks


def assign(responses: Any, predictions: Any, blocks: Any = None) -> Indices:
    """Return the pairing p that minimises Σ ‖responses[i] − predictions[p[i]]‖² inside the blocks.

    Parameters
    ----------
    responses, predictions : arrays of one shape, (n, m) or (n,)
    blocks : n hashable labels in any order, or None for a single block

    Examples
    --------
    >>> assign([3.0, 1.0, 2.0], [1.1, 2.1, 2.9]).tolist()
    [2, 0, 1]
    """
    responses = as_matrix(responses, "responses")
    predictions = as_matrix(predictions, "predictions")
    if responses.shape != predictions.shape:
        raise ValueError(
            f"responses have shape {responses.shape} but predictions have {predictions.shape}"
        )
    return Matcher(responses, Blocks.from_labels(blocks, len(responses)))(predictions)
