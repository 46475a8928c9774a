"""The manual's pictures of linked data. All of their data are synthetic."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import unshuffle
from unshuffle.results.plots import BLUE, ORANGE


def problem() -> Figure:
    """Wrong links flatten a regression line, and the correction restores it."""
    rng, count = np.random.default_rng(0), 400
    area = rng.uniform(40, 160, count)
    price = 50 + 2 * area + rng.normal(0, 15, count)
    is_wrong = rng.random(count) < 0.3
    price[is_wrong] = np.roll(price[is_wrong], 1)
    fit = unshuffle.fit(area, price)

    figure = Figure(figsize=(7.6, 2.6), layout="constrained")
    files, scatter = figure.subplots(1, 2, width_ratios=[1, 1.9])
    right, wrong = np.flatnonzero(~is_wrong)[:3], np.flatnonzero(is_wrong)[:2]
    areas = area[[right[0], wrong[0], right[1], wrong[1], right[2]]]
    for row, linked_to in enumerate([0, 3, 2, 1, 4]):
        files.text(0, row, f"{areas[row]:.0f} m² ", ha="right", va="center")
        files.text(1, row, f" {50 + 2 * areas[row]:.0f}", va="center")
        files.plot([0, 1], [row, linked_to], color="0.6" if row == linked_to else ORANGE)
    files.text(0, -1, "homes ", ha="right", va="center", weight="bold")
    files.text(1, -1, " prices", va="center", weight="bold")
    files.set(xlim=(-0.8, 1.8), ylim=(4.6, -1.6))
    files.set_title("Some links are wrong", fontsize=11)
    files.set_axis_off()

    ends = np.array([40.0, 160.0])
    scatter.plot(area[~is_wrong], price[~is_wrong], ".", color="0.7", ms=3)
    scatter.plot(area[is_wrong], price[is_wrong], "x", color=ORANGE, ms=3, alpha=0.6)
    for own, name, colour in ((fit, "corrected", BLUE), (fit.plain, "plain fit", ORANGE)):
        scatter.plot(ends, own.predict(ends), color=colour, lw=2)
        label = f"{name}:\nslope {own.coef[0]:.1f}"
        side = "center" if own is fit else "top"
        scatter.text(163, own.predict(ends)[1], label, color=colour, va=side, fontsize=9)
    scatter.set(
        xlim=(35, 187),
        ylim=(90, 410),
        xticks=[40, 80, 120, 160],
        xlabel="area (m²)",
        ylabel="price",
    )
    scatter.set_title("They flatten the true slope of 2 (synthetic)", fontsize=11)
    scatter.spines[["top", "right"]].set_visible(False)
    return figure


def sensitivity(folder: Path) -> Figure:
    """The plot of docs/results.md, with the letters that the page explains."""
    linked = pd.read_csv(folder / "linked.csv")
    fit = unshuffle.fit_formula("pressure ~ age", linked, mismatch_rate=(0.15, 0.25))
    curve = fit.sensitivity(parameter="mismatch rate")
    figure = fit.plot(sensitivity=curve)
    figure.set_size_inches(7.6, 4.4)
    intervals, by_rate = figure.axes[-2:]
    slopes = curve.estimates[:, -1, 0]
    marks = {
        "A": (intervals, (fit.coef[0], 0), (-6, 22)),
        "B": (intervals, (fit.plain.coef[0], -1), (-6, -28)),
        "C": (by_rate, (curve.levels[0], slopes[0]), (10, 32)),
        "D": (by_rate, (0.2, np.interp(0.2, curve.levels, slopes)), (-4, 36)),
        "E": (by_rate, (curve.levels[-1], slopes[-1]), (-18, -42)),
    }
    for letter, (panel, point, offset) in marks.items():
        box, arrow = {"boxstyle": "circle", "fc": "white"}, {"arrowstyle": "->"}
        panel.annotate(
            letter, point, offset, textcoords="offset points", bbox=box, arrowprops=arrow
        )
    return figure


def cohort(folder: Path) -> Figure:
    """The plot that the command of docs/cohort.md saves."""
    members, deaths = (pd.read_csv(folder / f"{name}.csv") for name in ("cohort", "deaths"))
    linked = members.merge(deaths, how="left")
    linked = linked.assign(died=linked["days"].notna(), days=linked["days"].fillna(3000))
    known = {"reviewed": "review", "missed_rate": (0.05, 0.15), "follow_up": 3000}
    formula = "Surv(days, died) ~ I(age / 10) + sex + log(kappa)"
    return unshuffle.fit_formula(formula, linked, register=True, **known).plot()


def content(figure: Figure) -> str:
    """A figure's words and where its lines lie. Unlike its pixels, they do not depend on fonts."""
    words = [text.get_text() for legend in figure.legends for text in legend.texts]
    for panel in figure.axes:
        words += [panel.get_title(), panel.get_xlabel(), panel.get_ylabel()]
        words += [text.get_text() for text in panel.texts]
        for line in panel.lines:
            words += [f"{each:.4f}" for each in np.quantile(line.get_xydata(), [0, 1], axis=0).flat]
    return " ".join(words)


def draw_all(examples: Path, images: Path) -> None:
    """`examples` holds the files of `unshuffle demo survey` and `unshuffle demo cohort`."""
    with warnings.catch_warnings(action="ignore", category=unshuffle.IdentificationWarning):
        figures = {
            "problem": problem(),
            "sensitivity": sensitivity(examples),
            "cohort": cohort(examples),
        }
        for name, figure in figures.items():
            figure.savefig(
                images / f"{name}.png", dpi=130, metadata={"Description": content(figure)}
            )
