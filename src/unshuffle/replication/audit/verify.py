"""Recompute an entry from the raw file, and compare it with its records."""

from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from unshuffle.replication.audit.entry import Entry
from unshuffle.replication.audit.links import cell_differences
from unshuffle.replication.datasets.prepare import prepare
from unshuffle.replication.errors import ReplicationError
from unshuffle.replication.experiments.curves import curve_point
from unshuffle.replication.experiments.rows import row_point
from unshuffle.replication.records.files import file_sha256
from unshuffle.replication.records.results import Point, RowRecord

# Other processors round differently; a changed pairing moves a score far more than this.
AGREEMENT = 1e-7


def verify(entry: Entry) -> list[str]:
    """Return what disagrees with the records."""
    problems: list[str] = []
    for path, record in entry.values.records.items():
        if record.status != "done":
            raise ReplicationError(f"there is nothing to verify in {entry.name}: {record.reason}")
        with threadpool_limits(1):
            if isinstance(record, RowRecord):
                raw = entry.root / record.data.source.path
                if not raw.exists() or file_sha256(raw) != record.data.source.sha256:
                    return [f"{raw} is missing or is not the file that {path} was made from"]
                points = [row_point(record.settings, prepare(raw, record.data.recipe))]
            else:
                points = [curve_point(record.settings, x) for x in record.settings.x]
        for old, new in zip(record.points, points, strict=True):
            problems += _differences(path if old.x is None else f"{path} at {old.x}", old, new)
    table = entry.root / "figures" / f"{entry.table}.csv"
    return problems + (cell_differences(table, entry.values, whole=False) if table.exists() else [])


def _differences(where: str, old: Point, new: Point) -> Iterator[str]:
    pairs = [
        (f"run {number}, {metric}", score, again.scores[metric])
        for number, (run, again) in enumerate(zip(old.runs, new.runs, strict=True), start=1)
        for metric, score in run.scores.items()
    ]
    pairs += [
        (f"mean {key}", each.mean, new.summary[key].mean) for key, each in old.summary.items()
    ]
    for what, recorded, recomputed in pairs:
        if abs(recorded - recomputed) > AGREEMENT:
            yield f"{where}, {what}: recorded {recorded:.8f}, recomputed {recomputed:.8f}"
