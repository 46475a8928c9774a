"""The moment fit at a believed rate, with errors that carry the doubt about that rate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.linkage.base import Belief, Grounds, Hearing, Linkage, Observed
from unshuffle.linkage.partners import Partners
from unshuffle.methods.moments.regression import Regression, Solution
from unshuffle.methods.problem import DivergenceError, Estimate, Problem, Uncertainty

SHAPE_FREE = "which assume no shape of the noise"
RETREATS = (1.0, 0.85, 0.7, 0.5, 0.3, 0.0)
# With no blocks nothing is left to fit at the very top.
MOST_DOUBT = 0.95
EXPLODED = 10.0


def hear(problem: Problem, trusts_shape: bool, predictions: Floats | None = None) -> Hearing:
    signal, basis = problem.family.signal, problem.factors.basis
    if problem.offset is not None:
        basis = np.column_stack([basis, problem.offset])
    if problem.design_means is None or problem.offset is not None:
        basis = _centred_basis(basis)
    if predictions is not None:
        predictions = predictions - predictions.mean(axis=0)
    signal = signal - signal.mean(axis=0)
    observed = Observed(basis, signal, trusts_shape, predictions, problem.family.is_linear)
    return problem.linkage.hear(observed)


@dataclass(frozen=True)
class Adjusted:
    regression: Regression
    belief: Belief
    partners: Partners
    solution: Solution

    @classmethod
    def at(cls, regression: Regression, belief: Belief, start: Floats | None = None) -> Self:
        """Solve at the believed doubt; or at less, if no finite coefficients fit that much."""
        linkage = belief.linkage
        if not regression.family.is_linear and belief.doubt == 1:
            _require_identified(regression, linkage)
        for retreat in RETREATS:
            doubt = retreat * belief.doubt
            try:
                partners = regression.partners(linkage, doubt, start)
                solution = regression.solve(partners, start)
                if start is None and len(partners.design) > len(regression.columns):
                    partners = regression.partners(linkage, doubt, solution.weights)
                    solution = regression.solve(partners, solution.weights)
                break
            except DivergenceError:
                if doubt == 0:
                    raise
        if retreat < 1:
            caution = (
                f"no finite coefficients fit the {linkage.parameter} of "
                f"{linkage.level(belief.doubt):.1%}, so the fit assumes {linkage.level(doubt):.1%} "
                "and may correct too little"
            )
            cautions = (*belief.cautions, caution)
            belief = replace(belief, doubt=doubt, low=min(belief.low, doubt), cautions=cautions)
        return cls(regression, belief, partners, solution)

    def moved(self, doubt: float) -> "Adjusted":
        if doubt == self.belief.doubt:
            return self
        return self.at(self.regression, replace(self.belief, doubt=doubt), self.solution.weights)

    def improved(self, belief: Belief, solution: Solution) -> "Adjusted":
        """Take a more efficient solution. The moments' response to the rate bounds its own."""
        improved = replace(self, belief=belief, solution=solution)
        improved.__dict__["swing"] = self.swing
        return improved

    @property
    def terms(self) -> Floats:
        return self.regression.to_terms @ (self.solution.weights + self.key_bias)

    @cached_property
    def key_bias(self) -> Floats:
        """Half of the most that keys could call for, if the regression does not allow for them."""
        regression, belief, weights = self.regression, self.belief, self.solution.weights
        half = np.zeros_like(weights)
        if regression.family.is_linear and not regression.has_context:
            pairs = zip(
                (regression.columns[:, : len(weights)] @ weights).T,
                regression.family.responses.T,
                strict=True,
            )
            factors = np.array([belief.linkage.flattening(*each, belief.doubt) for each in pairs])
            half[regression.slopes] = weights[regression.slopes] * (factors - 1) / 2
        return half

    @cached_property
    def sampling(self) -> Floats:
        """The covariance of the weights, were the rate known."""
        return self.solution.covariance(self.regression.family.is_linear)

    @cached_property
    def blind(self) -> Floats:
        """Projects on the directions that the equation does not see."""
        seen = self.solution.inverse @ self.solution.equation.information
        return np.eye(len(seen)) - seen

    @cached_property
    def swing(self) -> Floats:
        """How far one standard error of the rate moves the weights."""
        belief = self.belief
        if belief.error == 0 or belief.grounds.is_assumed:
            return np.zeros_like(self.solution.weights)
        low, high = max(belief.doubt - belief.error, 0), min(belief.doubt + belief.error, 1)
        difference = self.moved(high).solution.weights - self.moved(low).solution.weights
        return difference * belief.error / (high - low)

    def to_terms(self, covariance: Floats) -> Floats:
        matrix = self.regression.to_terms
        is_seen = np.abs(matrix @ self.blind).sum(axis=1) <= 1e-6 * np.abs(matrix).sum(axis=1)
        return self.regression.contrasts.masked(matrix @ covariance @ matrix.T, is_seen)

    def errors(self) -> Floats:
        return np.sqrt(np.einsum("kii->ik", self.to_terms(self.sampling)).clip(0))

    def uncertainty(self, rival: Floats | None = None) -> Uncertainty:
        """`rival` is how far the terms of another fit lie, which the intervals are to reach."""
        belief = self.belief
        if self.key_bias.any() or rival is not None:
            shift, errors = self.regression.to_terms @ self.key_bias, self.errors()
            covariance = self.to_terms(self.sampling + outer(self.key_bias / 1.96))
            scenarios = (shift, errors), (-shift, errors)
            if rival is None:
                return Uncertainty(covariance, scenarios=scenarios)
            covariance += outer(rival / (2 * 1.96))
            return Uncertainty(covariance, scenarios=(*scenarios, (rival, errors)))
        if not belief.grounds.is_assumed:
            return Uncertainty(self.to_terms(self.sampling + outer(self.swing)))
        high = max(min(belief.high, MOST_DOUBT), belief.doubt)
        fits = [self.moved(belief.low), self, self._furthest(high)]
        swing = (fits[-1].solution.weights - fits[0].solution.weights) / (2 * 1.96)
        ends = tuple((fit.terms - self.terms, fit.errors()) for fit in fits)
        return Uncertainty(self.to_terms(self.sampling + outer(swing)), scenarios=ends)

    def estimate(self, hearing: Hearing, reason: str) -> Estimate:
        regression, weights, problem = (
            self.regression,
            self.solution.weights,
            self.regression.problem,
        )
        predictions = regression.family.mean(regression.eta(regression.columns, weights))
        links = hearing.links(self.belief, predictions - predictions.mean(axis=0), problem.rng)
        return Estimate(
            self.terms[1:],
            links.pairing,
            self.solution.n_iter,
            details={"relied_on": "moments", "reason": reason},
            match_probability=links.match_probability,
            cautions=self._cautions(),
            uncertainty=self.uncertainty,
            pairing_probability=links.pairing_probability.copy,
            link_probability=links.link_probability,
            belief=self.belief,
            constant=weights[0] if regression.has_constant else 0.0,
        )

    def _furthest(self, doubt: float) -> "Adjusted":
        """Stop short of the rate at which a bounded mean cannot fit, and the errors explode."""
        own = np.einsum("kii->", self.sampling) * (1 - self.belief.doubt) ** 2
        while doubt > self.belief.doubt + 0.01:
            fit = self.moved(doubt)
            variance = np.einsum("kii->", fit.sampling) * (1 - fit.belief.doubt) ** 2
            if self.regression.family.is_linear or variance <= EXPLODED * own:
                return fit
            doubt = 0.9 * fit.belief.doubt
        return self.moved(doubt)

    def _cautions(self) -> tuple[str, ...]:
        cautions = self.belief.cautions
        if unseen := round(float(np.trace(self.blind))):
            cautions += (
                f"the data may not identify the coefficients: the links and the block means say "
                f"nothing about {unseen} of their directions",
            )
        if self.key_bias.any():
            cautions += (
                "the keys seem to predict both the response and the predictors, which can steepen "
                "the slopes: the estimate allows for half of the most that they could, and the "
                "intervals for all. Keys given as separate columns can be adjusted for instead",
            )
        if self.belief.grounds is Grounds.TRUST:
            cautions += (
                "the data cannot tell the mismatch rate, so the links are fitted as they are and "
                "the intervals span every rate that is possible: give a rate (mismatch_rate, "
                "--mismatch-rate) or a reviewed sample (reviewed, --reviewed)",
            )
        return cautions


def _require_identified(regression: Regression, linkage: Linkage) -> None:
    partners = regression.partners(linkage, 1.0)
    expected = partners.expect(partners.design)[:, regression.slopes]
    if np.linalg.eigvalsh(np.atleast_2d(np.cov(expected.T)))[0] < 1e-10:
        raise ValueError(
            f"the {regression.family.name} model cannot be identified: in a full shuffle only "
            "block means are known, and they do not determine every coefficient"
        )


def outer(columns: Floats) -> Floats:
    return np.einsum("ik,jk->kij", columns, columns)


def _centred_basis(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    kept = values > 1e-10 * np.sum(columns**2, axis=0).max()
    return centred @ (vectors[:, kept] / np.sqrt(values[kept]))
