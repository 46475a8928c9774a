"""The default fit of two files with gaussian responses."""

from dataclasses import replace
from functools import partial

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.linkage.matchings import Evidence, Matchings
from unshuffle.linkage.two_files import TwoFiles
from unshuffle.methods.factors import Factors
from unshuffle.methods.moments.adjusted import Adjusted, hear
from unshuffle.methods.moments.regression import Regression
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.methods.soft_em import choice
from unshuffle.methods.soft_em.em import BATCH, Loop, Settings
from unshuffle.methods.soft_em.gibbs import Gibbs
from unshuffle.methods.soft_em.marginal import log_marginal
from unshuffle.methods.soft_em.model import Data, Draw, Expectation, Parameters
from unshuffle.methods.soft_em.noise import Noise
from unshuffle.methods.soft_em.selection import is_selective

# Under this share of accepted moves, the chain is helped to the best pairing.
FROZEN = 0.005
# With tails this heavy and this share of responses alone, the likelihood denies outliers a partner
# and steepens the slopes, unless R² is decisive.
HEAVY, MANY_ALONE = 10.0, 0.1


def fit(problem: Problem, linkage: TwoFiles, settings: Settings) -> Estimate:
    regression, hearing = Regression(problem), hear(problem, trusts_shape=True)
    moments, n_rows = Adjusted.at(regression, hearing.belief), len(problem.design)
    factors = Factors(problem.responses)
    whiten = factors.to_coef * np.sqrt(len(problem.responses))
    responses = problem.responses @ whiten
    unwhiten = responses.T @ problem.responses / len(responses)
    data = Data(regression.columns / np.sqrt(n_rows), responses, unwhiten, problem.blocks, False)
    weights = moments.solution.weights[: regression.size] @ whiten * np.sqrt(n_rows)
    if factors.rank == 0 or np.trace(moments.blind) > 0.5:
        return moments.estimate(hearing, choice.WEAK)
    if not choice.is_strong(moments, data, 0.8 * choice.STRONG):
        return moments.estimate(hearing, choice.WEAK)

    start = Parameters(weights, data.basis @ weights, Noise.from_scale(np.eye(factors.rank)), 1.0)
    posterior = PartialSampler(
        data, linkage, moments.belief.doubt, start, settings.sweeps, problem.rng
    )
    rounds = min(200_000 // n_rows, 100)
    outcome = Loop(data, settings, problem.tick).run(posterior, start, lambda _: rounds)
    fitted = outcome.parameters
    strength = choice.explained(fitted.weights[regression.slopes], n_rows)
    if strength < choice.STRONG:
        return moments.estimate(hearing, choice.WEAK)
    alone = 1 - linkage.expected_partners(moments.belief.doubt) / len(responses)
    has_outliers = (
        fitted.noise.freedom < HEAVY and alone > MANY_ALONE and strength < choice.DECISIVE
    )
    if has_outliers or is_selective(posterior.chain, posterior.evidence(fitted)):
        return moments.estimate(hearing, "since outliers could pass for people with no partner")
    to_terms, weights = regression.to_terms / np.sqrt(n_rows), fitted.weights @ unwhiten
    verdict = choice.weigh(moments, data, posterior, fitted, rate=1.0)
    if verdict is None and strength >= choice.DECISIVE and posterior.is_pinned_down(fitted.noise):
        verdict = choice.Verdict("which tells the partners apart, though the moments disagree")
    if verdict is None:
        # The fault may as well be in the stated overlap, on which the moments lean harder.
        estimate = moments.estimate(hearing, f"{choice.DISAGREES}; the intervals span both")
        rival = to_terms @ weights - moments.terms
        return replace(estimate, uncertainty=partial(moments.uncertainty, rival))

    links = linkage.links(posterior.chain, posterior.evidence(fitted))
    gibbs = Gibbs(data, posterior, fitted, to_terms, problem.rng, problem.tick)
    shift, added = verdict.as_terms(regression)
    return Estimate(
        to_terms[1:] @ weights + shift[1:],
        links.pairing,
        outcome.n_iter,
        outcome.converged,
        {
            "relied_on": "likelihood",
            "reason": verdict.reason,
            "noise_freedom": fitted.noise.freedom,
        },
        cautions=moments.belief.cautions,
        uncertainty=partial(gibbs.uncertainty, regression.contrasts, added),
        pairing_probability=links.pairing_probability.copy,
        link_probability=links.link_probability,
        belief=moments.belief,
        constant=weights[0] / np.sqrt(n_rows) if regression.has_constant else 0.0,
    )


class PartialSampler:
    """The posterior over links where a design row's response may be missing."""

    def __init__(
        self,
        data: Data,
        linkage: TwoFiles,
        doubt: float,
        start: Parameters,
        sweeps: int,
        rng: np.random.Generator,
    ) -> None:
        self._data, self._linkage, self._sweeps, self._rng = data, linkage, sweeps, rng
        about = data.responses - linkage.strangers(data.basis) @ start.weights
        self._log_marginal = log_marginal(about, np.arange(len(about)), rng)
        self.chain = Matchings(linkage.options(doubt), linkage.likeliest(), rng)
        self._rounds, self._accepted = 0, 1.0

    def is_pinned_down(self, noise: Noise) -> bool:
        """Whether a typical response says more than enough to pick out its partner."""
        return bool(noise.information > np.log(self.chain.options.sizes).mean() + 1)

    def evidence(self, parameters: Parameters) -> Evidence:
        noise = parameters.noise
        constant = noise.log_density(np.zeros((1, len(noise.whiten))))
        responses, predictions = self._data.responses, parameters.predictions
        baseline = self._log_marginal - constant
        return Evidence(
            responses @ noise.whiten, predictions @ noise.whiten, noise.freedom, baseline
        )

    def expect(self, parameters: Parameters) -> Expectation:
        evidence = self.evidence(parameters)
        self._rounds += 1
        if self._rounds % BATCH == 1 and self._accepted < FROZEN:
            self.chain.restart(self._linkage.best_pairing(evidence))
        tally = self.chain.run(evidence, self._sweeps)
        self._accepted = tally.accepted
        held, has_partner = self._held(parameters)
        aligned = tally.held @ parameters.noise.colour
        return Expectation(aligned, has_partner, has_partner, held, has_partner)

    def draw(self, parameters: Parameters) -> Draw:
        self.chain.run(self.evidence(parameters), max(1, self._sweeps // 2))
        held, has_partner = self._held(parameters)
        alone = np.flatnonzero(has_partner == 0)
        held[alone] += parameters.noise.sample(len(alone), self._rng)
        return Draw(held, 0)

    def part(self, share: float, parameters: Parameters) -> None:
        return None

    def _held(self, parameters: Parameters) -> tuple[Floats, Floats]:
        pairing, held = self.chain.pairing, parameters.predictions.copy()
        rows, has_partner = pairing[pairing >= 0], np.zeros(len(held))
        held[rows], has_partner[rows] = self._data.responses[pairing >= 0], 1
        return held, has_partner
