"""Recompute an entry from the raw file, and compare it with its records."""

from collections.abc import Iterator
from math import sqrt
from pathlib import Path
from statistics import fmean
from typing import Literal, NamedTuple

from threadpoolctl import threadpool_limits

from unshuffle import __version__
from unshuffle.replication.audit.entry import Entry
from unshuffle.replication.audit.integrity import cell_differences
from unshuffle.replication.datasets.prepare import prepare
from unshuffle.replication.experiments.curves import curve_point
from unshuffle.replication.experiments.replay import SavedRun, replay_point
from unshuffle.replication.experiments.rows import row_point
from unshuffle.replication.failures import ReplicationError
from unshuffle.replication.jobs.fingerprint import experiment_code
from unshuffle.replication.records.hashes import file_sha256
from unshuffle.replication.records.provenance import describe_run
from unshuffle.replication.records.runs import Experiment, Point, ReplayRecord, RowRecord

# Other processors round differently; a changed pairing moves a score far more than this.
EXACT = 1e-7
# Two means of the same experiment may differ by FLOOR and this many standard errors.
FLOOR, STANDARD_ERRORS = 0.02, 3
# These iterate on pairings, if at all, and so forget their rounding at each round.
STEADY = {"oracle", "naive", "rlus", "l2-reg", "spectral", "biconvex"}
STEADY |= {"altmin-k", "altmin-r", "altmin-restarts"}


class Outcome(NamedTuple):
    test: Literal["exact", "statistical"]
    account: str
    problems: list[str]
    code_change: str  # in words, if the code at hand is not the code that made the records


def verify(entry: Entry) -> Outcome:
    """Test exactly. Where that fails and rounding can be the cause, test the means instead."""
    problems: list[str] = []
    excuse = ""
    for path, record in entry.values.records.items():
        if record.status != "done":
            raise ReplicationError(f"there is nothing to verify in {entry.name}: {record.reason}")
        if changed := list(_changed_sources(record, entry.root)):
            problems += [
                f"{raw} is missing or is not the file that {path} was made from" for raw in changed
            ]
            continue
        with threadpool_limits(1):
            points = list(_recompute(record, entry.root))
        for old, new in zip(record.points, points, strict=True):
            where = path if old.x is None else f"{path} at {old.x}"
            found = list(_exact_test(old, new))
            if found and (reason := _why_rounding_may_show(record)):
                found, excuse = list(_statistical_test(old, new)), reason
            problems += [f"{where}, {text}" for text in found]
    if entry.is_listed and (table := entry.root / "figures" / f"{entry.table}.csv").exists():
        problems += cell_differences(table, entry.values, whole=False)
    records = entry.values.records.values()
    change = next((_code_change(each) for each in records if _has_other_code(each)), "")
    if change and problems:
        change += (
            " The differences may come from that change, and need not be a fault of the record. "
            "Verify with that release to test the record, or run the workflow to renew it."
        )
    if excuse:
        bound = f"{FLOOR} + {STANDARD_ERRORS} standard errors"
        account = f"the statistical test, which holds each mean to {bound}, since {excuse}"
        return Outcome("statistical", account, problems, change)
    return Outcome(
        "exact", f"the exact test, which holds every score to {EXACT:g}", problems, change
    )


def _changed_sources(record: Experiment, root: Path) -> Iterator[Path]:
    sources = {record.data.source.path: record.data.source.sha256} if record.data else {}
    if isinstance(record, ReplayRecord):
        sources[record.saved_run.path] = record.saved_run.sha256
    for path, sha256 in sources.items():
        if not (root / path).exists() or file_sha256(root / path) != sha256:
            yield root / path


def _has_other_code(record: Experiment) -> bool:
    is_replay = isinstance(record, ReplayRecord)
    module = "replay" if is_replay else "rows" if record.data else "curves"
    return record.settings.code != experiment_code(module, record.settings.method)


def _code_change(record: Experiment) -> str:
    return (
        f"The code has changed: unshuffle {record.provenance.code.version} made this entry with "
        f"other source or package versions for {record.settings.method} than those at hand "
        f"({__version__})."
    )


def _recompute(record: Experiment, root: Path) -> Iterator[Point]:
    if isinstance(record, RowRecord):
        prepared = prepare(root / record.data.source.path, record.data.recipe)
        if isinstance(record, ReplayRecord):
            yield replay_point(
                record.settings, prepared, SavedRun.read(root / record.saved_run.path)
            )
        else:
            yield row_point(record.settings, prepared)
        return
    for x, old in zip(record.settings.x, record.points, strict=True):
        # As many instances as were recorded, whether or not these runs would give up.
        as_recorded = {"runs": len(old.runs), "give_up": None}
        yield curve_point(record.settings.model_copy(update=as_recorded), x)


def _why_rounding_may_show(record: Experiment) -> str:
    """Say why this record need not be met exactly here, or return "" if it must."""
    data, method = record.data, record.settings.method
    if data and data.rank < data.shape["d"] and data.recipe.null_directions == "svd":
        cause = "these features are collinear"
    elif method not in STEADY:
        cause = f"{method} amplifies rounding"
    else:
        return ""
    if not record.provenance.rounds_like(describe_run("", 0)):
        return f"{cause} and the record comes from another platform"
    if _has_other_code(record):
        return f"{cause} and its code or packages have changed"
    return ""


def _exact_test(old: Point, new: Point) -> Iterator[str]:
    for number, (run, again) in enumerate(zip(old.runs, new.runs, strict=True), start=1):
        for metric, score in run.scores.items():
            yield from _compare(f"run {number}, {metric}", score, again.scores[metric], EXACT)
    for metric, summary in old.summary.items():
        yield from _compare(f"mean {metric}", summary.mean, new.summary[metric].mean, EXACT)


def _statistical_test(old: Point, new: Point) -> Iterator[str]:
    for metric, summary in old.summary.items():
        # The recomputed spread, so that a wrong record cannot widen its own margin.
        again, of_runs = new.summary[metric], fmean(run.scores[metric] for run in old.runs)
        margin = FLOOR + STANDARD_ERRORS * again.sd * sqrt(2 / len(new.runs))
        yield from _compare(f"mean {metric}", summary.mean, again.mean, margin)
        yield from _compare(f"mean of the recorded {metric}", summary.mean, of_runs, EXACT)


def _compare(what: str, recorded: float, recomputed: float, margin: float) -> Iterator[str]:
    if abs(recorded - recomputed) > margin:
        yield f"{what}: recorded {recorded:.8f}, recomputed {recomputed:.8f}"
