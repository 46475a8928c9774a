"""The default fit of one table with gaussian responses."""

from dataclasses import replace
from functools import partial

import numpy as np

from unshuffle.arrays import Floats, Indices, invert
from unshuffle.linkage.base import Belief, Grounds, Hearing
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.methods.moments.adjusted import Adjusted, hear, outer
from unshuffle.methods.moments.regression import Regression
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.methods.soft_em import choice
from unshuffle.methods.soft_em.cautions import unidentified
from unshuffle.methods.soft_em.em import Settings
from unshuffle.methods.soft_em.gibbs import Gibbs
from unshuffle.methods.soft_em.model import Data, fork
from unshuffle.methods.soft_em.pairing import likeliest_pairing
from unshuffle.methods.soft_em.sampling import Run, maximise
from unshuffle.methods.soft_em.start import moment_start

# Under this strength least squares' direction is noisy, and the likelihood's may be far better.
SHARP = 30.0
MANY_TERMS = 10
# The moments' R² is noisy, so a little less of it earns the likelihood a trial.
NEARLY_STRONG = 0.9 * choice.STRONG
# The moments' noise vanishes with the rate, which a sampler does not find so exactly.
LEAST = 0.003


def fit(problem: Problem, linkage: LinkedRows, settings: Settings) -> Estimate:
    data, regression = Data.from_problem(problem), Regression(problem)
    run, hearing = None, hear(problem, trusts_shape=True)
    is_learnt = linkage.stated is None and linkage.review is None and not linkage.is_shuffled
    is_open = is_learnt and not linkage.scores and data.movable.any() and data.responses.size > 0
    if is_open and moment_start(data, None).strength < SHARP:
        run = maximise(problem, data, settings, None)
        estimate = _if_sound(regression, run, _found(linkage, run)) if run.is_solved else None
        if estimate and estimate.details["reason"] == choice.HOLDS:
            return estimate
        if data.basis.shape[1] >= MANY_TERMS:
            predictions = run.outcome.parameters.predictions @ data.unwhiten
            hearing = hear(problem, True, predictions[invert(problem.blocks.order)])
    belief = hearing.belief
    moments = Adjusted.at(regression, belief)
    if belief.high == 0:
        return moments.estimate(hearing, choice.AS_LINKED)

    reason = choice.WEAK
    if np.trace(moments.blind) > 0.5 or choice.is_strong(moments, data, NEARLY_STRONG):
        run = run or maximise(problem, data, settings, None if is_learnt else belief)
        if estimate := _if_allowed(moments, run, hearing, is_learnt, settings):
            return estimate
        if choice.explained(run.outcome.parameters.weights, len(data.basis)) >= choice.STRONG:
            reason = choice.DISAGREES
    estimate = moments.estimate(hearing, reason)
    silent = unidentified(data, moment_start(data, None)) if belief.grounds.is_assumed else ()
    return replace(estimate, cautions=estimate.cautions + silent)


def _found(linkage: LinkedRows, run: Run) -> Belief:
    """The rate that the likelihood found, taken at its word."""
    doubt = min(float(np.mean(1 - run.outcome.home) / linkage.chances.caps.mean()), 1.0)
    if run.outcome.parameters.loose_share > 0.95 and linkage.has_blocks:
        return Belief(linkage, 1.0, doubt, 1.0, Grounds.BLOCKS)
    return Belief(linkage, doubt, doubt, doubt, Grounds.SHAPE)


def _if_allowed(
    moments: Adjusted, run: Run, hearing: Hearing, is_learnt: bool, settings: Settings
) -> Estimate | None:
    belief, regression = moments.belief, moments.regression
    assert isinstance(belief.linkage, LinkedRows)
    if belief.doubt == 1:
        return _if_sound(regression, run, belief, moments)
    strength = choice.explained(run.outcome.parameters.weights, len(run.data.basis))
    if strength < choice.STRONG and np.trace(moments.blind) < 0.5:
        return None
    if not is_learnt:
        return None if belief.grounds.is_assumed else _if_sound(regression, run, belief, moments)
    found, has_scores = _found(belief.linkage, run), bool(belief.linkage.scores)
    # The hearing sees one combination of the responses. Once it is sure of some wrong links, all of
    # them together can count those better.
    knows_better = (
        belief.low > 0 and strength >= choice.DECISIVE and run.data.responses.shape[1] > 1
    )
    if not (run.is_solved or knows_better):
        is_faint = belief.linkage.has_blocks and not choice.is_strong_inside(
            moments, run.data, NEARLY_STRONG
        )
        if is_faint or not hearing.allows(found.doubt):
            return None
    belief = replace(belief, doubt=found.doubt, error=0.0)
    if has_scores:  # the rate is known now, and the scores say where it falls
        run = maximise(regression.problem, run.data, settings, belief)
    return _if_sound(regression, run, belief)


def _if_sound(
    regression: Regression, run: Run, belief: Belief, moments: Adjusted | None = None
) -> Estimate | None:
    fitted, rate = run.outcome.parameters, float(np.mean(1 - run.outcome.home))
    is_shuffled = belief.doubt > 0.9 and regression.problem.blocks.count > 1
    moments = moments or Adjusted.at(regression, replace(belief, doubt=max(belief.doubt, LEAST)))
    if (
        verdict := choice.weigh(moments, run.data, run.posterior, fitted, rate, is_shuffled)
    ) is None:
        return None
    if run.data.loose_odds is not None:
        # The chain takes the rate as known. A response that tells its link apart lessens the harm.
        swing = moments.swing * np.exp(-fitted.noise.information)
        verdict = verdict._replace(covariance=verdict.covariance + outer(swing))
    return _report(regression, run, belief, verdict)


def _report(regression: Regression, run: Run, belief: Belief, verdict: choice.Verdict) -> Estimate:
    problem = regression.problem
    data, outcome, order = run.data, run.outcome, problem.blocks.order
    parameters, place, right = outcome.parameters, invert(order), outcome.home
    if isinstance(belief.linkage, LinkedRows) and belief.linkage.review is not None:
        right = np.where(belief.linkage.review[order] == 0, 0, right)
    pairing = likeliest_pairing(data, parameters, right)
    contrasts = regression.contrasts
    gibbs = Gibbs(
        data,
        run.posterior,
        parameters,
        contrasts.matrix,
        problem.rng,
        problem.tick,
        outcome.is_precise,
    )
    shift, added = verdict.as_terms(regression)
    return Estimate(
        problem.factors.to_coef @ parameters.weights @ data.unwhiten + shift[1:],
        order[pairing][place],
        run.searched + outcome.n_iter,
        outcome.converged,
        {
            "relied_on": "likelihood",
            "reason": verdict.reason,
            "search_rounds": run.searched,
            "loose_share": parameters.loose_share,
            "noise_freedom": parameters.noise.freedom,
        },
        match_probability=right[place],
        cautions=belief.cautions + unidentified(data, run.start, parameters),
        uncertainty=partial(gibbs.uncertainty, contrasts, added),
        pairing_probability=partial(_pairing_probability, run, pairing, place),
        belief=belief,
    )


def _pairing_probability(run: Run, pairing: Indices, place: Indices) -> Floats:
    return fork(run.posterior, run.data).pairing_probability(run.outcome.parameters, pairing)[place]
