"""The share of wrong links in one table, from a stated rate, a review, blocks and noise's shape.

A linked table bounds the rate from above only. Evidence for a rate above zero rests on the shape of
the noise, so it is tempered, and the prior favours the links.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax, xlogy

from unshuffle import tuning
from unshuffle.inference import link_model
from unshuffle.inference.assumptions import (
    STEP,
    Assessment,
    Assumption,
    Nuisance,
    Source,
    allowed_range,
    observed,
)
from unshuffle.inference.block_evidence import block_evidence
from unshuffle.inference.regression import Regression
from unshuffle.inference.resemblance import RESEMBLANCES, reviewed_evidence
from unshuffle.inference.shape_evidence import ShapeEvidence
from unshuffle.linkage.base import Range
from unshuffle.linkage.chances import Chances
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Floats, ramp

# Values of `Scenario.mismatch`. The costlier evidence is interpolated from coarser grids.
GRID = np.linspace(0, 1, 401)
COARSE = np.array([0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.45, 0.55, 0.67, 0.8, 0.92, 1])
UNKNOWN_RATE = (
    "the data cannot tell the mismatch rate, so the links are fitted as they are, and the "
    "intervals span the rates that are possible: give a rate (mismatch_rate, --mismatch-rate) or "
    "a reviewed sample (reviewed, --reviewed)"
)


class FoundRate(NamedTuple):
    """The mismatch at a likelihood's peak."""

    mismatch: float
    error: float
    log_odds: float  # that it means anything
    share: float = 1.0  # the likelihood's worth

    def evidence(self) -> Floats:
        peak = log_softmax(-(((GRID - self.mismatch) / (self.error + GRID[1] / 4)) ** 2) / 2)
        return np.logaddexp(0, self.log_odds + peak + np.log(len(GRID)))


class Finding(NamedTuple):
    source: Source
    value: float
    ends: Range
    resemblance: float = 0.0
    resemblance_ends: Range = Range(0.0, 0.0)
    error: float = 0.0  # of the mismatch, if it was estimated
    allowed: Range | None = None  # the mismatch's range, if the intervals do not span it
    cautions: tuple[str, ...] = ()


