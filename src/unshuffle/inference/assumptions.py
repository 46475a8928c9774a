"""What a fit takes for granted: what is only bounded, and what was estimated on the way."""

from dataclasses import dataclass, field
from enum import Enum
from itertools import product
from typing import NamedTuple

import numpy as np

from unshuffle.inference.regression import Regression
from unshuffle.linkage.base import Range
from unshuffle.numerics.arrays import Floats

# A nuisance is moved by this many standard errors to find the estimate's derivative by it.
STEP = 0.05
NAMES = {
    "mismatch": "mismatch rate",
    "overlap": "overlap",
    "resemblance": "resemblance",
    "key_effect": "key effect",
    "missed_rate": "missed rate",
    "false_rate": "mismatch rate",  # of a register's found events
}


class Source(Enum):
    """Where a value comes from."""

    STATED = "stated"
    DEFAULT = "default"  # nothing was stated, and the data say little
    REVIEW = "review"
    BLOCKS = "blocks"  # no slopes are left within them
    BOUND = "bound"  # how few rows fit badly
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
    # If it was estimated: its 95% interval. That error is in the standard errors, and not spanned.
    allowed: Range | None = None

    @property
    def name(self) -> str:
        return NAMES[self.field]


def share_grid(highest: float) -> Floats:
    """Round shares of the events for a sensitivity table, up to a little past the highest."""
    step = 0.1 if highest > 0.2 else 0.05
    return np.arange(0, min(highest + 2.1 * step, 0.95), step)


def stated_share(field: str, stated: Range) -> Assumption:
    """A share of the events, which the user gave as a number or a range."""
    return Assumption(field, Source.STATED, stated.middle, *stated, share_grid(stated.high))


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

    def scenarios(self) -> list[dict[str, float]]:
        """Every combination of the assumptions' ends, and each end with the others as assumed."""
        bounded = [each for each in self.assumptions if each.low < each.high]
        assumed = {each.field: each.value for each in bounded}
        corners = product(*((each.low, each.high) for each in bounded))
        scenarios = [dict(zip(assumed, corner, strict=True)) for corner in corners]
        alone = [assumed | {each.field: end} for each in bounded for end in (each.low, each.high)]
        return scenarios + [each for each in alone if each != assumed and each not in scenarios]
