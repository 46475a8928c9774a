"""Data of the size of the paper's scs row, whose own file may be out of reach."""

from pathlib import Path

import numpy as np
from scipy.io import loadmat

from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks
from unshuffle.replication.datasets.prepare import left_singular_vectors, round_half_away

SCS_TENTH = Path("data/raw/sarcos_inv_test.mat")


def interpolated_scs() -> tuple[Floats, Floats, Indices]:
    """A stand-in for scs: scs-tenth, interpolated tenfold along its rows. Returns B, Y, labels."""
    tenth = loadmat(SCS_TENTH)[SCS_TENTH.stem]
    table = np.column_stack(
        [np.interp(np.arange(44484) / 10, np.arange(len(tenth)), column) for column in tenth.T]
    )
    table -= table.mean(axis=0)
    labels = round_half_away(table[:, 8] / 0.01)
    shuffle = Blocks.from_labels(labels, len(labels)).shuffle(np.random.default_rng(0))
    return left_singular_vectors(table[:, :21], 10, "svd")[0], table[shuffle, 22:], labels


def synthetic_scs() -> tuple[Floats, Floats, Indices]:
    """A stand-in for scs with its n, s and r_max. Returns B, Y, labels."""
    rng = np.random.default_rng(0)
    sizes = (3553 / np.arange(1, 357) ** 0.8).astype(int)
    sizes[1:] += rng.multinomial(44484 - sizes.sum(), np.ones(355) / 355)
    labels = np.repeat(np.arange(356), sizes)
    design = rng.normal(size=(44484, 10)) + rng.normal(size=(356, 10))[labels]
    responses = (
        design @ rng.normal(size=(10, 6)) + 2 * rng.normal(size=(44484, 6))
    ) * 0.6 ** np.arange(6)
    return design, responses[Blocks.from_labels(labels, 44484).shuffle(rng)], labels
