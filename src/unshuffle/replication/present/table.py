"""The results on table rows, by row and method, as every table shows them."""

from unshuffle.replication.present.grid import Cell, Line
from unshuffle.replication.present.values import Presentation, Value, Values, unique
from unshuffle.replication.records.results import Experiment

SHAPE = ("n", "d", "m", "r_max", "s")
PAPER_METRICS = ("r2", "error")


class Table:
    def __init__(self, values: Values, settings: Presentation) -> None:
        shown = {
            path: each
            for path, each in values.rows.items()
            if each.settings.group != "disagreements"
        }
        self.records = {(each.settings.row, each.settings.method): each for each in shown.values()}
        self.values = {(v.subject, v.method, v.key): v for v in values.cells if v.record in shown}
        self.rows = unique(row for row, _ in self.records)
        self.methods = unique(method for _, method in self.records)
        self.beyond = unique(value.method for value in self.values.values() if not value.in_paper)
        self.paper_methods = [method for method in self.methods if method not in self.beyond]
        self._first = {row: self.records[row, self.methods[0]] for row in self.rows}
        self._notes, self._shapes = settings.notes, values.published.shapes

    def label(self, row: str) -> str:
        return row + (" (synthetic)" if self._first[row].settings.synthetic else "")

    def shape(self, row: str) -> dict[str, str]:
        return {name: str(self._first[row].data.shape.get(name, "–")) for name in SHAPE}

    def is_best(self, value: Value[str], among: list[str]) -> bool:
        """Whether a value ties, as printed, with the best of its row apart from the oracle."""
        if value.mean is None or value.method == "oracle":
            return False
        rivals = [
            self.values.get((value.subject, name, value.key)) for name in {*among} - {"oracle"}
        ]
        means = [round(rival.mean, 3) for rival in rivals if rival and rival.mean is not None]
        return round(value.mean, 3) == (max if value.key == "r2" else min)(means)

    def cell(self, row: str, method: str, metrics: tuple[str, ...], among: list[str]) -> Cell:
        if (status := self.records[row, method].status) != "done":
            return [Line("too large" if status == "skipped" else "not run")]
        values = [self.values[row, method, metric] for metric in metrics]
        return [Line(str(value), self.is_best(value, among)) for value in values]

    def legend(self) -> str:
        shuffles = max((each.settings.runs for each in self.records.values()), default=0)
        return (
            f"Values are the mean ± sd over {shuffles} shuffles; an sd under 0.0005 is left out. "
            "The best of each row, apart from the oracle, is bold."
        )

    def notes(self) -> list[str]:
        notes = []
        for row, first in self._first.items():
            if self._notes[row]:
                notes.append(f"{row}: {self._notes[row]}.")
            if first.status == "not run":
                notes.append(f"{row} was not run: {first.reason}.")
            elif row in self._shapes and any(
                self._shapes[row][name] != first.data.shape[name] for name in ("n", "s", "r_max")
            ):
                notes.append(
                    f"{row} is not blocked as in the paper, so its values are not comparable."
                )
        for (row, method), record in self.records.items():
            if record.status == "skipped":
                notes.append(f"{method} is too large on {row} ({record.reason}).")
            if text := inaccurate_solves(record):
                notes.append(f"{row}, {method}: {text}.")
        return notes


def inaccurate_solves(record: Experiment) -> str:
    count = sum(run.details.get("solver_status", "optimal") != "optimal" for run in record.runs)
    return f"SCS did not reach its tolerance in {count} of {len(record.runs)} runs" if count else ""
