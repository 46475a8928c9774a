"""What a fit takes for granted: what is only bounded, and what was estimated on the way."""

from dataclasses import dataclass, field
from enum import Enum
from itertools import product
from typing import NamedTuple

import numpy as np

from unshuffle import tuning
from unshuffle.inference.regression import Regression
from unshuffle.numerics.arrays import Floats, ramp
from unshuffle.numerics.least_squares import Factors

# A nuisance is moved by this many standard errors to find the estimate's derivative by it.
STEP = 0.05
NAMES = {
    "mismatch": "mismatch rate",
    "overlap": "overlap",
    "resemblance": "resemblance",
    "key_effect": "key effect",
    "missed_rate": "missed rate",
}


class Source(Enum):
    """Where a value comes from."""

    STATED = "stated"
    DEFAULT = "default"  # nothing was stated, and the data say little
    REVIEW = "review"
    BLOCKS = "blocks"  # the slopes inside blocks, against those between them
    SHAPE = "shape"  # of the noise
    CANDIDATES = "candidates"  # rival candidates and weak pairs
    SHUFFLE = "shuffle"  # order inside a block means nothing


class Assumption(NamedTuple):
    """Estimates are made at `value`, and intervals span `low` to `high`."""

    field: str  # of `Scenario`, or the key effect
    source: Source
    value: float
    low: float
    high: float
    grid: Floats  # the values in a sensitivity table

    @property
    def name(self) -> str:
        return NAMES[self.field]


class Nuisance(NamedTuple):
    """One direction of something estimated, whose equation is stacked on the regression's."""

    moved: Regression  # by STEP standard errors
    # Each row's influence on it, in standard errors; None if it is learnt from other information.
    influence: Floats | None = None


class LinkModel(NamedTuple):
    """The log odds of a link's being right, by link score."""

    coef: dict[str, float]
    stderr: dict[str, float]


@dataclass(frozen=True)
class Assessment:
    """The regression at the assumed values. The first assumption is the linkage's main one."""

    regression: Regression
    assumptions: list[Assumption]
    nuisances: list[Nuisance] = field(default_factory=list)
    cautions: tuple[str, ...] = ()
    link_model: LinkModel | None = None
    rate_interval: tuple[float, float] | None = None  # one table's share of wrong links

    def scenarios(self) -> list[dict[str, float]]:
        """Every combination of the assumptions' ends."""
        bounded = [each for each in self.assumptions if each.low < each.high]
        ends = product(*((each.low, each.high) for each in bounded))
        return [dict(zip((each.field for each in bounded), own, strict=True)) for own in ends]


def allowed_range(grid: Floats, evidence: Floats, value: float) -> tuple[float, float]:
    """The values whose log likelihood is near the best. The ends move smoothly with the data."""
    reach = ramp(evidence - evidence.max(), tuning.ALLOWED_NATS) * (grid - value)
    return value + min(float(reach.min()), 0.0), value + max(float(reach.max()), 0.0)


def observed(regression: Regression) -> tuple[Floats, Floats]:
    """Return an orthonormal basis of the design's record, and a signal from the response's.

    Both are centred. The links can be judged by how well the first predicts the second.
    """
    signal, split = regression.family.signal, regression.study.split
    signal = signal - signal.mean(axis=0)
    columns = [regression.columns[:, regression.coordinates.slopes]]
    if split is not None:
        other = np.column_stack([split.other, split.offset])
        other = other - other[0] - (other - other[0]).mean(axis=0)
        signal, columns = signal - other @ Factors(other).solve(signal), [split.own]
    elif regression.offset is None and regression.coordinates.means.any():
        return columns[0] / np.sqrt(len(columns[0])), signal
    design = np.column_stack(
        columns if regression.offset is None else [*columns, regression.offset]
    )
    design = design - design[0]
    return Factors(design - design.mean(axis=0)).basis, signal
