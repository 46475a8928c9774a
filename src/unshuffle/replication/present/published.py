"""The paper's numbers."""

import csv
import shutil
from pathlib import Path

from unshuffle.files.atomic import replacing
from unshuffle.replication.jobs.job import Job


class Published:
    """Read from the copy that is kept with the results."""

    def __init__(self, root: Path) -> None:
        table, curves, (header, *sizes) = (
            read_csv(root / "results" / "published" / f"{name}.csv")
            for name in ("table2", "figure3", "datasets")
        )
        self.table = {(row, method, metric): float(y) for row, method, metric, y in table[1:]}
        self.curves = {(panel, method, int(x)): float(y) for panel, method, x, y in curves[1:]}
        self.shapes = {
            row: dict(zip(header[1:], map(int, rest), strict=True)) for row, *rest in sizes
        }


def read_csv(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def copy_published(job: Job) -> None:
    for original, copy in zip(job.inputs, job.outputs, strict=True):
        with replacing(copy) as partial:
            shutil.copyfile(original, partial)
