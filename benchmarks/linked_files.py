"""The default fit on a real linker's errors, and on real tables with many responses."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from shared.cases import error
from shared.printing import print_table

import unshuffle
from unshuffle.numerics.blocks import Blocks


def catalogues(folder: Path) -> Iterator[list[str]]:
    table = pd.read_csv(folder / "catalogues.csv")
    design, responses = table["log_price_a"], table["log_price_b"]
    for name, slope in (("the true links", table["log_price_b_true"]), ("naive", responses)):
        yield [name, f"{np.polyfit(design, slope, 1)[0]:.3f}", "", ""]
    for name, known in {
        "no rate given": {},
        "the rate given": {"mismatch_rate": 1 - table["correct"].mean()},
        "with two link scores": {"link_scores": table[["similarity", "margin"]]},
    }.items():
        fit = unshuffle.fit(design, responses, **known)
        interval = "{:.3f} to {:.3f}".format(*fit.conf_int()[0])
        yield [name, f"{fit.coef[0]:.3f}", interval, "; ".join(each[:45] for each in fit.cautions)]


def many_responses(folder: Path) -> Iterator[list[str]]:
    """The design is the features' leading principal components, standardised."""
    for name, width, rank, block in (("wq.csv", 14, 16, None), ("oes10.csv", 16, 20, 8)):
        table = pd.read_csv(folder / name).to_numpy(float)
        features, responses, n_rows = table[:, :-width], table[:, -width:], len(table)
        standard = (features - features.mean(axis=0)) / features.std(axis=0)
        design = np.linalg.svd(standard, full_matrices=False)[0][:, :rank] * np.sqrt(n_rows)
        target, results = design.T @ responses / n_rows, []
        for seed, key in enumerate(features.T[5::29][:10] if block else [None]):
            labels, pairing = None, np.arange(n_rows)
            if block:
                labels = np.argsort(np.argsort(key)) // block
                pairing = Blocks.from_labels(labels, n_rows).shuffle(np.random.default_rng(seed))
            fits = [
                unshuffle.fit(design, responses[pairing], labels, method)
                for method in ("naive", "altmin-r" if block else "altmin-k", "soft-em")
            ]
            low, high = np.moveaxis(fits[-1].conf_int(), -1, 0)
            covered = np.mean((low <= target) & (target <= high))
            results.append([*(error(design, fit.coef, target) for fit in fits), covered])
        *errors, covered = np.mean(results, axis=0)
        links = f"blocks of {block}, by each of 10 features" if block else "no wrong link"
        yield [name, links, *(f"{each:.3f}" for each in errors), f"{covered:.1%}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds catalogues.csv, wq.csv and oes10.csv")
    folder = parser.parse_args().folder
    print_table(["catalogues", "slope", "95% interval", "caution"], catalogues(folder))
    header = ["data", "links", "naive", "AltMin", "default", "slopes covered"]
    print_table(header, many_responses(folder))
