"""The experiments at hand, looked up by name, beside the authors' numbers."""

from fnmatch import fnmatchcase
from statistics import fmean

from unshuffle.replication.present.published import Curves
from unshuffle.replication.present.values import Value, Values
from unshuffle.replication.present.verdicts import agreements, central_range
from unshuffle.replication.records.runs import RowRecord

# How far a number printed to two decimals may be from its source, if cut off rather than rounded.
PRINTED = 0.01
Points = dict[tuple[str, str, int], Value[int]]  # by panel, method and x


class NotRunError(LookupError):
    """A finding needs a run that this configuration or its data could not give."""


def cut(number: float) -> float:
    """Cut a number off after two decimals, as the paper's ftp row does."""
    return round(number * 10**6) // 10**4 / 100


def mean_gap(points: Points, curves: Curves) -> float:
    """The mean distance between our points and the authors', where both have one."""
    gaps = [abs(fmean(each.scores) - curves[key]) for key, each in points.items() if key in curves]
    if not gaps:
        raise NotRunError("runs at the authors' points")
    return fmean(gaps)


def mean_height(points: Points) -> float:
    return fmean(fmean(each.scores) for each in points.values())


class Evidence:
    def __init__(self, values: Values) -> None:
        self.values, self.published = values, values.published

    def has(self, name: str) -> bool:
        record = self.values.rows.get(f"results/{name}.json")
        return record is not None and record.status == "done"

    def record(self, name: str) -> RowRecord:
        record = self.values.rows.get(f"results/{name}.json")
        if record is None:
            raise NotRunError(f"{name}, which the configuration leaves out")
        if record.status != "done":
            raise NotRunError(f"{name}, but {record.reason}")
        return record

    def scores(self, name: str, metric: str) -> list[float]:
        return [run.scores[metric] for run in self.record(name).runs]

    def mean(self, name: str, metric: str) -> float:
        return self.record(name).points[0].summary[metric].mean

    def pair(self, name: str) -> str:
        return f"({self.mean(name, 'r2'):.3f}, {self.mean(name, 'error'):.3f})"

    def span(self, name: str, metric: str) -> str:
        """The range of the central share of the runs that the verdict rule names."""
        low, high = central_range(self.scores(name, metric), self.values.rule)
        return f"{low:.3f} to {high:.3f}"

    def printed(self, row: str, method: str) -> str:
        r2, error = (self.published.table[row, method, metric] for metric in ("r2", "error"))
        return f"({r2:.2f}, {error:.2f})"

    def agreement(self, scores: list[float], published: float) -> str:
        """How some runs agree with a published value, by the usual rule; "" if they do not."""
        return agreements([(scores, published)], self.values.rule)[0]

    def points(self, pattern: str) -> Points:
        """The points of the curves whose names fit a pattern. There may be none."""
        return {
            (each.subject, each.method, each.key): each
            for each in self.values.points
            if fnmatchcase(each.record, f"results/{pattern}.json")
        }

    def curve(self, pattern: str) -> Points:
        if not (points := self.points(pattern)):
            raise NotRunError(f"{pattern}, which the configuration leaves out")
        return points
