"""The keys of config.yaml, which explains each of them. Its schema is written from these types."""

import json
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from unshuffle.replication.job import DownloadLimits
from unshuffle.replication.records.data import Blocking, NullDirections
from unshuffle.replication.records.settings import (
    Axis,
    CurveMetric,
    Departures,
    Design,
    Figure1,
    GiveUp,
    Sizes,
    Theorems,
    VerdictRule,
)
from unshuffle.replication.records.validation import (
    Count,
    Distinct,
    Model,
    Natural,
    Positive,
    Scalar,
    Some,
    Text,
    chosen,
    has,
)


def _from_text(value: Any) -> Any:
    """Inside a mapping given to --config, numbers and flags arrive as text."""
    with suppress(AttributeError, ValueError):
        return json.loads(value.lower())
    return value


Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]
PanelName = Literal["a", "b", "c", "d", "e"]
Options = dict[str, Annotated[Scalar, BeforeValidator(_from_text)]]


class Dataset(Model):
    credit: Text | None = None
    note: Text | None = None
    synthetic: bool = False
    path: Text | None = None
    file: str = Field("", pattern=r"^[^/\\.][^/\\]*$")
    sha256: str | None = Field(None, pattern="^[0-9a-f]{64}$")
    urls: list[Annotated[str, Field(pattern="^https?://")]] = Field(default_factory=list)
    recipe: Name
    options: dict[str, Any] = Field(default_factory=dict)
    components: Count | None = None
    null_directions: NullDirections = "svd"
    rows: dict[Name, Blocking] = Field(min_length=1)

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not (self.path or (self.file and self.sha256 and "urls" in self.model_fields_set)):
            raise ValueError("give 'path', or all of 'file', 'sha256' and 'urls'")
        return self


class Shuffles(Model):
    count: Count
    rows: Some[Name] | None = None
    methods: Some[Name] | None = None


class Table2(Model):
    datasets: Annotated[
        Literal["all"] | list[str],
        chosen(lambda value: Literal["all"] if isinstance(value, str) else Some[Name]),
    ]
    shuffles: Annotated[
        Count | list[Shuffles],
        chosen(lambda value: list[Shuffles] if isinstance(value, list) else Count),
    ]
    methods: Some[Name]
    ds_plus_max_variables: Natural = Field(le=250_000)

    @model_validator(mode="after")
    def _every_cell_has_shuffles(self) -> Self:
        if not self.shuffles_of("", ""):
            raise ValueError("shuffles needs an entry that names no rows and no methods")
        return self

    def shuffles_of(self, row: str, method: str) -> int:
        if isinstance(self.shuffles, int):
            return self.shuffles
        counts = [
            each.count
            for each in self.shuffles
            if row in (each.rows or [row]) and method in (each.methods or [method])
        ]
        return counts[-1] if counts else 0


class Panel(Sizes):
    design: Design
    axis: Axis
    metric: CurveMetric
    x: Some[Count]
    methods: Some[Name]
    options: dict[str, Options] = Field(default_factory=dict)


class Figure3(Model):
    instances: Count
    snr: Positive
    one_job_a_point: Distinct[Name]
    biconvex_rhos: Some[Positive]
    panels: dict[PanelName, Panel] = Field(min_length=1)


class Beyond(Model):
    methods: Distinct[Name]
    more_x: dict[PanelName, Distinct[Count]]
    give_up: GiveUp | None = None


class RowVariant(Model):
    like: Name
    recipe: Name | None = None
    options: dict[str, Any] | None = None
    components: Count | None = None
    null_directions: NullDirections | None = None
    blocking: Blocking | None = None


class RowRun(Model):
    row: Name
    method: Name
    options: Options = Field(default_factory=dict)


class PanelRun(Model):
    panel: PanelName
    method: Name
    options: Options = Field(default_factory=dict)
    snr: Positive | None = None
    x: Some[Count] | None = None  # some of the panel's points; all of them, if it has none of these


class Disagreements(Model):
    rows: dict[Name, RowVariant]
    runs: dict[
        Name,
        Annotated[RowRun | PanelRun, chosen(lambda run: PanelRun if has(run, "panel") else RowRun)],
    ]


class Replay(Departures):
    row: Name
    methods: Some[Name]
    runs: Count = 1
    options: dict[str, Options] = Field(default_factory=dict)


class Config(Model):
    seed: Natural
    output: Text
    mirror: str | None
    require_all: bool
    download: DownloadLimits
    verdict: VerdictRule
    datasets: dict[Name, Dataset] = Field(min_length=1)
    methods: dict[str, Options]
    table2: Table2
    figure3: Figure3
    figure1: Figure1
    theorems: Theorems
    beyond: Beyond
    disagreements: Disagreements
    replay: dict[Name, Replay] = Field(default_factory=dict)

    @property
    def rows(self) -> list[str]:
        return [row for dataset in self.datasets.values() for row in dataset.rows]
