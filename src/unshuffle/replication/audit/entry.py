"""Find one table entry or curve, and show where it came from."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from unshuffle.replication.failures import ReplicationError, unknown_name
from unshuffle.replication.present.chain import describe
from unshuffle.replication.present.published import Published
from unshuffle.replication.present.values import HEADERS, Values
from unshuffle.replication.records.manifests import figure_manifests
from unshuffle.replication.records.runs import ReplayRecord, Run, read_experiment
from unshuffle.replication.records.settings import VerdictRule
from unshuffle.replication.records.storage import read_json
from unshuffle.text import align


@dataclass(frozen=True)
class Entry:
    root: Path
    name: str
    values: Values

    @classmethod
    def find(cls, root: Path, subject: str | None, method: str | None) -> Self:
        """Look an entry up among the records that the tables and figures were made from."""
        index = _index(root)
        subject = _choose("row or panel", subject, index)
        method = _choose(f"method for {subject}", method, index[subject])
        rules = index[subject][method]
        records = {path: read_experiment(root / path) for path in rules}
        values = Values(records, Published(root), next(iter(rules.values())))
        values.points.sort(key=lambda value: value.key)
        return cls(root, f"{subject} {method}", values)

    @property
    def table(self) -> str:
        """The CSV file that lists entries of this kind."""
        return "table2" if self.values.rows else "figure3"

    @property
    def is_listed(self) -> bool:
        return all(record.settings.is_listed for record in self.values.records.values())

    @property
    def saved(self) -> dict[str, float]:
        """For a replay of their shuffle and signs, the values that the authors saved."""
        record = next(iter(self.values.records.values()))
        if not isinstance(record, ReplayRecord):
            return {}
        settings, saved = record.settings, self.values.published.ftp_run
        is_theirs = settings.shuffle == settings.signs == "saved"
        return {key: y for (name, key), y in saved.items() if is_theirs and name == settings.method}

    def as_text(self) -> str:
        rows = [[*HEADERS[self.table][2:8], "agreement"]]
        for value in self.values.all:
            mean, sd = ("" if each is None else f"{each:.4f}" for each in (value.mean, value.sd))
            rows.append([str(value.key), mean, sd, *value.cells()[5:8], value.agreement or ""])
        parts = [self.name, align(rows)]
        if saved := ", ".join(f"{metric} {number:.4f}" for metric, number in self.saved.items()):
            parts.append(f"The authors saved {saved}.")
        parts += [describe(record, path) for path, record in self.values.records.items()]
        parts += [_each_run(record.runs) for record in self.values.rows.values() if record.runs]
        return "\n\n".join(parts)

    def as_json(self) -> dict[str, Any]:
        values = [
            {HEADERS[self.table][2]: value.key, "value": value.mean, "runs": len(value.scores)}
            | {
                name: getattr(value, name)
                for name in ("sd", "published", "verdict", "agreement", "record")
            }
            for value in self.values.all
        ]
        records = {path: read_json(self.root / path) for path in self.values.records}
        saved = {"saved": self.saved} if self.saved else {}
        return {"entry": self.name, "values": values, **saved, "records": records}


def _index(root: Path) -> dict[str, dict[str, dict[str, VerdictRule]]]:
    """By subject and method, each record's path and the rule by which it was judged."""
    manifests, problems = figure_manifests(root)
    if problems:
        raise ReplicationError(problems[0])
    # A curve may be stored whole or by point, so the newest table says which records make it up.
    curves: dict[tuple[str, str, str], dict[str, VerdictRule]] = {}
    for manifest in manifests:
        shown: dict[tuple[str, str, str], dict[str, VerdictRule]] = defaultdict(dict)
        for path in manifest.values:
            if (rule := manifest.settings.get("verdict")) and (names := _names(path)):
                shown[*names, Path(path).parts[1]][path] = VerdictRule(**rule)
        curves |= shown
    index: dict[str, dict[str, dict[str, VerdictRule]]] = {}
    for (subject, method, _), rules in curves.items():
        index.setdefault(subject, {}).setdefault(method, {}).update(rules)
    return index


def _names(path: str) -> tuple[str, str] | None:
    match path.removesuffix(".json").split("/"):
        case ["results", "table2" | "beyond" | "replay", subject, method]:
            return subject, method
        case ["results", "disagreements", run]:
            return "disagreements", run
        case ["results", "figure3", panel, method, *_]:
            return f"figure3{panel}", method
    return None


def _choose(kind: str, name: str | None, known: Collection[str]) -> str:
    if name is None:
        raise ReplicationError(f"name a {kind}; choose from {', '.join(sorted(known))}")
    if name not in known:
        raise ReplicationError(unknown_name(kind, name, sorted(known)))
    return name


def _each_run(runs: list[Run]) -> str:
    rows = [["run", "data seed", *runs[0].scores, "rounds", "converged"]]
    for number, run in enumerate(runs, start=1):
        scores = [f"{score:.4f}" for score in run.scores.values()]
        seed = run.seeds.get("data", "–")
        ending = (run.n_iter, run.converged) if run.seeds else ("–", "–")
        rows.append([str(number), str(seed), *scores, *map(str, ending)])
    return align(rows)
