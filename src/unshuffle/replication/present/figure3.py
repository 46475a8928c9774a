"""Figure 3, whole or by panel, and the same panels with other curves on them."""

from math import sqrt
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from unshuffle.replication.job import Job
from unshuffle.replication.present.published import Curves
from unshuffle.replication.present.row_results import inaccurate_solves
from unshuffle.replication.present.style import save, style
from unshuffle.replication.present.values import Presentation, Value, Values, unique
from unshuffle.replication.records.settings import CurveSettings

X_LABELS = {"r": "block size r", "k": "shuffled rows k"}
Y_LABELS = {"hamming": "Hamming distortion", "distance": "coefficient error ‖x̂ − x*‖₂"}
CROSSES: dict[str, Any] = {"linestyle": "none", "marker": "x", "markersize": 8}


def draw_figure3(job: Job, settings: Presentation) -> None:
    values = Values.of(job, settings)
    save(draw_panels(values, "Figure 3"), job.outputs["figure"])
    overlaid = draw_panels(values, "Figure 3 with the authors' saved curves", overlay=True)
    save(overlaid, job.outputs["overlaid"])


def draw_panel(job: Job, settings: Presentation) -> None:
    save(draw_panels(Values.of(job, settings), "Figure 3"), job.outputs["figure"])


def draw_panels(values: Values, title: str, overlay: bool = False) -> Figure:
    points, records = values.points, values.curves
    panels = unique(value.subject for value in points)
    alone = len(panels) == 1
    columns = min(3, len(panels) + 1)
    lines = len(panels) // columns + 1
    figure = Figure(figsize=(4 * columns, 3.3 * lines + 0.3), layout="constrained")
    axes = list(np.ravel(figure.subplots(lines, columns, width_ratios=[3, 2] if alone else None)))
    for panel, axis in zip(panels, axes, strict=False):
        own = [value for value in points if value.subject == panel]
        _draw_panel(axis, own, records[own[0].record].settings, overlay)
        if overlay:
            _draw_fifteen_runs(axis, own, values.published.fifteen_runs)
    for axis in axes[len(panels) :]:
        axis.set_axis_off()

    methods = unique(value.method for value in points)
    handles = [Line2D([], [], label=method, **style(method)) for method in methods]
    if overlay:
        handles.append(Line2D([], [], color="0.4", linestyle="--", label="authors' saved curve"))
    if overlay and values.published.fifteen_runs:
        handles.append(Line2D([], [], color="0.4", label="their 15 runs (panel b)", **CROSSES))
    runs = max((len(value.scores) for value in points), default=0)
    notes = [f"Mean of {runs} synthetic instances;\nbands span ± 2 standard errors."]
    notes += [
        f"{value.method} stops after {len(value.scores)} where all fail."
        for value in points
        if len(value.scores) < runs
    ]
    notes += [
        f"{record.settings.method}: {text}"
        for record in records.values()
        if (text := inaccurate_solves(record))
    ]
    legend = axes[len(panels)].legend(
        handles=handles, loc="center", frameon=False, title="\n".join(unique(notes))
    )
    legend.set_alignment("left")
    figure.suptitle(f"{title} (synthetic data)")
    return figure


def draw_band(
    axis: Axes, x: Any, means: Any, errors: Any, ceiling: float = np.inf, **look: Any
) -> None:
    axis.plot(x, means, linewidth=1.4, **look)
    low, high = (
        np.clip(np.add(means, sign * 2 * np.asarray(errors)), 0, ceiling) for sign in (-1, 1)
    )
    axis.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)
    axis.grid(alpha=0.25)
    axis.spines[["top", "right"]].set_visible(False)


def _draw_fifteen_runs(axis: Axes, values: list[Value[int]], curves: Curves) -> None:
    for method in unique(value.method for value in values):
        keys = sorted((v.subject, method, v.key) for v in values if v.method == method)
        if points := [(key[2], curves[key]) for key in keys if key in curves]:
            axis.plot(*np.transpose(points), color=style(method)["color"], **CROSSES)


def _draw_panel(
    axis: Axes, values: list[Value[int]], settings: CurveSettings, overlay: bool
) -> None:
    is_share = settings.metric == "hamming"
    for method in unique(value.method for value in values):
        curve = sorted((value for value in values if value.method == method), key=lambda v: v.key)
        errors = [(value.sd or 0) / sqrt(len(value.scores)) for value in curve]
        x, means = [value.key for value in curve], [value.mean for value in curve]
        draw_band(axis, x, means, errors, 1 if is_share else np.inf, **style(method))
        if overlay:
            saved = [np.nan if value.published is None else value.published for value in curve]
            axis.plot(
                x, saved, linestyle="--", linewidth=1, markerfacecolor="none", **style(method)
            )
    instance = dict(settings.instance)
    sizes = ", ".join(f"{name} = {instance[name]}" for name in "ndm")
    axis.set_title(f"({settings.panel}) {sizes}, {instance['design']} B", size=10)
    axis.set(xlabel=X_LABELS[settings.axis], ylabel=Y_LABELS[settings.metric])
    axis.set_ylim(-0.03 if is_share else 0, 1.03 if is_share else None)
