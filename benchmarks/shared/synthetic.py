"""Synthetic linked files."""

from typing import NamedTuple

import numpy as np

from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks


class Linked(NamedTuple):
    """A synthetic linked file, and the truth behind it."""

    design: Floats
    responses: Floats
    labels: Indices | None
    coef: Floats
    pairing: Indices


def simulate(
    seed: int,
    *,
    n: int = 1000,
    d: int = 3,
    m: int = 1,
    block: int | None = None,
    share: float = 1.0,
    noise: float = 0.5,
    tails: float | None = None,
) -> Linked:
    """Each response has unit signal variance and intercept 1; a `share` of rows is shuffled."""
    rng = np.random.default_rng(seed)
    design = rng.standard_normal((n, d))
    coef = rng.standard_normal((d, m))
    coef /= np.linalg.norm(coef, axis=0)
    errors = rng.standard_normal((n, m)) if tails is None else rng.standard_t(tails, (n, m))
    labels = None if block is None else np.arange(n) // block
    pairing = Blocks.from_labels(labels, n).isolate(rng.random(n) >= share).shuffle(rng)
    return Linked(design, (1 + design @ coef + noise * errors)[pairing], labels, coef, pairing)
