"""Check every link from the raw files to the final tables, without refitting."""

from functools import cache
from pathlib import Path

from unshuffle.replication.present.values import HEADERS, Published, Value, read_csv, values_of
from unshuffle.replication.records import (
    Record,
    ReplicationError,
    content_digest,
    file_sha256,
    read_record,
)
from unshuffle.replication.summary import summarise


def link_files(root: Path) -> list[Path]:
    """The newest last."""
    paths = sorted(
        (root / "results" / "links").glob("*.json"), key=lambda path: path.stat().st_mtime
    )
    if not paths:
        raise ReplicationError(
            f"no results in {root.resolve()}: run the workflow first, or name its folder with "
            "--directory"
        )
    return paths


def check_links(root: Path) -> tuple[int, list[str]]:
    """Return the number of files checked, and a line for each broken link."""
    auditor = _Auditor(root)
    for path in link_files(root):
        try:
            auditor.check_product(read_record(path))
        except ReplicationError as error:
            auditor.problems.append(str(error))
    for path in sorted((root / "figures").glob("*")):
        is_ours = path.name.startswith(("table2", "figure3", "beyond.", "report."))
        if is_ours and f"figures/{path.name}" not in auditor.seen:
            auditor.problems.append(f"nothing records what figures/{path.name} was made from")
    return len(auditor.seen), list(dict.fromkeys(auditor.problems))


def cell_differences(table: Path, values: list[Value], whole: bool = True) -> list[str]:
    """Compare a CSV file with the records' values. Unless `whole`, either may have more lines."""
    header = HEADERS[table.stem]
    try:
        found = {tuple(line[:3]): line for line in read_csv(table)[1:]}
    except ValueError:
        return [f"figures/{table.name} is not readable"]
    problems = []
    for cells in (value.cells() for value in values):
        line, where = (
            found.pop(tuple(cells[:3]), None),
            f"figures/{table.name}, {' '.join(cells[:3])}",
        )
        if line is None:
            problems += [f"{where}: the line is missing"] * whole
            continue
        problems += [
            f"{where}: {column} is {text!r}, but {cells[-1]} gives {expected!r}"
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
        self._sha256, self._digest = cache(file_sha256), cache(content_digest)
        self._record = cache(self._check_record)

    def check_product(self, links: Record) -> None:
        product, records, sound = next(iter(links["outputs"])), {}, True
        for path, expected in links["outputs"].items():
            self._expect(path, expected, "it was written")
        for path, expected in links["inputs"].items():
            if not path.endswith(".json"):
                sound &= self._expect(path, expected, "the tables and figures were made from it")
            elif (record := self._record(path)) is None:
                sound = False
            else:
                records[path] = record
                if self._digest(self.root / path) != expected:
                    self.problems.append(
                        f"{path} has other values than when {product} was made from it"
                    )
        if product.endswith(".csv") and sound and (self.root / product).exists():
            values = values_of(records, Published(self.root), links["settings"]["verdict"])
            self.problems += cell_differences(self.root / product, values)

    def _check_record(self, path: str) -> Record | None:
        self.seen.add(path)
        try:
            record = read_record(self.root / path)
        except ReplicationError as error:
            self.problems.append(str(error))
            return None
        for point in record["points"]:
            if summarise(point["x"], point["runs"])["summary"] != point["summary"]:
                self.problems.append(f"{path}: a mean or sd does not follow from its runs")
        if data := record["data"]:
            self._expect(
                data["prepared"]["path"], data["prepared"]["sha256"], "records were made from it"
            )
            if data["source"]["sha256"]:
                self._expect(data["source"]["path"], data["source"]["sha256"], "it was prepared")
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
