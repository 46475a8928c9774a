"""Pictures of a fit."""

from pathlib import Path

import numpy as np

from unshuffle.result import Fit, interval
from unshuffle.text import printable

PLOT_FORMATS = (".png", ".pdf", ".svg")


def write_plot(path: Path, suffix: str, fit: Fit, naive: Fit) -> None:
    """Plot each response's coefficients beside the naive ones, a scale for each term."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    names, estimates, errors = fit.terms()
    size = (2 + 3.5 * estimates.shape[1], 1 + 0.6 * len(names))
    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.subplots(*estimates.shape, squeeze=False)
        for (row, column), axis in np.ndenumerate(axes):
            own = fit.method if errors is None else f"{fit.method}, 95% interval"
            if errors is not None:
                axis.plot(
                    interval(estimates[row, column], errors[row, column]), [0, 0], color="#0072B2"
                )
            axis.plot(estimates[row, column], 0, "o", color="#0072B2", label=own)
            axis.plot(naive.terms()[1][row, column], 0, "x", color="#D55E00", label="naive")
            axis.axvline(0, color="0.7", linewidth=0.8)
            axis.set_yticks([0], [printable(names[row])[:40] if column == 0 else ""])
            axis.tick_params(left=False, labelsize=8)
            axis.spines[["top", "right", "left"]].set_visible(False)
            if row == 0:
                axis.set_title(printable(fit.response_names[column])[:40])
        figure.legend(
            *axes[0, 0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=2,
            frameon=False,
        )
        figure.savefig(path, format=suffix[1:], dpi=130)
