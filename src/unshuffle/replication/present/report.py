"""figures/report.html: every result and its provenance, in one file that works offline."""

from base64 import b64encode
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import jinja2

from unshuffle.atomic import write_text
from unshuffle.replication.audit.chain import describe
from unshuffle.replication.present.beyond import ALTMIN, beyond_table, error_ratios
from unshuffle.replication.present.disagreements import findings
from unshuffle.replication.present.table2 import (
    PAPER_METRICS,
    SHAPE,
    Results,
    legend,
    spread,
    unique,
)
from unshuffle.replication.present.values import Value, count_verdicts, task_values
from unshuffle.replication.records import Record
from unshuffle.replication.task import Task


def write_report(task: Task) -> None:
    records, results = task.records, Results(task)
    values = [value for value in task_values(task) if "/disagreements/" not in value.record]
    points = [value for value in values if value.key.isdigit()]
    ratios = {method: error_ratios(results, method) for method in results.beyond}
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    ).from_string(Path(__file__).with_suffix(".jinja").read_text(encoding="utf-8"))
    page = template.render(
        results=results,
        shape=SHAPE,
        metrics=PAPER_METRICS,
        legend=legend(results),
        spread=spread,
        rule=task.settings["verdict"],
        table_count=count_verdicts(results.values.values()),
        curve_count=count_verdicts(points),
        differing=unique(
            f"{v.subject} {v.method}" for v in results.values.values() if v.verdict == "differs"
        ),
        not_run=unique(value.subject for value in values if value.verdict == "not run"),
        gains={method: geometric_mean(each.values()) for method, each in ratios.items() if each},
        paper_panels=_by_panel([value for value in points if value.in_paper]),
        beyond_panels=_by_panel([v for v in points if not v.in_paper or v.method in ALTMIN]),
        beyond=beyond_table(results),
        beyond_methods=[name for name in results.methods if name in (*ALTMIN, *results.beyond)],
        findings=findings(task),
        credits=unique(
            filter(None, (task.settings["notes"][row].get("credit") for row in results.rows))
        ),
        images={
            path.stem: b64encode(path.read_bytes()).decode()
            for path in task.inputs
            if path.suffix == ".png"
        },
        graph=next(path for path in task.inputs if path.suffix == ".svg").read_text(
            encoding="utf-8"
        ),
        chains={
            path: describe(records[path], path) for path in unique(value.record for value in values)
        },
        entries={f"{v.subject} {v.method} {v.key}": _entry(v, records[v.record]) for v in values},
    )
    write_text(task.outputs[0], page)


def _by_panel(points: list[Value]) -> dict[str, dict[str, Any]]:
    panels: dict[str, dict[str, Any]] = {}
    for value in points:
        panel = panels.setdefault(value.subject, {"x": set(), "curves": {}})
        panel["x"].add(int(value.key))
        panel["curves"].setdefault(value.method, {})[int(value.key)] = value
    return panels


def _entry(value: Value, record: Record) -> dict[str, Any]:
    metric = record["settings"].get("metric", value.key)
    points = [
        point for point in record["points"] if point["x"] is None or str(point["x"]) == value.key
    ]
    subject = f"figure3{value.subject}" if value.key.isdigit() else value.subject
    where = f"{record['settings']['axis']} = {value.key}" if value.key.isdigit() else value.key
    return {
        "title": f"{subject}, {value.method}, {where}",
        "value": spread(value),
        "published": value.published,
        "verdict": value.verdict,
        "scores": [round(run["scores"][metric], 5) for point in points for run in point["runs"]],
        "record": value.record,
        "audit": f"unshuffle audit {subject} {value.method} --verify",
    }
