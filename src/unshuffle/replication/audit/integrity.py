"""Check every link from the raw files to the final tables, without refitting."""

from functools import cache
from pathlib import Path

from unshuffle.replication.failures import ReplicationError
from unshuffle.replication.present.published import Published, read_csv
from unshuffle.replication.present.values import HEADERS, Values
from unshuffle.replication.records.hashes import file_sha256
from unshuffle.replication.records.manifests import Manifest, figure_manifests, values_digest
from unshuffle.replication.records.runs import (
    CurveRecord,
    Point,
    ReplayRecord,
    Result,
    RowRecord,
    TheoremRecord,
)
from unshuffle.replication.records.settings import VerdictRule
from unshuffle.replication.records.storage import read_record


def check_links(root: Path) -> tuple[int, list[str], list[str]]:
    """Return the number of files checked, each job's first product, and each broken link."""
    auditor = _Auditor(root)
    manifests, auditor.problems = figure_manifests(root)
    for manifest in manifests:
        try:
            auditor.check_product(manifest)
        except ReplicationError as error:
            auditor.problems.append(str(error))
    for path in sorted((root / "figures").glob("*")):
        is_ours = path.name.startswith(("table2", "figure3", "beyond.", "replay.", "report."))
        if is_ours and f"figures/{path.name}" not in auditor.seen:
            auditor.problems.append(f"nothing records what figures/{path.name} was made from")
    products = [manifest.product for manifest in manifests]
    return len(auditor.seen), products, list(dict.fromkeys(auditor.problems))


def cell_differences(table: Path, values: Values, whole: bool = True) -> list[str]:
    """Compare a CSV file with the records' values. Unless `whole`, either may have more lines."""
    header = HEADERS[table.stem]
    try:
        found = {tuple(line[:3]): line for line in read_csv(table)[1:]}
    except ValueError:
        return [f"figures/{table.name} is not readable"]
    problems = []
    for value in values.all:
        cells = value.cells()
        where = f"figures/{table.name}, {' '.join(cells[:3])}"
        if (line := found.pop(tuple(cells[:3]), None)) is None:
            problems += [f"{where}: the line is missing"] * whole
            continue
        # A file of release 0.1 ends before the last column.
        problems += [
            f"{where}: {column} is {text!r}, but {value.record} gives {expected!r}"
            for column, text, expected in zip(header, line, cells, strict=False)
            if text != expected
        ]
    extra = [f"figures/{table.name}, {' '.join(key)}: no record gives this line" for key in found]
    return problems + extra * whole


class _Auditor:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.problems: list[str] = []
        self.seen: set[str] = set()
        self._sha256, self._digest = cache(file_sha256), cache(values_digest)
        self._record = cache(self._check_record)

    def check_product(self, manifest: Manifest) -> None:
        product, records, sound = manifest.product, {}, True
        for path, expected in manifest.outputs.items():
            self._expect(path, expected, "it was written")
        for path, expected in manifest.inputs.items():
            if path not in manifest.values:
                sound &= self._expect(path, expected, "the tables and figures were made from it")
            elif (record := self._record(path)) is None:
                sound = False
            else:
                if isinstance(record, RowRecord | CurveRecord):
                    records[path] = record
                if self._digest(self.root / path) != manifest.values[path]:
                    self.problems.append(
                        f"{path} has other values than when {product} was made from it"
                    )
        rule = manifest.settings.get("verdict")
        if product.endswith(".csv") and rule and sound and (self.root / product).exists():
            values = Values(records, Published(self.root), VerdictRule(**rule))
            self.problems += cell_differences(self.root / product, values)

    def _check_record(self, path: str) -> Result | None:
        self.seen.add(path)
        try:
            record = read_record(
                self.root / path, RowRecord, CurveRecord, ReplayRecord, TheoremRecord
            )
        except ReplicationError as error:
            self.problems.append(str(error))
            return None
        if any(Point.of(each.x, each.runs).summary != each.summary for each in record.points):
            self.problems.append(f"{path}: a mean or sd does not follow from its runs")
        if isinstance(record, RowRecord) and (prepared := record.data.prepared):
            self._expect(prepared.path, prepared.sha256, "records were made from it")
            if sha256 := record.data.source.sha256:
                self._expect(record.data.source.path, sha256, "it was prepared")
        if isinstance(record, ReplayRecord):
            self._expect(record.saved_run.path, record.saved_run.sha256, "it was replayed")
        return record

    def _expect(self, path: str, sha256: str, since: str) -> bool:
        self.seen.add(path)
        if not (self.root / path).is_file():
            self.problems.append(f"{path} is missing")
        elif self._sha256(self.root / path) != sha256:
            self.problems.append(f"{path} has changed since {since}")
        else:
            return True
        return False
