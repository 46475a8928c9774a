"""The replication's pieces that need no Snakemake run."""

import numpy as np
import pytest

from unshuffle.replication.datasets.prepare import left_singular_vectors, round_half_away
from unshuffle.replication.datasets.recipes import far_from_moving_median
from unshuffle.replication.experiments.synthetic import draw_instance
from unshuffle.replication.present.grid import Grid
from unshuffle.replication.present.published import judge
from unshuffle.replication.records.links import VerdictRule
from unshuffle.replication.records.results import Summary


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
    summary = mean and Summary(mean=mean, sd=sd)
    assert judge(summary, published, VerdictRule(tolerance=0.02, deviations=3)) == verdict


def test_text_stays_text_in_every_form_of_a_table(tmp_path):
    grid = Grid.of_text("t", ["a"], [[r"\input{x} $\bad$ <b>|5%_"]], [])
    assert (
        r"\textbackslash{}input\{x\} \$\textbackslash{}bad\$ "
        r"\textless{}b\textgreater{}\textbar{}5\%\_" in grid.latex()
    )
    assert r"\\input{x} \$\\bad\$ \<b\>\|5%\_" in grid.markdown()
    grid.draw().savefig(tmp_path / "table.pdf")
