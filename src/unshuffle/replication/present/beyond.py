"""The results beyond the paper, beside AltMin's."""

from statistics import geometric_mean

from unshuffle.atomic import write_text
from unshuffle.replication.present.curves import draw_panels
from unshuffle.replication.present.grid import Grid, Line
from unshuffle.replication.present.style import save
from unshuffle.replication.present.table2 import Results, legend
from unshuffle.replication.present.values import task_values
from unshuffle.replication.task import Task

ALTMIN = ("altmin-k", "altmin-r")
METRIC = "error_frobenius"


def write_beyond(task: Task) -> None:
    write_text(task.outputs[0], beyond_table(Results(task)).markdown())
    values = [value for value in task_values(task) if value.method in ALTMIN or not value.in_paper]
    save(draw_panels(task.records, values, "Beyond the paper: not part of it"), task.outputs)


def error_ratios(results: Results, method: str) -> dict[str, float]:
    """By row, a method's error over that of the better AltMin."""
    ratios = {}
    for row in results.rows:
        own, *rivals = (results.values.get((row, name, METRIC)) for name in (method, *ALTMIN))
        errors = [rival.mean for rival in rivals if rival and rival.mean]
        if own and own.mean and errors:
            ratios[row] = own.mean / min(errors)
    return ratios


def beyond_table(results: Results) -> Grid:
    methods = [*(name for name in ALTMIN if name in results.methods), *results.beyond]
    ratios = {method: error_ratios(results, method) for method in results.beyond}
    rows = [
        [[Line(results.label(row))]]
        + [results.cell(row, method, (METRIC,), methods) for method in methods]
        + [[Line(f"{by_row[row]:.2f}" if row in by_row else "–")] for by_row in ratios.values()]
        for row in results.rows
    ]
    notes = [f"Cells give {METRIC}, the coefficients' relative error. {legend(results)}"]
    notes += [
        f"Geometric mean of the ratio for {method}: {geometric_mean(by_row.values()):.2f}."
        for method, by_row in ratios.items()
        if by_row
    ]
    header = ["row", *methods, *(f"{method} / better AltMin" for method in ratios)]
    return Grid("Beyond the paper: these results are not part of it", header, rows, notes)
