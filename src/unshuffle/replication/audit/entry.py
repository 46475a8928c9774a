"""Audit one table entry or curve."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from unshuffle.replication.audit.chain import describe
from unshuffle.replication.audit.links import cell_differences, link_files
from unshuffle.replication.present.values import Published, Value, values_of
from unshuffle.replication.records import Record, ReplicationError, file_sha256, read_record
from unshuffle.text import align, nearest_hint

# Other processors round differently; a changed pairing moves a score far more than this.
AGREEMENT = 1e-7


@dataclass(frozen=True)
class Entry:
    root: Path
    name: str
    records: dict[str, Record]
    values: list[Value]

    @classmethod
    def find(cls, root: Path, subject: str | None, method: str | None) -> Self:
        """Look an entry up among the records that the tables and figures were made from."""
        index: dict[str, dict[str, dict[str, Any]]] = {}
        for links in map(read_record, link_files(root)):
            for path in links["inputs"]:
                if names := _names(path):
                    paths = index.setdefault(names[0], {}).setdefault(names[1], {})
                    paths[path] = links["settings"]["verdict"]
        subject = _choose("row or panel", subject, index)
        method = _choose(f"method for {subject}", method, index[subject])
        rules = index[subject][method]
        records = {path: read_record(root / path) for path in rules}
        values = values_of(records, Published(root), next(iter(rules.values())))
        values.sort(key=lambda value: int(value.key) if value.key.isdigit() else 0)
        return cls(root, f"{subject} {method}", records, values)

    def as_text(self) -> str:
        rows = [
            [
                "metric" if "figure3" not in self.name else "x",
                "value",
                "sd",
                "runs",
                "published",
                "verdict",
            ]
        ]
        for value in self.values:
            mean, sd = (
                "" if number is None else f"{number:.4f}" for number in (value.mean, value.sd)
            )
            rows.append([value.key, mean, sd, *value.cells()[5:8]])
        parts = [self.name, align(rows)]
        for path, record in self.records.items():
            parts.append(describe(record, path))
            if record["data"] and record["points"]:
                parts.append(_each_run(record["points"][0]["runs"]))
        return "\n\n".join(parts)

    def as_json(self) -> dict[str, Any]:
        key = "x" if self.name.startswith("figure3") else "metric"
        values = [
            {key: int(value.key) if key == "x" else value.key, "value": value.mean}
            | {
                name: getattr(value, name)
                for name in ("sd", "runs", "published", "verdict", "record")
            }
            for value in self.values
        ]
        return {"entry": self.name, "values": values, "records": self.records}

    def verify(self) -> list[str]:
        """Recompute every run from the raw file, and return what disagrees with the records."""
        from threadpoolctl import threadpool_limits

        from unshuffle.replication.experiments import curve_point, table_point
        from unshuffle.replication.prepare import prepare

        problems = []
        for path, record in self.records.items():
            if record["status"] != "done":
                raise ReplicationError(
                    f"there is nothing to verify in {self.name}: {record['reason']}"
                )
            settings, data = record["settings"], record["data"]
            with threadpool_limits(1):
                if data:
                    raw = self.root / data["source"]["path"]
                    if not raw.exists() or file_sha256(raw) != data["source"]["sha256"]:
                        return [f"{raw} is missing or is not the file that {path} was made from"]
                    points = [table_point(settings, prepare(raw, data["recipe"]))]
                else:
                    points = [curve_point(settings, x) for x in settings["x"]]
            for old, new in zip(record["points"], points, strict=True):
                problems += _differences(path, old, new)
            if (
                problems
                and data
                and data["steps"][-1]["parameters"].get("null_directions") == "svd"
            ):
                problems.append(
                    "Note: these features are collinear, so the scores depend on the "
                    "processor's rounding."
                )
        return problems + self._table_differences()

    def _table_differences(self) -> list[str]:
        table = (
            self.root
            / "figures"
            / ("figure3.csv" if self.name.startswith("figure3") else "table2.csv")
        )
        return cell_differences(table, self.values, whole=False) if table.exists() else []


def _names(path: str) -> tuple[str, str] | None:
    match path.removesuffix(".json").split("/"):
        case ["results", "table2" | "beyond", subject, method]:
            return subject, method
        case ["results", "figure3", panel, method, *_]:
            return f"figure3{panel}", method
    return None


def _choose(kind: str, name: str | None, known: dict[str, Any]) -> str:
    if name not in known:
        opening = (
            f"name a {kind}"
            if name is None
            else f"unknown {kind}: {name!r}{nearest_hint(name, known)}"
        )
        raise ReplicationError(f"{opening}; choose from {', '.join(sorted(known))}")
    return str(name)


def _each_run(runs: list[Record]) -> str:
    rows = [["run", "shuffle seed", *runs[0]["scores"], "rounds", "converged"]]
    for number, run in enumerate(runs, start=1):
        scores = [f"{score:.4f}" for score in run["scores"].values()]
        facts = [
            run.get("seeds", {}).get("data", "–"),
            *scores,
            run.get("n_iter", "–"),
            run.get("converged", "–"),
        ]
        rows.append([str(number), *map(str, facts)])
    return align(rows)


def _differences(path: str, old: Record, new: Record) -> list[str]:
    where = path if old["x"] is None else f"{path} at {old['x']}"
    pairs = [
        (f"{where}, run {number}, {metric}", score, again["scores"][metric])
        for number, (run, again) in enumerate(zip(old["runs"], new["runs"], strict=True), start=1)
        for metric, score in run["scores"].items()
    ]
    pairs += [
        (f"{where}, mean {metric}", each["mean"], new["summary"][metric]["mean"])
        for metric, each in old["summary"].items()
    ]
    return [
        f"{what}: recorded {recorded:.8f}, recomputed {recomputed:.8f}"
        for what, recorded, recomputed in pairs
        if abs(recorded - recomputed) > AGREEMENT
    ]
