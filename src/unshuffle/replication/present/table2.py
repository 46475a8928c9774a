"""Table 2: in the paper's layout, beside the published values, and for one dataset."""

from collections.abc import Iterable

from unshuffle.atomic import write_text
from unshuffle.replication.present.grid import Cell, Grid, Line
from unshuffle.replication.present.values import Published, Value, count_verdicts, task_values
from unshuffle.replication.records import Record
from unshuffle.replication.task import Task

SHAPE = ("n", "d", "m", "r_max", "s")
PAPER_METRICS = ("r2", "error")


def unique(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def spread(value: Value) -> str:
    if value.mean is None:
        return "not run"
    return f"{value.mean:.3f}" + (f" ± {value.sd:.3f}" if value.sd and value.sd >= 5e-4 else "")


class Results:
    """The table records of a job, by row and method."""

    def __init__(self, task: Task) -> None:
        self.records: dict[tuple[str, str], Record] = {
            (record["settings"]["row"], record["settings"]["method"]): record
            for record in task.records.values()
            if "row" in record["settings"] and record["settings"]["group"] != "disagreements"
        }
        self.values = {
            (value.subject, value.method, value.key): value
            for value in task_values(task)
            if not value.key.isdigit() and "/disagreements/" not in value.record
        }
        self.rows = unique(row for row, _ in self.records)
        self.methods = unique(method for _, method in self.records)
        self.beyond = unique(value.method for value in self.values.values() if not value.in_paper)
        self.paper_methods = [method for method in self.methods if method not in self.beyond]
        self._notes, self._published = task.settings["notes"], Published(task.root)

    def first_record(self, row: str) -> Record:
        return self.records[row, self.methods[0]]

    def label(self, row: str) -> str:
        return row + (" (synthetic)" if self.first_record(row)["settings"]["synthetic"] else "")

    def shape(self, row: str) -> list[str]:
        sizes = self.first_record(row)["data"].get("shape", {})
        return [str(sizes.get(name, "–")) for name in SHAPE]

    def is_best(self, value: Value, among: list[str]) -> bool:
        """Whether a value ties, as printed, with the best of its row apart from the oracle."""
        rivals = [
            self.values.get((value.subject, method, value.key))
            for method in among
            if method != "oracle"
        ]
        means = [round(rival.mean, 3) for rival in rivals if rival and rival.mean is not None]
        if value.mean is None or value.method == "oracle":
            return False
        return round(value.mean, 3) == (max if value.key == "r2" else min)(means)

    def cell(self, row: str, method: str, metrics: tuple[str, ...], among: list[str]) -> Cell:
        status = self.records[row, method]["status"]
        if status != "done":
            return [Line("too large" if status == "skipped" else "not run")]
        values = [self.values[row, method, metric] for metric in metrics]
        return [Line(spread(value), self.is_best(value, among)) for value in values]

    def notes(self) -> list[str]:
        notes = []
        for row in self.rows:
            first = self.first_record(row)
            if note := self._notes[row].get("note"):
                notes.append(f"{row}: {note}.")
            if first["status"] == "not run":
                notes.append(f"{row} was not run: {first['reason']}.")
            elif (printed := self._published.shapes.get(row)) and any(
                printed[name] != first["data"]["shape"][name] for name in ("n", "s", "r_max")
            ):
                notes.append(
                    f"{row} is not blocked as in the paper, so its values are not comparable."
                )
        for method in self.methods:
            records = {row: self.records[row, method] for row in self.rows}
            skipped = [
                f"{row} ({each['reason']})"
                for row, each in records.items()
                if each["status"] == "skipped"
            ]
            if skipped:
                notes.append(f"{method} is too large on {'; '.join(skipped)}.")
            notes += [
                f"{row}, {method}: {text}."
                for row, each in records.items()
                if (text := inaccurate_solves(each))
            ]
        return notes


def inaccurate_solves(record: Record) -> str:
    runs = [run for point in record["points"] for run in point["runs"]]
    count = sum(run.get("details", {}).get("solver_status", "optimal") != "optimal" for run in runs)
    return f"SCS did not reach its tolerance in {count} of {len(runs)} runs" if count else ""


def legend(results: Results) -> str:
    shuffles = results.first_record(results.rows[0])["settings"]["runs"]
    return (
        f"Values are the mean ± sd over {shuffles} shuffles; an sd under 0.0005 is left out. "
        "The best of each row, apart from the oracle, is bold."
    )


def write_table(task: Task) -> None:
    from unshuffle.replication.present.style import save

    results = Results(task)
    methods = results.paper_methods
    rows = [
        [[Line(text)] for text in (results.label(row), *results.shape(row))]
        + [results.cell(row, method, PAPER_METRICS, methods) for method in methods]
        for row in results.rows
    ]
    meaning = "Each cell gives r2, then the coefficients' relative error in the spectral norm. "
    notes = [meaning + legend(results), *results.notes()]
    grid = Grid(
        "Table 2: regression on data shuffled inside blocks", ["row", *SHAPE, *methods], rows, notes
    )
    write_text(task.output("table2.md"), grid.markdown())
    write_text(task.output(".tex"), grid.latex())
    save(grid.draw(), task.outputs)
    write_text(task.output("published.md"), _beside_published(results).markdown())


def write_dataset(task: Task) -> None:
    results, parts = Results(task), []
    for row in results.rows:
        shape = ", ".join(
            f"{name} = {size}" for name, size in zip(SHAPE, results.shape(row), strict=True)
        )
        lines = []
        for method in results.methods:
            name = method + (" (not in the paper)" if method in results.beyond else "")
            line = [[Line(name)]]
            for metric in PAPER_METRICS:
                value = results.values.get((row, method, metric))
                printed = (
                    f"{value.published:.2f}, {value.verdict}"
                    if value and value.published is not None
                    else ""
                )
                line += [results.cell(row, method, (metric,), results.methods), [Line(printed)]]
            lines.append(line)
        header = ["method", "r2", "published", "error", "published"]
        notes = [legend(results), *results.notes()] if row == results.rows[-1] else []
        parts.append(Grid(f"{results.label(row)}: {shape}", header, lines, notes).markdown())
    write_text(task.outputs[0], "\n".join(parts))


def _beside_published(results: Results) -> Grid:
    values = [value for value in results.values.values() if value.published is not None]
    rows = [
        [
            [Line(text, value.verdict == "differs")]
            for text in (
                value.subject,
                value.method,
                value.key,
                spread(value),
                f"{value.published:.2f}",
                value.verdict,
            )
        ]
        for value in values
    ]
    reproduced, compared = count_verdicts(values)
    notes = [
        f"{reproduced} of the {compared} published values that were run are reproduced.",
        *results.notes(),
    ]
    header = ["row", "method", "metric", "value", "published", "verdict"]
    return Grid("Table 2 beside the published values", header, rows, notes)
