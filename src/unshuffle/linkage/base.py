"""What every kind of linkage offers: a prior over partners, for each set of assumptions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from unshuffle.linkage.prior import Prior
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.blocks import Blocks


@dataclass(frozen=True)
class Scenario:
    """A value for everything that the data do not determine. The defaults trust the links."""

    # One table: the mismatch rate, as a share of the rate in a full shuffle of the blocks.
    mismatch: float = 0.0
    # Two files: the share of the possible partners, or of a linker's pairs, that exist.
    overlap: float = 1.0
    # How like the true partner a false or absent one is: 0 a random record, 1 as good.
    resemblance: float = 0.0
    # The share of events whose link to the register was missed.
    missed_rate: float = 0.0
    # Where only events have links: the share of the found events that are false.
    false_rate: float = 0.0

    @property
    def at_random(self) -> float:
        """One table: the mismatch that is no better than a random record."""
        return self.mismatch * (1 - self.resemblance)


class Range(NamedTuple):
    """One number, or the ends between which it is known to lie."""

    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


class Linkage(ABC):
    @abstractmethod
    def prior(self, scenario: Scenario) -> Prior: ...

    @abstractmethod
    def likeliest(self) -> Indices:
        """The pairing that someone would fit who believed the links; -1 marks no partner."""

    @property
    @abstractmethod
    def competitors(self) -> Blocks:
        """Responses that may have each other's partners, and so have dependent errors."""

    @property
    def design_blocks(self) -> Blocks | None:
        """The design's rows by their keys, if there are keys."""
        return None

    def key_columns(self) -> Floats | None:
        """Indicators of each key's levels, through which the keys may predict the response."""
        return None


class Options(NamedTuple):
    """Response i may take the design rows `rows[first[i] : first[i] + sizes[i]]`: its slots."""

    first: Indices
    sizes: Indices
    rows: Indices
    log_odds: Floats
    clusters: Blocks  # of the responses that compete


class TwoFiles(Linkage):
    """Links are one to one, and some rows have none."""

    @abstractmethod
    def options(self, scenario: Scenario) -> Options:
        """The prior over whole sets of links."""

    @abstractmethod
    def unmatched(self, values: Floats, scenario: Scenario) -> Floats:
        """For each response, the design values to expect if its partner is not in the file."""

    @abstractmethod
    def nearest_responses(self) -> Indices:
        """For each design row, a response among those that compete for it."""

    @abstractmethod
    def nearest_design(self) -> Indices:
        """For each response, a design row that is as likely its partner as any."""

    @abstractmethod
    def expected_partners(self, scenario: Scenario) -> float: ...
