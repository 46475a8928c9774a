"""A finished fit: its estimate, and on demand its uncertainty, its scenarios and its links."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unshuffle.inference.assess import Assessor
from unshuffle.inference.assumptions import Assessment, Assumption, Source
from unshuffle.inference.combination import Combination, Likelihood, Trust
from unshuffle.inference.false_events import register_links
from unshuffle.inference.freedom import Freedom
from unshuffle.inference.key_effect import KEY_EFFECT
from unshuffle.inference.moments import Moments
from unshuffle.inference.partners import find_partners, rank_evidence
from unshuffle.inference.regression import Regression
from unshuffle.inference.relinking import Links, density_ratios, relink, updated_chances
from unshuffle.inference.signal import observed
from unshuffle.inference.variance import outer
from unshuffle.inference.whole_shuffle import no_signal_cautions
from unshuffle.linkage.base import Range, Scenario, TwoFiles
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Floats
from unshuffle.options.spelling import named

# The share of the slopes that the keys' effect must be able to move, to draw a caution.
KEY_CAUTION = 0.05
# So small a change of the rate is not worth another fit.
SAME_RATE = 0.005


class Uncertainty(NamedTuple):
    """Of the intercept and the d slopes. An interval spans those of all the scenarios."""

    covariance: Floats  # (m, 1 + d, 1 + d), with the spread of the scenarios
    shifts: Floats  # (scenarios, 1 + d, m): from the estimate to each scenario's
    covariances: Floats  # (scenarios, m, 1 + d, 1 + d)
    freedom: Freedom  # of Student's t, for each term
    has_roots: bool = True  # whether every scenario's equation was solved


class Analysis:
    def __init__(
        self,
        assessor: Assessor,
        assessment: Assessment,
        moments: Moments,
        seed: int,
        combination: Combination | None = None,
    ) -> None:
        self.regression = regression = assessment.regression
        self._assessor, self._seed, self.combination = assessor, seed, combination
        self.moments, self.balance = moments, assessor.balance
        assumptions = assessment.assumptions + ([KEY_EFFECT] if moments.key_bias.any() else [])
        self.assessment = replace(assessment, assumptions=assumptions)
        self.coef = moments.coef if combination is None else combination.coef
        self.likelihood_weight = 0.0 if combination is None else combination.weight
        if self.moments.blind.any() and not regression.family.is_linear:
            raise ValueError(
                f"the {regression.family.name} model cannot be identified: in a full shuffle only "
                "block means are known, and they do not determine every coefficient"
            )

    @property
    def cautions(self) -> tuple[str, ...]:
        cautions = self.assessment.cautions + self._key_cautions() + self._signal_cautions()
        if not self.moments.solution.converged:
            cautions += (
                "no finite coefficients fit the data under these assumptions, which may ask for "
                "too large a correction. The estimate is a few steps from the fit on the links as "
                f"they are, and may correct too little; see {named('sensitivity')}",
            )
        if self.combination is None and (unseen := round(np.trace(self.moments.blind))):
            cautions += (
                "the data may not identify the coefficients: the links and the block means say "
                f"nothing about {unseen} of their directions",
            )
        return cautions

    @cached_property
    def uncertainty(self) -> Uncertainty:
        moments, combination = self.moments, self.combination
        passed = np.eye(len(self.coef)) if combination is None else combination.passed_on
        learnt = passed @ moments.from_nuisances @ passed.T
        own, has_roots = self._at({})[2] + learnt, True
        shifts, covariances, freedom = [0 * self.coef], [own], self.freedom
        for fit, coef, covariance in self._spanned():
            if fit is not moments:  # the scenario with the fewest degrees of freedom lends them
                other = fit.units.freedom(self.regression.coordinates.to_terms)
                freedom = max(freedom, other, key=lambda own: np.nansum(1 / own.each.clip(1)))
            shifts.append(coef - self.coef)
            covariances.append(covariance + learnt)
            has_roots &= fit.solution.converged
        ends = shifts[1 : 1 + len(self.assessment.scenarios())]
        corners = np.array(ends) - np.mean(ends, axis=0)
        spread = np.mean([outer(each) for each in corners], axis=0) / 1.96**2
        return Uncertainty(
            self._of_terms(own + spread, moments),
            self.regression.coordinates.to_terms @ np.array(shifts),
            self._of_terms(np.array(covariances), moments),
            freedom,
            has_roots,
        )

    @cached_property
    def freedom(self) -> Freedom:
        return self.moments.units.freedom(self.regression.coordinates.to_terms)

    def vary(self, assumption: Assumption, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The terms at each value, NaN with no root; their errors; their degrees of freedom."""
        coordinates, terms, errors, freedom = self.regression.coordinates, [], [], []
        for value in values:
            fit, coef, covariance = self._at({assumption.field: value})
            terms.append(coordinates.to_terms @ coef * (1 if fit.solution.converged else np.nan))
            covariance = self._of_terms(covariance, fit)
            errors.append(np.sqrt(np.einsum("kii->ik", covariance).clip(0)))
            freedom.append(fit.units.freedom(coordinates.to_terms).each[:, None])
        return np.array(terms), np.where(np.isnan(terms), np.nan, errors), np.array(freedom)

    def as_two_files(self, linkage: TwoFiles | None) -> "Analysis":
        """Equal blocks are fitted as one shuffled table, but what is in doubt is their overlap."""
        if linkage is None or linkage is self.regression.linkage:
            return self
        regression = replace(self.regression, linkage=linkage, scenario=Scenario())
        return by_moments(Assessor(regression), self._seed)

    def mismatch_rate(self) -> tuple[float, tuple[float, float]]:
        """One table's expected share of wrong links, and the shares that are allowed."""
        linkage, main = self.regression.linkage, self.assessment.assumptions[0]
        assert isinstance(linkage, LinkedRows)
        if self.regression.study.register is not None:
            least, most = main.allowed or (main.low, main.high)
            return main.value, (least, most)
        rate = linkage.rate(main.value)
        if main.source is Source.BOUND:  # that already bounds the share in these very rows
            low, high = linkage.rate(main.low), linkage.rate(main.high)
        else:
            low, high = linkage.rate_interval(main.allowed or Range(main.low, main.high))
        return rate, (min(low, rate), max(high, rate))

    @property
    def found_rate(self) -> float | None:
        """The share of wrong links that a likelihood learnt, if any did."""
        return None if self.combination is None else self.combination.likelihood.found_rate

    @property
    def rests_on_likelihood(self) -> bool:
        """Whether the likelihood counts for more than the moments even at its largest bias."""
        return self.combination is not None and self.combination.prevalence > 0

    @cached_property
    def links(self) -> Links:
        if self.combination is not None and self.rests_on_likelihood:
            return self.combination.likelihood.links()
        regression, linkage = self.regression, self.regression.linkage
        if regression.study.register is not None:
            return register_links(regression, regression.study.register)
        signal = observed(regression)[1]
        predictions = regression.family.mean(regression.predictions(self.coef))
        predictions = predictions - predictions.mean(axis=0)
        if isinstance(linkage, TwoFiles):
            evidence = rank_evidence(linkage, regression.scenario, signal, predictions)
            return find_partners(linkage, regression.scenario, evidence, self._seed)
        assert isinstance(linkage, LinkedRows) and self._assessor.rate is not None
        wrong = linkage.chances.at(regression.scenario.mismatch)
        if wrong.any():
            within = self._assessor.rate.within
            ratios = density_ratios(within, linkage.at_random(regression.scenario))
            wrong = updated_chances(wrong, ratios)
        return relink(signal, predictions, 1 - wrong, linkage.blocks)

    def _at(self, scenario: dict[str, float]) -> tuple[Moments, Floats, Floats]:
        """Under a scenario: the moments, the estimate, and its covariance from the rows."""
        changes = {name: value for name, value in scenario.items() if name != KEY_EFFECT.field}
        fit = self.moments.at(**changes)
        coef = fit.coef - scenario.get(KEY_EFFECT.field, 0.0) * self.moments.key_bias @ fit.coef
        if self.combination is None or scenario.get("mismatch") == 0:
            return fit, coef, fit.sampling
        return fit, *self.combination.at(fit, coef)

    def _spanned(self) -> Iterator[tuple[Moments, Floats, Floats]]:
        """The fit under each scenario. One with no root can lie nearer to the estimate than the
        levels before it, so the sensitivity table's allowed levels then follow."""
        has_roots = True
        for own in map(self._at, self.assessment.scenarios()):
            has_roots &= own[0].solution.converged
            yield own
        for each in () if has_roots else self.assessment.assumptions:
            for value in each.grid[(each.low < each.grid) & (each.grid < each.high)]:
                if (own := self._at({each.field: value}))[0].solution.converged:
                    yield own

    def _of_terms(self, covariance: Floats, fit: Moments) -> Floats:
        coordinates, blind = self.regression.coordinates, fit.blind * (self.combination is None)
        lacks_error = fit.units.lacks_error(coordinates.to_terms)
        return coordinates.covariance(covariance, blind, lacks_error)

    def _signal_cautions(self) -> tuple[str, ...]:
        """With no rate, links that show no signal may as well be fully shuffled."""
        evidence, combination = self._assessor.rate, self.combination
        if evidence is None or (combination is not None and combination.likelihood.is_paired):
            return ()
        source = self.assessment.assumptions[0].source
        is_unknown = source in (Source.BOUND, Source.BLOCKS)
        # Without a likelihood, the moments say themselves where a full shuffle leaves them blind.
        is_unknown |= source is Source.SHUFFLE and combination is not None
        return no_signal_cautions(evidence.within) if is_unknown else ()

    def _key_cautions(self) -> tuple[str, ...]:
        shift = KEY_EFFECT.high * self.moments.key_bias @ self.coef
        if self.combination is not None:
            shift -= self.combination.cautious_weights @ shift
        slopes = self.coef[self.regression.coordinates.slopes]
        if np.linalg.norm(shift) <= KEY_CAUTION * np.linalg.norm(slopes):
            return ()
        return (
            "the keys seem to predict the predictors. If they also affect the response on their "
            "own, the slopes are too steep. The data cannot tell, so the intervals allow for it. "
            "Keys that are given as separate columns are adjusted for instead",
        )


