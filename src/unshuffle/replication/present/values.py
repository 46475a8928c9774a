"""Records to values, each beside its published number and with a verdict."""

import csv
import io
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unshuffle.atomic import replacing, write_text
from unshuffle.replication.records import Record
from unshuffle.replication.task import Task

METRICS = ("r2", "error", "error_frobenius")
TAIL = ("value", "sd", "runs", "published", "verdict", "record")
HEADERS = {"table2": ("row", "method", "metric", *TAIL), "figure3": ("panel", "method", "x", *TAIL)}


@dataclass(frozen=True)
class Value:
    """One line of table2.csv (`key` is a metric) or figure3.csv (`key` is an x)."""

    subject: str
    method: str
    key: str
    mean: float | None
    sd: float | None
    runs: int
    published: float | None
    verdict: str
    record: str
    in_paper: bool

    def cells(self) -> list[str]:
        # Ten decimals hide the last bits, which depend on the order of a sum.
        mean, sd, published = (
            "" if number is None else f"{round(number, 10) + 0.0:.10g}"
            for number in (self.mean, self.sd, self.published)
        )
        names = [self.subject, self.method, self.key]
        return [*names, mean, sd, str(self.runs), published, self.verdict, self.record]


class Published:
    """The paper's numbers, from the copy that is kept with the results."""

    def __init__(self, root: Path) -> None:
        folder = root / "results" / "published"
        self.table, self.curves = (
            {tuple(line[:3]): float(line[3]) for line in read_csv(folder / name)[1:]}
            for name in ("table2.csv", "figure3.csv")
        )
        header, *lines = read_csv(folder / "datasets.csv")
        self.shapes = {
            row: dict(zip(header[1:], map(int, sizes), strict=True)) for row, *sizes in lines
        }


def read_csv(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def judge(
    mean: float | None, sd: float | None, published: float | None, rule: dict[str, float]
) -> str:
    if mean is None or sd is None:
        return "not run"
    if published is None:
        return "unpublished"
    is_close = abs(published - mean) <= rule["tolerance"] + rule["deviations"] * sd
    return "reproduced" if is_close else "differs"


def values_of(
    records: dict[str, Record], published: Published, rule: dict[str, float]
) -> list[Value]:
    """Return the values in the records' order. A method skipped for its size has none."""
    values = []
    for path, record in records.items():
        settings = record.get("settings", {})
        if "method" not in settings or record["status"] == "skipped":
            continue
        subject, method = settings.get("row") or settings["panel"], settings["method"]
        in_paper = settings["group"] != "beyond"
        numbers = published.table if "row" in settings else published.curves
        for key, summary, runs in _entries(record):
            mean, sd = summary.get("mean"), summary.get("sd")
            number = numbers.get((subject, method, key)) if in_paper else None
            verdict = judge(mean, sd, number, rule)
            values.append(
                Value(subject, method, key, mean, sd, runs, number, verdict, path, in_paper)
            )
    return values


def task_values(task: Task) -> list[Value]:
    return values_of(task.records, Published(task.root), task.settings["verdict"])


def count_verdicts(values: Iterable[Value]) -> tuple[int, int]:
    """Return how many published values were reproduced, and how many were compared."""
    verdicts = [value.verdict for value in values]
    return verdicts.count("reproduced"), verdicts.count("reproduced") + verdicts.count("differs")


def write_csv(task: Task) -> None:
    text = io.StringIO()
    lines = [value.cells() for value in task_values(task)]
    csv.writer(text, lineterminator="\n").writerows([HEADERS[task.settings["name"]], *lines])
    write_text(task.outputs[0], text.getvalue())


def copy_published(task: Task) -> None:
    for original, copy in zip(task.inputs, task.outputs, strict=True):
        with replacing(copy) as partial:
            shutil.copyfile(original, partial)


def _entries(record: Record) -> list[tuple[str, dict[str, Any], int]]:
    if "panel" in record["settings"]:
        metric = record["settings"]["metric"]
        return [
            (str(each["x"]), each["summary"][metric], len(each["runs"]))
            for each in record["points"]
        ]
    if not record["points"]:
        return [(metric, {}, 0) for metric in METRICS]
    point = record["points"][0]
    return [(metric, point["summary"][metric], len(point["runs"])) for metric in METRICS]
