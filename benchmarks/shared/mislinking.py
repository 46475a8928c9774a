"""Ways to make a table's links wrong, and what the fit is told about them."""

from typing import Any, NamedTuple

import numpy as np

from shared import cases
from unshuffle.numerics.blocks import Blocks


class Setting(NamedTuple):
    given: str  # "nothing", "rate", "review", "uneven", "keys" or "blocks"
    share: float

    def __str__(self) -> str:
        return {
            "nothing": f"{self.share:.0%} wrong, no rate given",
            "rate": f"{self.share:.0%} wrong, rate given",
            "review": f"{self.share:.0%} wrong, 150 reviewed",
            "uneven": "5% or 35% wrong by the first term, 300 reviewed",
            "keys": "0% wrong, blocked on a predictor",
            "blocks": "shuffled blocks of 4",
        }[self.given]


def mislink(
    design: np.ndarray, setting: Setting, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a pairing, and what the fit is given about it."""
    n_rows = len(design)
    if setting.given == "keys":
        values, labels = np.unique(rng.choice(design.T), return_inverse=True)
        return np.arange(n_rows), {"blocks": labels // (1 + len(values) // 100)}
    if setting.given == "blocks":
        labels = np.arange(n_rows) // 4
        return Blocks.from_labels(labels, n_rows).shuffle(rng), {"blocks": labels}
    pairing, n_reviewed = cases.cycle(n_rows, setting.share, rng), 150
    if setting.given == "uneven":
        chances = np.where(design[:, 0] > np.median(design[:, 0]), 0.05, 0.35)
        moved = rng.permutation(np.flatnonzero(rng.random(n_rows) < chances))
        pairing, n_reviewed = np.arange(n_rows), 300
        pairing[moved] = np.roll(moved, 1)
    review = np.where(rng.permutation(n_rows) < n_reviewed, pairing == np.arange(n_rows), np.nan)
    known = {"nothing": {}, "rate": {"mismatch_rate": setting.share}}
    return pairing, known.get(setting.given, {"reviewed": review})
