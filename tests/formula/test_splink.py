"""Real splink, on a real panel's corrupted keys."""

import runpy

import numpy as np
import pandas as pd
import pytest
from support.paths import REPOSITORY

import unshuffle

BENCHMARK = runpy.run_path(str(REPOSITORY / "benchmarks" / "splink_links.py"))


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("splink")
    return folder, *BENCHMARK["write_files"](folder)


def test_the_posterior_finds_more_true_pairs_than_splinks_best_links(linked, cli, monkeypatch):
    folder, waves, candidates = linked
    monkeypatch.chdir(folder)
    flags = ["--links", "predictions.parquet", "--formula", "later_wage ~ ln_wage"]
    assert cli("fit", "earlier.csv", "later.csv", *flags, "--pairs", "pairs.csv")[0] == 0
    best = BENCHMARK["best_links"](candidates)
    theirs = (waves.truth.reindex(best.index) == best).sum()
    assert theirs < 0.85 * len(best)
    pairs = pd.read_csv("pairs.csv").query("best == 1")
    # A record's unique_id is its position, and the first is in row 2.
    ours = waves.truth.reindex(pairs["response_row"] - 2).to_numpy() == pairs["predictor_row"] - 2
    assert ours.sum() > 1.3 * theirs


def test_either_source_order_and_either_measure_give_the_same_links(linked):
    _, waves, candidates = linked
    swap = {"_l": "_r", "_r": "_l"}
    mirrored = candidates.rename(columns=lambda name: name[:-2] + swap.get(name[-2:], name[-2:]))
    best = BENCHMARK["best_links"](candidates)
    for links in (candidates, mirrored.drop(columns="match_probability")):
        fit = unshuffle.fit_formula(
            "later_wage ~ ln_wage", waves.earlier, waves.later, links=links, method="naive"
        )
        assert np.mean(fit.pairing[best.index] == best) > 0.9
