"""The paper's numbers."""

import csv
import json
import shutil
from pathlib import Path

from unshuffle.files.atomic import replacing
from unshuffle.replication.job import Job

Curves = dict[tuple[str, str, int], float]  # by panel, method and x


class Published:
    """Read from the copy that is kept with the results. Older results lack the last two."""

    def __init__(self, root: Path) -> None:
        folder = root / "results" / "published"
        _, *cells = read_csv(folder / "table2.csv")
        self.table = {(row, method, metric): float(y) for row, method, metric, y in cells}
        header, *sizes = read_csv(folder / "datasets.csv")
        self.shapes = {
            row: dict(zip(header[1:], map(int, rest), strict=True)) for row, *rest in sizes
        }
        self.curves = _read_curves(folder / "figure3.csv")
        fifteen_runs, ftp_run = folder / "figure3b-15-runs.csv", folder / "ftp-run.json"
        self.fifteen_runs = _read_curves(fifteen_runs) if fifteen_runs.exists() else {}
        self.ftp_run = _read_saved_values(ftp_run) if ftp_run.exists() else {}


def _read_curves(path: Path) -> Curves:
    return {(panel, method, int(x)): float(y) for panel, method, x, y in read_csv(path)[1:]}


def _read_saved_values(path: Path) -> dict[tuple[str, str], float]:
    """By method and metric."""
    saved = json.loads(path.read_text(encoding="utf-8"))["saved"]
    return {
        (method, metric): number
        for method, pair in saved.items()
        for metric, number in zip(("r2", "error"), pair, strict=True)
    }


def read_csv(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def copy_published(job: Job) -> None:
    for original, copy in zip(job.inputs["published"], job.outputs["published"], strict=True):
        with replacing(copy) as partial:
            shutil.copyfile(original, partial)
