"""Settle everything that a regression takes for granted, for any linkage and study."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from unshuffle.inference.assumptions import STEP, Assessment, Nuisance, stated_share
from unshuffle.inference.both_records import learn_tilt
from unshuffle.inference.false_events import assess_register, review_cautions
from unshuffle.inference.overlap import assess_blocks, assess_candidates
from unshuffle.inference.rate import RateEvidence
from unshuffle.inference.regression import Regression
from unshuffle.inference.sample import lists_pairs
from unshuffle.inference.unlinked import Balance, LinkedModel
from unshuffle.linkage.candidates import Candidates
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.unequal_blocks import UnequalBlocks


class Assessor:
    def __init__(self, regression: Regression) -> None:
        study, self._linked_model = regression.study, None
        if study.unlinked is not None:
            self._linked_model = LinkedModel(study.unlinked, regression.n_responses)
            regression = self._linked_model.weighted(regression)
        if study.missed_rate is not None:
            regression = regression.at(missed_rate=study.missed_rate.middle)
        self._regression, self.rate = regression, None
        if isinstance(regression.linkage, LinkedRows):
            self.rate = RateEvidence(regression)

    @cached_property
    def balance(self) -> Balance | None:
        return None if self._linked_model is None else self._linked_model.balance()

    def assess(self) -> Assessment:
        own = self._assess_links()
        regression, study = own.regression, own.regression.study
        assumptions, nuisances = list(own.assumptions), list(own.nuisances)
        if study.missed_rate is not None:
            assumptions.append(stated_share("missed_rate", study.missed_rate))
        if self._linked_model is not None:
            nuisances += self._linked_model.nuisances(regression)
        if study.split is not None and not lists_pairs(regression):
            nuisances += _tilt_nuisances(regression)
        cautions = own.cautions + review_cautions(regression)
        cautions += () if self.balance is None else self.balance.cautions
        return replace(own, assumptions=assumptions, nuisances=nuisances, cautions=cautions)

    def _assess_links(self) -> Assessment:
        linkage = self._regression.linkage
        if (register := self._regression.study.register) is not None:
            return assess_register(self._regression, register)
        if isinstance(linkage, Candidates):
            return assess_candidates(self._regression, linkage)
        if isinstance(linkage, UnequalBlocks):
            return assess_blocks(self._regression, linkage)
        assert self.rate is not None
        return self.rate.assess()


def _tilt_nuisances(regression: Regression) -> list[Nuisance]:
    split = regression.study.split
    assert split is not None
    slopes, influence = learn_tilt(split, regression.linkage.prior(regression.scenario))
    errors = np.linalg.norm(influence, axis=0) + 1e-300
    nuisances = []
    for step, own in zip(np.diag(STEP * errors), (influence / errors).T, strict=True):
        moved = split._replace(tilt=slopes + step.reshape(slopes.shape))
        study = replace(regression.study, split=moved)
        nuisances.append(Nuisance(replace(regression, study=study), own))
    return nuisances
