"""A finished fit: its estimate, and on demand its uncertainty, its scenarios and its links."""

from dataclasses import astuple, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unshuffle import tuning
from unshuffle.inference.assess import Assessor
from unshuffle.inference.assumptions import Assessment, Assumption, observed
from unshuffle.inference.combination import Combination, Likelihood
from unshuffle.inference.key_effect import KEY_EFFECT, key_bias
from unshuffle.inference.moments import Moments
from unshuffle.inference.partners import find_partners, rank_evidence
from unshuffle.inference.regression import Regression
from unshuffle.inference.relinking import Links, relink, updated_chances
from unshuffle.inference.variance import outer
from unshuffle.inference.worth import doubt_of
from unshuffle.linkage.base import Scenario, TwoFiles
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Floats

SAME_ERRORS = 0.005


class Uncertainty(NamedTuple):
    """Of the intercept and the d slopes. An interval spans those of all the scenarios."""

    covariance: Floats  # (m, 1 + d, 1 + d), with the spread of the scenarios
    shifts: Floats  # (scenarios, 1 + d, m): from the estimate to each scenario's
    covariances: Floats  # (scenarios, m, 1 + d, 1 + d)
    freedom: float  # of Student's t; infinite without clusters


class Analysis:
    def __init__(
        self,
        assessor: Assessor,
        assessment: Assessment,
        moments: Moments,
        seed: int,
        likelihood: Likelihood | None = None,
        share: float = 0.0,
    ) -> None:
        self.regression = regression = assessment.regression
        self._assessor, self._seed, self._likelihood = assessor, seed, likelihood
        self._key_bias, self.balance = key_bias(regression), assessor.balance
        if self._key_bias.any():
            assessment = replace(assessment, assumptions=[*assessment.assumptions, KEY_EFFECT])
        self.assessment, self.moments = assessment, moments
        self._combination, self.coef, self.likelihood_weight = None, self.moments.coef, 0.0
        if likelihood is not None:
            doubt = doubt_of(assessment)
            self._combination = Combination(self.moments, likelihood, self._key_bias, doubt, share)
            self.coef, self.likelihood_weight = self._combination.coef, self._combination.weight
        if self.moments.blind.any() and not regression.family.is_linear:
            raise ValueError(
                f"the {regression.family.name} model cannot be identified: in a full shuffle only "
                "block means are known, and they do not determine every coefficient"
            )
        # The clusters are checked now, and not when the errors are first asked for.
        if not regression.study.is_simple:
            _ = self.moments.units

    @property
    def cautions(self) -> tuple[str, ...]:
        cautions = self.assessment.cautions + self._key_cautions()
        if not self.moments.solution.converged and self.likelihood_weight < 0.5:
            cautions += (
                "no finite coefficients fit the data under these assumptions, which may ask for "
                "too large a correction. The estimate is a few steps from the fit on the links as "
                "they are, and may correct too little; see sensitivity (--sensitivity)",
            )
        if self._combination is None and (unseen := round(np.trace(self.moments.blind))):
            cautions += (
                "the data may not identify the coefficients: the links and the block means say "
                f"nothing about {unseen} of their directions",
            )
        return cautions

    @cached_property
    def uncertainty(self) -> Uncertainty:
        moments, combination = self.moments, self._combination
        passed = np.eye(len(self.coef)) if combination is None else combination.passed_on
        own = moments.sampling if combination is None else combination.covariance
        own = own + passed @ moments.from_nuisances @ passed.T
        shifts, covariances, fits = [0 * self.coef], [own], dict[object, tuple[Floats, Floats]]()
        for scenario in self.assessment.scenarios():
            key_effect, key = scenario.pop("key_effect", 0.0), tuple(scenario.values())
            if key not in fits:
                fits[key] = self._moved(moments.at(**scenario), own, passed)
            coef, covariance = fits[key]
            shifts.append(passed @ (coef - key_effect * self._key_bias @ coef - moments.coef))
            covariances.append(covariance)
        corners = np.array(shifts[1:]) - np.mean(shifts[1:], axis=0)
        spread = np.mean([outer(each) for each in corners], axis=0) / 1.96**2
        blind = moments.blind * (combination is None)
        coordinates = self.regression.coordinates
        return Uncertainty(
            coordinates.covariance(own + spread, blind),
            coordinates.to_terms @ np.array(shifts),
            coordinates.covariance(np.array(covariances), blind),
            moments.units.freedom,
        )

    def vary(self, assumption: Assumption, values: Floats) -> tuple[Floats, Floats]:
        """The moments' terms at each value, and their standard errors; NaN with no root."""
        coordinates, terms, errors = self.regression.coordinates, [], []
        for value in values:
            scenario = {assumption.field: value}
            key_effect, fit = scenario.pop("key_effect", 0.0), self.moments.at(**scenario)
            coef = fit.coef - key_effect * self._key_bias @ fit.coef
            terms.append(coordinates.to_terms @ coef * (1 if fit.solution.converged else np.nan))
            covariance = coordinates.covariance(fit.sampling, fit.blind)
            errors.append(np.sqrt(np.einsum("kii->ik", covariance).clip(0)))
        return np.array(terms), np.where(np.isnan(terms), np.nan, errors)

    def as_two_files(self, linkage: TwoFiles | None) -> "Analysis":
        """Equal blocks are fitted as one shuffled table, but what is in doubt is their overlap."""
        if linkage is None or linkage is self.regression.linkage:
            return self
        regression = replace(self.regression, linkage=linkage, scenario=Scenario())
        return by_moments(Assessor(regression, trusts_shape=False), self._seed)

    def mismatch_rate(self) -> tuple[float, tuple[float, float]]:
        """One table's expected share of wrong links, and the shares that are allowed."""
        linkage, sampled = self.regression.linkage, self._sampled_links
        assert isinstance(linkage, LinkedRows) and self.assessment.rate_interval is not None
        rate = linkage.rate(self.regression.scenario.mismatch)
        if sampled and sampled.found_rate and sampled.match_probability is not None:
            rate = float(1 - sampled.match_probability.mean())
        low, high = self.assessment.rate_interval
        return rate, (min(low, rate), max(high, rate))

    @property
    def _sampled_links(self) -> Likelihood | None:
        """The likelihood, if its posterior is the better guide to single links."""
        likelihood = self._likelihood
        is_used = self.likelihood_weight > tuning.WEIGHT_FOR_LINKS
        return likelihood if likelihood is not None and likelihood.links and is_used else None

    @cached_property
    def links(self) -> Links:
        if (likelihood := self._sampled_links) is not None and likelihood.links is not None:
            return likelihood.links()
        regression, linkage = self.regression, self.regression.linkage
        signal = observed(regression)[1]
        predictions = regression.family.mean(regression.predictions(self.coef))
        predictions = predictions - predictions.mean(axis=0)
        if isinstance(linkage, TwoFiles):
            evidence = rank_evidence(linkage, regression.scenario, signal, predictions)
            return find_partners(linkage, regression.scenario, evidence, self._seed)
        assert isinstance(linkage, LinkedRows) and self._assessor.rate is not None
        wrong = linkage.chances.at(regression.scenario.mismatch)
        ratios = (
            self._assessor.rate.shape.ratios(linkage.at_random(regression.scenario))
            if wrong.any()
            else 1 + wrong
        )
        return relink(signal, predictions, updated_chances(wrong, ratios), linkage.blocks)

    def _moved(self, fit: Moments, own: Floats, passed: Floats) -> tuple[Floats, Floats]:
        """Another scenario's moments, and the estimate's covariance there."""
        # To save time: so small a change moves no standard error by 1%.
        change = np.subtract(*(astuple(each.regression.scenario) for each in (fit, self.moments)))
        if np.abs(change).max() <= SAME_ERRORS:
            return fit.coef, own
        if self._combination is None:
            return fit.coef, fit.sampling + fit.from_nuisances
        before, after = (
            np.einsum("kii->k", passed @ each.sampling @ passed.T) for each in (self.moments, fit)
        )
        growth = (after - before) / (np.einsum("kii->k", own) + 1e-300)
        return fit.coef, own * np.maximum(1 + growth, after / (before + 1e-300) * (growth < 0))[
            :, None, None
        ]

    def _key_cautions(self) -> tuple[str, ...]:
        shift = KEY_EFFECT.high * self._key_bias @ self.coef
        if self._combination is not None:
            shift -= self._combination.matrix @ shift
        slopes = self.coef[self.regression.coordinates.slopes]
        if np.linalg.norm(shift) <= tuning.KEY_CAUTION * np.linalg.norm(slopes):
            return ()
        return (
            "the keys seem to predict the predictors. If they also affect the response on their "
            "own, the slopes are too steep. The data cannot tell, so the intervals allow for it. "
            "Keys that are given as separate columns are adjusted for instead",
        )


def believe_links(regression: Regression) -> Analysis:
    """The fit of someone who takes the likeliest links to be right."""
    assessor = Assessor(regression.as_linked(), trusts_shape=False)
    return by_moments(assessor, seed=0)


def by_moments(assessor: Assessor, seed: int) -> Analysis:
    assessment = assessor.assess()
    moments = Moments(assessment.regression, assessment.nuisances)
    return Analysis(assessor, assessment, moments, seed)
