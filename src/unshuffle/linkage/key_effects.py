"""Keys that predict both the design and the response make slopes between blocks too steep."""

import numpy as np
from scipy.special import chdtrc

from unshuffle.arrays import Floats, Indices
from unshuffle.blocks import Blocks, Sides

MAX_LEVELS = 100
# Blocks needed for each level of a key.
BLOCKS_A_LEVEL = 5


def main_effects(keys: list[Indices], blocks: Blocks, basis: Floats) -> Floats | None:
    """Return columns for the keys' levels. `keys` holds a level for each block."""
    room, parts = min(MAX_LEVELS, blocks.count // BLOCKS_A_LEVEL), []
    for levels in sorted(keys, key=np.max):
        if 0 < levels.max() <= room:
            parts.append(levels[:, None] == np.arange(1, levels.max() + 1))
            room -= levels.max()
    if not parts:
        return None
    return as_context(np.hstack(parts)[blocks.index].astype(float), basis)


def as_context(effects: Floats, basis: Floats) -> Floats | None:
    """Return None unless the columns predict `basis`; else unit-variance ones for the same span.

    They are orthogonal to a constant and to `basis`, whose slopes thus stay those of a regression
    without them.
    """
    effects = _orthonormal(effects - effects.mean(axis=0), floor=1e-6)
    shared = basis.T @ effects
    if chdtrc(shared.size, len(basis) * np.sum(shared**2)) > 1e-3:
        return None
    return _orthonormal(effects - basis @ shared, floor=1e-8) * np.sqrt(len(basis))


def steepest_keys(predictions: Floats, responses: Floats, sides: Sides, found: Floats) -> float:
    """Return the factor on the slopes, were all that keys do to a response in step with the design.

    A fit by blocks assumes that none of it is. `found` is each block's share of responses with a
    partner. The factor is 1 unless there are signs that the keys predict both.
    """
    if any(side.count == len(side.order) for side in sides):
        return 1.0
    (x, x_inside, x_outside), (y, y_inside, y_outside) = map(
        _split, (predictions, responses), sides
    )
    if min(x_outside, y_outside) <= 0:
        return 1.0
    wide, tall = sides.design.sizes, sides.responses.sizes
    weights = tall * (found + (1 - found) * x_outside / (x_outside + x_inside / wide))
    x_between, y_between = weights * (x**2 - x_inside / wide), weights * (y**2 - y_inside / tall)
    excess = y_between - x_between
    if x_between.sum() <= 3 * np.linalg.norm(x_between) or excess.sum() <= np.linalg.norm(excess):
        return 1.0
    between = np.sqrt(x_between.sum() * y_between.sum())
    inside = max((weights @ (x * y) - between) / (weights @ (found / wide)), 0.0)
    return min(float(inside + np.sqrt(x_outside * y_outside)) / (x_inside + x_outside), 1.0)


def _split(values: Floats, blocks: Blocks) -> tuple[Floats, float, float]:
    """Return the block means, and the variances inside and between blocks."""
    values = values - values.mean()
    means = np.bincount(blocks.index, values) / blocks.sizes
    inside = float(np.sum((values - means[blocks.index]) ** 2) / (len(values) - blocks.count))
    return means, inside, float(values.var()) - inside


def _orthonormal(columns: Floats, floor: float) -> Floats:
    values, vectors = np.linalg.eigh(columns.T @ columns)
    return columns @ (vectors[:, values > floor] / np.sqrt(values[values > floor]))
