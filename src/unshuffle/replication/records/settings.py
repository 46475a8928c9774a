"""What an experiment is told: all that its result depends on, and nothing else."""

from typing import Literal

from pydantic import Field

from unshuffle.replication.records.validation import (
    Count,
    Model,
    NonNegative,
    Positive,
    Scalar,
    Some,
)

Group = Literal["table2", "figure3", "beyond", "disagreements", "replay"]
Design = Literal["normal", "uniform"]
Axis = Literal["r", "k"]
CurveMetric = Literal["hamming", "distance"]


class VerdictRule(Model):
    tolerance: NonNegative
    central: Positive = Field(0.95, le=1)
    rounding: NonNegative = 0.005
    deviations: NonNegative | None = None  # release 0.1's rule, which takes the place of `central`


class Settings(Model):
    group: Group
    method: str
    options: dict[str, Scalar]
    runs: int
    seed: int
    synthetic: bool
    code: str

    @property
    def is_listed(self) -> bool:
        """Whether table2.csv or figure3.csv lists the values. Other runs only test a claim."""
        return self.group in ("table2", "figure3", "beyond")


class RowSettings(Settings):
    row: str
    max_variables: int | None = None


class Departures(Model):
    """How a replay departs from Table 2, apart from the method's options."""

    shuffle: Literal["drawn", "saved"] = "drawn"
    signs: Literal["drawn", "saved"] = "drawn"  # of the design's columns
    slip: bool = False  # in the sums of one-row blocks
    columns: Count | None = None  # of the design; those beyond its rank are drawn


class ReplaySettings(Departures, RowSettings):
    pass


class Sizes(Model):
    n: Count
    d: Count
    m: Count


class Generator(Sizes):
    design: Design
    snr: float


class GiveUp(Model):
    after: Count
    hamming: Positive


class CurveSettings(Settings):
    panel: str
    instance: Generator
    axis: Axis
    x: list[int]
    metric: CurveMetric
    rhos: list[float] | None = None
    give_up: GiveUp | None = None


class Theorems(Sizes):
    instances: Count
    s: Some[Count]
    k: Some[Count]


class TheoremSettings(Theorems):
    seed: int
    code: str


class Figure1(Model):
    n: Count
    k: Count
    r: Count


class Figure1Settings(Figure1):
    seed: int
