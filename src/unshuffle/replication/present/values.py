"""Records to values, each beside its published number and with a verdict."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from unshuffle.files.atomic import write_text
from unshuffle.replication.job import Job
from unshuffle.replication.present.published import Published
from unshuffle.replication.present.verdicts import agreements
from unshuffle.replication.records.runs import (
    CurveRecord,
    Experiment,
    Point,
    RowRecord,
    read_experiment,
)
from unshuffle.replication.records.settings import VerdictRule
from unshuffle.replication.records.validation import Model

ALTMIN = ("altmin-k", "altmin-r")
METRICS = ("r2", "error", "error_frobenius")
TAIL = ("value", "sd", "runs", "published", "verdict", "record", "agreement")
HEADERS = {"table2": ("row", "method", "metric", *TAIL), "figure3": ("panel", "method", "x", *TAIL)}
Key = TypeVar("Key", str, int)


class Presentation(Model):
    """The settings of every table and figure. Notes and credits are by row."""

    verdict: VerdictRule
    shuffles: int  # of a cell that the configuration does not single out
    notes: dict[str, str | None]
    credits: dict[str, str | None]


@dataclass(frozen=True)
class Value(Generic[Key]):
    """One line of table2.csv (`key` is a metric) or figure3.csv (`key` is an x)."""

    subject: str
    method: str
    key: Key
    mean: float | None
    sd: float | None
    scores: list[float]
    published: float | None
    record: str
    in_paper: bool
    agreement: str | None = None  # None if nothing was compared, and "" if they differ

    @property
    def verdict(self) -> str:
        if self.agreement is None:
            return "unpublished" if self.scores else "not run"
        return "reproduced" if self.agreement else "differs"

    def cells(self) -> list[str]:
        # Ten decimals hide the last bits, which depend on the order of a sum.
        numbers: list[str] = [
            "" if number is None else f"{round(number, 10) + 0.0:.10g}"
            for number in (self.mean, self.sd, len(self.scores), self.published)
        ]
        words: list[str] = [self.verdict, self.record, self.agreement or ""]
        return [self.subject, self.method, str(self.key), *numbers, *words]

    def __str__(self) -> str:
        if self.mean is None:
            return "not run"
        return f"{self.mean:.3f}" + (f" ± {self.sd:.3f}" if self.sd and self.sd >= 5e-4 else "")


class Values:
    """The values of some records, in their order. A method skipped for its size has none."""

    def __init__(
        self, records: dict[str, Experiment], published: Published, rule: VerdictRule
    ) -> None:
        self.records, self.published, self.rule = records, published, rule
        self.rows = {path: each for path, each in records.items() if isinstance(each, RowRecord)}
        self.curves = {
            path: each for path, each in records.items() if isinstance(each, CurveRecord)
        }
        self.cells, self.points = list(self._cells()), list(self._points())

    @property
    def all(self) -> list[Value[str] | Value[int]]:
        return [*self.cells, *self.points]

    @property
    def differing(self) -> dict[tuple[str, str, str | int], Value[str] | Value[int]]:
        """The values of Table 2 and Figure 3 that differ from the published ones."""
        return {
            (value.subject, value.method, value.key): value
            for value in self.all
            if value.verdict == "differs" and self.records[value.record].settings.is_listed
        }

    @classmethod
    def of(cls, job: Job, settings: Presentation) -> "Values":
        paths = job.inputs.get("records", [])
        records = {job.relative(path): read_experiment(path) for path in paths}
        return cls(records, Published(job.context.root), settings.verdict)

    def _cells(self) -> Iterator[Value[str]]:
        for path, record in self.rows.items():
            point, row = record.points[0] if record.points else None, record.settings.row
            if record.status != "skipped":
                metrics = {metric: metric for metric in METRICS}
                yield from self._judge(path, row, point, metrics, self.published.table)

    def _points(self) -> Iterator[Value[int]]:
        for path, record in self.curves.items():
            panel, metric = record.settings.panel, record.settings.metric
            for x, point in zip(record.settings.x, record.points, strict=True):
                yield from self._judge(path, panel, point, {x: metric}, self.published.curves)

    def _judge(
        self,
        path: str,
        subject: str,
        point: Point | None,
        metrics: dict[Key, str],
        numbers: dict[tuple[str, str, Key], float],
    ) -> list[Value[Key]]:
        """Return the values of one cell, or of one point of a curve."""
        method, in_paper = (
            self.records[path].settings.method,
            self.records[path].settings.group != "beyond",
        )
        values = []
        for key, metric in metrics.items():
            published = numbers.get((subject, method, key)) if in_paper else None
            summary = point.summary[metric] if point else None
            mean, sd = (summary.mean, summary.sd) if summary else (None, None)
            scores = [run.scores[metric] for run in point.runs] if point else []
            values.append(Value(subject, method, key, mean, sd, scores, published, path, in_paper))
        pairs = {
            v.key: (v.scores, v.published) for v in values if v.scores and v.published is not None
        }
        found = dict(zip(pairs, agreements(list(pairs.values()), self.rule), strict=True))
        return [replace(value, agreement=found.get(value.key)) for value in values]


def unique(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def write_csv(job: Job, settings: Presentation) -> None:
    text, lines = io.StringIO(), [value.cells() for value in Values.of(job, settings).all]
    csv.writer(text, lineterminator="\n").writerows([HEADERS[job.output("csv").stem], *lines])
    write_text(job.output("csv"), text.getvalue())
