"""The replication's pieces that need no Snakemake run."""

import json

import numpy as np
import pytest
import yaml
from support.paths import REPOSITORY

from unshuffle.replication.audit.chain import describe
from unshuffle.replication.config import check_config
from unshuffle.replication.plan import Plan
from unshuffle.replication.prepare import left_singular_vectors, round_half_away
from unshuffle.replication.present.grid import Grid
from unshuffle.replication.present.table2 import inaccurate_solves
from unshuffle.replication.present.values import judge
from unshuffle.replication.recipes import far_from_moving_median
from unshuffle.replication.records import ReplicationError, read_record
from unshuffle.replication.synthetic import draw_instance

STORED = REPOSITORY / "tests" / "fixtures" / "record-format-1.json"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("sead", 1, r"unknown key 'sead' \(did you mean 'seed'"),
        ("table2.shuffles", 0, "table2.shuffles: 0 is less than"),
        ("table2.methods", ["altmin"], "table2.methods: unknown method 'altmin'"),
        ("table2.datasets", ["fpt"], "unknown dataset 'fpt'"),
        ("methods.rlus", {"tol": 1}, "methods.rlus: unknown option 'tol'"),
        ("methods.altmin-r.tol", "small", "methods.altmin-r: tol must be a number"),
        ("datasets.ftp.recipe", "pca", "unknown recipe 'pca'"),
        ("datasets.scm.options", {"features": [1, 2]}, "needs 'responses'"),
        ("datasets.ftp.rows.ftp", {"feature": 2}, "'nearest' is a required property"),
        ("datasets.scm.rows.ftp", {"feature": 2, "nearest": 1}, "two rows are named 'ftp'"),
        ("datasets.ftp.file", "../up.csv", "datasets.ftp.file"),
        ("figure3.panels.d.x", [201], "figure3.panels.d: n = 200"),
        ("require_all", "perhaps", "require_all: 'perhaps'"),
    ],
)
def test_a_wrong_key_or_value_is_named(key, value, message):
    config = inner = yaml.safe_load((REPOSITORY / "config.yaml").read_text())
    *parents, last = key.split(".")
    for parent in parents:
        inner = inner[parent]
    inner[last] = value
    with pytest.raises(ReplicationError, match=message):
        check_config(config, REPOSITORY / "workflow" / "schemas" / "config.schema.yaml")


def test_a_configuration_of_release_0_1_still_plans_its_experiments():
    config = yaml.safe_load((STORED.parent / "config-0.1.yaml").read_text())
    check_config(config, REPOSITORY / "workflow" / "schemas" / "config.schema.yaml")
    assert Plan(config).experiments["figure3/b/altmin-k"]["options"] == {
        "max_iter": 50,
        "tol": 0.01,
    }


def test_halves_round_away_from_zero():
    assert round_half_away(np.array([-2.5, -0.5, -0.4, 0.5, 1.5, 2.5])).tolist() == [
        -3,
        -1,
        0,
        1,
        2,
        3,
    ]


def test_the_moving_median_filter_equals_a_plain_loop():
    values = np.random.default_rng(0).standard_t(2, (200, 2))
    expected = []
    for row in range(200):
        window = values[max(0, row - 16) : row + 16]
        median = np.median(window, axis=0)
        expected.append(
            np.any(
                np.abs(values[row] - median)
                > 3 * 1.4826 * np.median(np.abs(window - median), axis=0)
            )
        )
    assert far_from_moving_median(values, 32, 3).tolist() == expected
    assert 0 < sum(expected) < 100


def test_directions_beyond_the_rank_do_not_depend_on_rounding():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(50, 3)) @ rng.normal(size=(3, 5))
    (first, rank), (second, _) = (
        left_singular_vectors(each, 5, "seeded") for each in (features, features[:, ::-1])
    )
    assert rank == 3
    np.testing.assert_allclose(np.abs(first.T @ second), np.eye(5), atol=1e-9)


def test_synthetic_instances_have_the_stated_noise_and_shuffle():
    instance = draw_instance(0, n=1000, d=20, m=50, snr=100, k=300)
    noise = instance.responses - (instance.design @ instance.coef)[instance.pairing]
    assert np.sum(instance.coef**2) / (50 * noise.var()) == pytest.approx(100, rel=0.03)
    assert 294 <= np.sum(instance.pairing != np.arange(1000)) <= 300


@pytest.mark.parametrize(
    ("mean", "sd", "published", "verdict"),
    [
        (0.5, 0.01, 0.549, "reproduced"),
        (0.5, 0.01, 0.551, "differs"),
        (0.5, 0, None, "unpublished"),
        (None, None, 0.5, "not run"),
    ],
)
def test_verdicts(mean, sd, published, verdict):
    assert judge(mean, sd, published, {"tolerance": 0.02, "deviations": 3}) == verdict


def test_text_stays_text_in_every_form_of_a_table(tmp_path):
    grid = Grid.of_text("t", ["a"], [[r"\input{x} $\bad$ <b>|5%_"]], [])
    assert (
        r"\textbackslash{}input\{x\} \$\textbackslash{}bad\$ "
        r"\textless{}b\textgreater{}\textbar{}5\%\_" in grid.latex()
    )
    assert r"\\input{x} \$\\bad\$ \<b\>\|5%\_" in grid.markdown()
    grid.draw().savefig(tmp_path / "table.pdf")


def test_a_record_of_format_1_still_opens():
    record = read_record(STORED)
    assert record["format_version"] == 1
    assert "feature 2 to the nearest 100" in describe(record, "path")


def test_a_record_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "later.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(ReplicationError, match=r"format version 99.*upgrade"):
        read_record(tmp_path / "later.json")


def test_an_inaccurate_solve_reaches_the_reader():
    record = read_record(STORED)
    assert inaccurate_solves(record) == ""
    record["points"][0]["runs"][0]["details"]["solver_status"] = "optimal_inaccurate"
    assert "1 of 2 runs" in inaccurate_solves(record)
    assert "1 optimal_inaccurate" in describe(record, "path")
