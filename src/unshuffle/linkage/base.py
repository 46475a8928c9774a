"""What every kind of linkage offers a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.linkage.partners import Partners


class Grounds(Enum):
    """What a belief rests on."""

    STATED = "stated"
    REVIEW = "review"
    BLOCKS = "blocks"
    SHAPE = "shape"
    TRUST = "trust"  # nothing speaks against the links, and little could
    INFLATED = "inflated"  # a linker's probabilities are too high, by an unknown amount

    @property
    def is_assumed(self) -> bool:
        """Whether the rate is only bounded, so that intervals must span all of its range."""
        return self in (Grounds.SHAPE, Grounds.TRUST, Grounds.INFLATED)


class Observed(NamedTuple):
    """What the data offer for judging the links. Every array has centred columns."""

    basis: Floats  # of the design, orthonormal
    signal: Floats  # the responses, or a number that stands for each
    trusts_shape: bool  # may the noise's shape prove links wrong?
    predictions: Floats | None = None  # of `signal`, where least squares' are too poor
    is_linear: bool = True  # is the model for `signal` linear in the design?


@dataclass(frozen=True)
class Belief:
    """The doubt that a fit assumes, and the range that the data and the user's inputs allow."""

    linkage: "Linkage"  # with all that was learnt, such as the weights of link scores
    doubt: float
    low: float
    high: float
    grounds: Grounds = Grounds.STATED
    error: float = 0.0  # the standard error of `doubt`, if it was estimated
    cautions: tuple[str, ...] = ()


class Links(NamedTuple):
    """What a fit says about single rows."""

    pairing: Indices  # -1 marks a response with no partner
    pairing_probability: Floats
    match_probability: Floats | None = None  # of each link of one table
    link_probability: Floats | None = None  # of each candidate pair


class Hearing(ABC):
    """A linkage, weighed against the data."""

    @property
    @abstractmethod
    def belief(self) -> Belief: ...

    @abstractmethod
    def allows(self, doubt: float) -> bool: ...

    @abstractmethod
    def links(self, belief: Belief, predictions: Floats, rng: np.random.Generator) -> Links:
        """Pair the rows, given numbers that rise with each design row's expected signal."""


class Linkage(ABC):
    """A prior over the links. One number, the doubt, scales it: 0 is the most trusting, 1 least."""

    # What `level` measures.
    parameter: str

    @abstractmethod
    def level(self, doubt: float) -> float:
        """Return the doubt in the user's terms."""

    @abstractmethod
    def partners(self, design: Floats, doubt: float, index: Floats | None = None) -> Partners:
        """`index` is a rough prediction for each row; a model that is not linear needs it."""

    @abstractmethod
    def hear(self, observed: Observed) -> Hearing: ...

    @abstractmethod
    def likeliest(self) -> Indices:
        """The pairing that someone would fit who believed the links."""

    @abstractmethod
    def doubts(self, belief: Belief) -> Floats:
        """The doubts that a sensitivity analysis goes through."""

    def context(self, basis: Floats) -> Floats | None:
        """Columns through which the keys may predict the response, if a fit must allow for that."""
        return None

    def flattening(self, predictions: Floats, responses: Floats, doubt: float) -> float:
        """The least factor on one response's slopes that keys could call for, lacking a context."""
        return 1.0
