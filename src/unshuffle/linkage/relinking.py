"""Give a new partner to each row of one table whose link is less likely than a rival."""

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.assignment.parts import pair_in_parts
from unshuffle.blocks import Blocks
from unshuffle.linkage.base import Links


def count_rivals(right: Floats, blocks: Blocks, information: float) -> Floats:
    """How many rows could be a wrong link's true partner, given what a response says in nats."""
    displaced = np.bincount(blocks.index, 1 - right)[blocks.index]
    return np.maximum(displaced * np.exp(-information) / 2, 1)


def relink(signal: Floats, predictions: Floats, right: Floats, blocks: Blocks) -> Links:
    """`right` is each link's probability. That of a new partner is a rough one."""
    values, vectors = np.linalg.eigh(signal.T @ signal)
    varies = values > 1e-12 * values[-1]
    if not varies.any():
        return Links(np.arange(len(right)), right, right)
    whiten = vectors[:, varies] / np.sqrt(values[varies])
    shares, axes = np.linalg.eigh(whiten.T @ (predictions.T @ predictions) @ whiten)
    noise = np.clip(1 - shares, 0.01, 1)
    whiten = whiten @ axes / np.sqrt(noise)
    rivals = count_rivals(right, blocks, -np.log(noise).sum() / 2)
    rows = np.flatnonzero(right <= (1 - right) / rivals)
    pairing = pair_in_parts(signal[rows] @ whiten, predictions[rows] @ whiten, blocks, rows)
    others = np.clip(2 * rivals - 1, 1, np.maximum(blocks.sizes[blocks.index] - 1, 1))
    if_moved = np.minimum(1 - right, 1 - right[pairing]) / others
    return Links(pairing, np.where(pairing == np.arange(len(right)), right, if_moved), right)