class RateEvidence:
    """Log likelihoods over GRID. Each is worked out when it is first needed."""

    def __init__(self, regression: Regression, trusts_shape: bool) -> None:
        assert isinstance(regression.linkage, LinkedRows)
        self._regression, self._given = regression, regression.linkage
        self._trusts_shape, self._has_blocks = trusts_shape, self._given.groups.count > 1

    def assess(self, found: FoundRate | None = None) -> Assessment:
        finding = self._find(found)
        given, value = self._given, finding.value
        regression = self._regression.at(mismatch=value, resemblance=finding.resemblance)
        nuisances, model = list[Nuisance](), None
        if 0 < value < 1 and (given.scores or given.review is not None):
            regression, nuisances, model = link_model.learn(regression, self._scored(value))
        if finding.error:
            step = STEP * finding.error * (1 if value < 0.5 else -1)
            nuisances.append(Nuisance(regression.at(mismatch=value + step)))
        allowed = finding.allowed or finding.ends
        assumptions = [
            Assumption("mismatch", finding.source, value, *finding.ends, self._grid(allowed.high))
        ]
        if value > 0 and not given.is_shuffled and not given.has_only_blocks:
            source = Source.DEFAULT if finding.resemblance == 0 else Source.SHAPE
            source = Source.REVIEW if finding.source is Source.REVIEW else source
            ends = finding.resemblance, *finding.resemblance_ends
            assumptions.append(Assumption("resemblance", source, *ends, np.linspace(0, 1, 5)))
        assert isinstance(regression.linkage, LinkedRows)
        interval = regression.linkage.rate_interval(allowed)
        return Assessment(regression, assumptions, nuisances, finding.cautions, model, interval)

    @cached_property
    def shape(self) -> ShapeEvidence:
        return ShapeEvidence(*observed(self._regression), self._given.groups)

    def _find(self, found: FoundRate | None) -> Finding:
        given, family = self._given, self._regression.family
        can_move = given.stated != (0, 0) and given.chances.at(1).any()
        if not (can_move and np.ptp(family.responses, axis=0).any()):
            return Finding(Source.STATED, 0.0, Range(0.0, 0.0))
        if given.is_shuffled:
            return Finding(Source.SHUFFLE, 1.0, Range(1.0, 1.0))
        if given.stated is not None:
            return self._checked(given.stated)
        return self._from_data(found) if given.review is None else self._from_review(given.review)

    def _from_data(self, found: FoundRate | None) -> Finding:
        evidence = self._by_blocks + self._by_shape
        if found is not None:
            evidence = evidence + found.share * found.evidence()
        posterior = softmax(evidence + self._log_prior)
        by_blocks = float(ramp(self._by_blocks.max() - self._by_blocks[0], tuning.SHOWN_NATS))
        if not self._regression.family.is_linear:
            # Under a curved model, slopes between and inside blocks differ with no shuffle at all.
            by_blocks *= float(ramp(posterior @ GRID, tuning.NEARLY_FULL))
        value = float(posterior @ GRID) * (1 if self._trusts_shape else by_blocks)
        low, high = allowed_range(GRID, evidence, value)
        ends = Range(low, min(high, value + self._most_unseen * (1 - value)))
        if by_blocks > 0.5:
            return Finding(Source.BLOCKS, value, ends)
        if self._trusts_shape:
            return Finding(Source.SHAPE, value, ends)
        return Finding(Source.DEFAULT, value, ends, cautions=(UNKNOWN_RATE,))

    def _checked(self, stated: Range) -> Finding:
        """Links that fit too well for the stated rate must resemble the right ones."""
        # To save time: a likelihood that still rises at the stated rate cannot rule it out.
        if not self._has_blocks and not self._given.scores:
            halves = np.array([stated.middle / 2, stated.middle])
            if np.diff(self.shape.profile(self._given.chances, halves)) > -tuning.RULED_OUT[0] / 4:
                return Finding(Source.STATED, stated.middle, stated)
        evidence = self._by_blocks + self._by_shape
        # The data bound the rate from above only.
        evidence = np.maximum.accumulate(evidence[::-1])[::-1]
        ruled_out = float(
            ramp(evidence[0] - np.interp(stated.middle, GRID, evidence), tuning.RULED_OUT)
        )
        if ruled_out == 0:
            return Finding(Source.STATED, stated.middle, stated)
        own = self._from_data(None)
        middle, least = (
            ruled_out * max(1 - each / stated.middle, 0) for each in (own.value, own.ends.high)
        )
        ends = Range(least, ruled_out)
        cautions = (self._ruled_out(stated.middle),)
        return Finding(Source.STATED, stated.middle, stated, middle, ends, cautions=cautions)

    def _ruled_out(self, mismatch: float) -> str:
        rate, most = map(self._given.rate, (mismatch, self._from_data(None).ends.high))
        return (
            f"the data rule out a mismatch rate of {rate:.1%} if wrong links are random: the links "
            f"fit too well for more than {most:.1%} to be. The fit takes it that wrong links "
            "resemble the right ones, and corrects only as far as the data allow"
        )

    def _from_review(self, review: Floats) -> Finding:
        """Weigh each pair of a rate and a resemblance. The fit depends on their product."""
        at_random = np.outer(GRID, 1 - RESEMBLANCES)
        own = self._by_blocks + self._by_shape
        evidence = np.interp(at_random, GRID, own)
        evidence += self._by_review[:, None]
        wrong = self._chances.before_review(self._reviewed_rate)
        evidence += reviewed_evidence(
            *observed(self._regression), review, wrong, self._given.groups
        )
        prior = np.full(len(RESEMBLANCES), 1 / len(RESEMBLANCES))
        prior[0] += tuning.ODDS_OF_RANDOM
        posterior = softmax(evidence + np.log(prior))
        value, mean = float(posterior.sum(axis=1) @ GRID), float(np.sum(posterior * at_random))
        error = float(np.sqrt(np.sum(posterior * (at_random - mean) ** 2)))
        resemblance = 1 - mean / value
        is_ruled_out = np.interp(value, GRID, own) < own.max() - tuning.RULED_OUT[1]
        is_ruled_out &= value > GRID[np.argmax(own)]
        return Finding(
            Source.REVIEW,
            value,
            Range(value, value),
            resemblance,
            Range(resemblance, resemblance),
            error / max(1 - resemblance, 1e-6),
            Range(*allowed_range(GRID, self._by_review, value)),
            (self._ruled_out(value),) if is_ruled_out else (),
        )

    def _grid(self, highest: float) -> Floats:
        """Round rates, up to a little past those that are allowed."""
        most = float(self._given.chances.caps.mean())
        if most == 0:
            return np.zeros(1)
        step = 0.1 if highest * most > 0.25 else 0.05
        grid = np.arange(0, max(highest * most + 1.5 * step, 0.31), step) / most
        return np.append(grid[grid < 0.95], [1.0] * int(self._has_blocks and grid[-1] >= 0.95))

    @property
    def _most_unseen(self) -> float:
        """The largest share of the other links to doubt with no evidence. Enough blocks still
        determine the slopes in a full shuffle."""
        family, size = self._regression.family, self._regression.columns.shape[1]
        most = tuning.MOST_UNSEEN if family.is_linear else tuning.MOST_UNSEEN_CURVED
        enough = ramp(self._given.groups.count / size, tuning.BLOCKS_FOR_A_SLOPE)
        return float(most + enough * (1 - most))

    @property
    def _log_prior(self) -> Floats:
        prior = np.full(len(GRID), 1 / len(GRID))
        prior[0] += tuning.ODDS_OF_NONE
        prior[-1] += tuning.ODDS_OF_ALL * self._has_blocks
        return np.log(prior)

    @cached_property
    def _chances(self) -> Chances:
        """Where wrong links fall is learnt at a middling rate, since at zero nothing could be."""
        guess = (
            0.2 if self._given.review is None else float(np.clip(self._reviewed_rate, 0.05, 0.9))
        )
        return link_model.by_predictors(self._regression, self._scored(guess), guess).chances

    @cached_property
    def _by_shape(self) -> Floats:
        profile = self.shape.profile(self._chances, COARSE)
        if not self._trusts_shape:
            profile = np.maximum.accumulate(profile[::-1])[::-1]
        return np.interp(GRID, COARSE, profile)

    @cached_property
    def _by_blocks(self) -> Floats:
        if not self._has_blocks:
            return np.zeros(len(GRID))
        coarse = GRID[::10]
        evidence = block_evidence(*observed(self._regression), self._given.blocks, coarse)
        return np.interp(GRID, coarse, evidence)

    @cached_property
    def _by_review(self) -> Floats:
        review, caps = self._given.review, self._given.chances.caps
        n_wrong, right = np.count_nonzero(review == 0), (review == 1) & (caps > 0)
        values, counts = np.unique(caps[right], return_counts=True)
        return xlogy(n_wrong, GRID) + xlogy(counts, 1 - np.outer(GRID, values)).sum(axis=1)

    @property
    def _reviewed_rate(self) -> float:
        return float(softmax(self._by_review) @ GRID)

    def _scored(self, mismatch: float) -> link_model.Learnt:
        """The chances with the link scores' weights, and the responses' verdicts, in turn."""
        given = self._given
        learnt = link_model.Learnt(given.chances)
        for _ in range(3 if given.scores else 0):
            ratios = self.shape.ratios(learnt.chances.at(mismatch))
            learnt = link_model.by_scores(given, ratios, mismatch)
        return learnt
