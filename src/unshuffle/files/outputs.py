"""The files that `unshuffle fit` writes."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from unshuffle.files.linked import Linked
from unshuffle.files.options import InputError
from unshuffle.result import Fit, interval
from unshuffle.text import printable

PLOT_FORMATS = (".png", ".pdf", ".svg")


def check_destination(path: Path, taken: Sequence[Path], suffixes: Collection[str] = ()) -> None:
    """Refuse, before any work is done, an output that could not or must not be written."""
    for other in taken:
        if path.resolve() == other.resolve() or (
            path.exists() and other.exists() and path.samefile(other)
        ):
            raise InputError(f"will not write {path}: that would overwrite {other}")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: there is no writable folder {path.parent}")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(suffixes)}")


def write_pairs(path: Path, suffix: str, linked: Linked, fit: Fit) -> None:
    """Write numbers only, so that nothing from the input can turn into a spreadsheet formula."""
    probability = fit.pairing_probability
    pairs = pd.DataFrame(
        {
            "response_row": linked.responses.index,
            "predictor_row": linked.design.index[fit.pairing],
            "probability": np.nan if probability is None else probability.round(4),
        }
    ).sort_values("response_row")
    with path.open("wb") as file:
        if suffix == ".xlsx":
            pairs.to_excel(file, index=False, engine="openpyxl")
        elif suffix == ".parquet":
            pairs.to_parquet(file, index=False)
        else:
            pairs.to_csv(file, index=False, sep="\t" if suffix == ".tsv" else ",")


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