def with_likelihood(
    assessor: Assessor,
    assessment: Assessment,
    moments: Moments,
    likelihood: Likelihood,
    trust: Trust,
    seed: int,
) -> Analysis:
    """As far as the likelihood prevails, a rate that it learnt replaces the bound's, and rules out
    lower ones."""
    combination, linkage = Combination(moments, likelihood, trust), moments.regression.linkage
    if likelihood.found_rate is not None and isinstance(linkage, LinkedRows):
        main, *others = assessment.assumptions
        found = min(likelihood.found_rate / linkage.rate(1.0), 1.0)
        value = main.value + combination.prevalence * (found - main.value)
        low = main.low + combination.prevalence * (found - main.low)
        if abs(value - main.value) > SAME_RATE:
            moments = Moments(moments.regression.at(mismatch=value))
            combination = Combination(moments, likelihood, trust)
            main = main._replace(value=value, high=max(main.high, value))
        assumptions = [main._replace(low=min(low, main.value)), *others]
        assessment = replace(assessment, regression=moments.regression, assumptions=assumptions)
    return Analysis(assessor, assessment, moments, seed, combination)


def believe_links(regression: Regression) -> Analysis:
    """The fit of someone who takes the likeliest links to be right."""
    assessor = Assessor(regression.as_linked())
    return by_moments(assessor, seed=0)


def by_moments(assessor: Assessor, seed: int) -> Analysis:
    assessment = assessor.assess()
    moments = Moments(assessment.regression, assessment.nuisances)
    return Analysis(assessor, assessment, moments, seed)
