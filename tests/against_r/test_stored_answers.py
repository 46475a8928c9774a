"""Estimates, errors, degrees of freedom and tests equal those that R gave for seeded designs."""

import json

import pytest
from against_r.compare import STORED, Case, differences, too_large

ANSWERS = json.loads(STORED.read_text())["answers"]


@pytest.mark.parametrize("seed", ANSWERS)
def test_the_answers_equal_rs(seed):
    assert too_large(differences(Case.of(int(seed)), ANSWERS[seed])) == {}


def test_the_stored_designs_have_every_feature_and_lack_it():
    for values in zip(*(Case.of(int(seed)) for seed in ANSWERS), strict=True):
        assert len(set(values)) > 1
