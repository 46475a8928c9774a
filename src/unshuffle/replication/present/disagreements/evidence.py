"""What a claim is tested on, and what its test returns."""

from statistics import fmean
from typing import NamedTuple

from unshuffle.replication.present.values import Values
from unshuffle.replication.present.verdicts import agreements
from unshuffle.replication.records.results import RowRecord

# How far a number printed to two decimals may be from its source, if cut off rather than rounded.
PRINTED = 0.01
CURVES = ("curve", "mean over the panel", "mean distance from the saved curve")


class NotRunError(LookupError):
    """A claim needs a run that this configuration or its data could not give."""


class Finding(NamedTuple):
    verdict: str
    rows: list[list[str]]
    remark: str = ""
    header: tuple[str, ...] = ("what", "this run", "published")


class Curve(NamedTuple):
    """A curve's mean height, and its mean distance from a saved one."""

    label: str
    height: float
    gap: float

    def row(self) -> list[str]:
        return [self.label, f"{self.height:.3f}", f"{self.gap:.3f}"]


def verdict(*parts: bool) -> str:
    return "confirmed" if all(parts) else "partly confirmed" if any(parts) else "refuted"


class Evidence:
    """Looks experiments up by name."""

    def __init__(self, values: Values) -> None:
        self._values, self.published = values, values.published

    def has(self, name: str) -> bool:
        record = self._values.rows.get(f"results/{name}.json")
        return record is not None and record.status == "done"

    def record(self, name: str) -> RowRecord:
        if not self.has(name):
            raise NotRunError(name)
        return self._values.rows[f"results/{name}.json"]

    def mean(self, name: str, metric: str) -> float:
        return self.record(name).points[0].summary[metric].mean

    def printed(self, row: str, method: str) -> str:
        r2, error = (self.published.table[row, method, metric] for metric in ("r2", "error"))
        return f"({r2:.2f}, {error:.2f})"

    def beside(self, label: str, name: str, row: str, method: str) -> list[str]:
        """A line with an experiment's (r2, error) and a published cell's."""
        pair = f"({self.mean(name, 'r2'):.3f}, {self.mean(name, 'error'):.3f})"
        return [label, pair, self.printed(row, method)]

    def agrees(self, name: str, row: str, method: str, metric: str) -> bool:
        """Whether an experiment reproduces some published value, by the usual rule."""
        scores = [run.scores[metric] for run in self.record(name).runs]
        printed = self.published.table[row, method, metric]
        return all(agreements([(scores, printed)], self._values.rule))

    def curve(self, label: str, name: str, saved_as: str) -> Curve:
        points = [each for each in self._values.points if each.record == f"results/{name}.json"]
        heights = {(each.subject, saved_as, each.key): fmean(each.scores) for each in points}
        saved = self.published.curves
        if not (gaps := [abs(y - saved[key]) for key, y in heights.items() if key in saved]):
            raise NotRunError(f"{name} at the paper's points" if points else name)
        return Curve(label, fmean(heights.values()), fmean(gaps))
