"""Weigh the evidence on the share of wrong links: a stated rate, a review, blocks, noise's shape.

A linked table bounds the rate from above only. Evidence for a rate above zero rests on the shape of
the noise, so it is tempered, and the prior favours the links.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, softmax, xlogy

from unshuffle.arrays import Floats
from unshuffle.linkage.base import Belief, Grounds, Hearing, Links, Observed
from unshuffle.linkage.block_evidence import block_evidence
from unshuffle.linkage.chances import shift_to_total
from unshuffle.linkage.judge import Judge
from unshuffle.linkage.link_scores import learn_slopes
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.relinking import relink

COARSE = np.array([0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.45, 0.55, 0.67, 0.8, 0.92, 1])
DOUBTS = np.linspace(0, 1, 401)
# The prior odds of "no link is wrong", and of "the blocks are fully shuffled", against the rest.
ODDS_OF_NONE, ODDS_OF_ALL = 5.0, 3.0
# A rate is allowed while its log likelihood is within this of the best.
ALLOWED, DECISIVE = 2.5, 8.0
NEARLY_FULL = 0.75


class RateHearing(Hearing):
    """The evidence on one table's links. Each piece is gathered when it is first needed."""

    def __init__(self, linkage: LinkedRows, observed: Observed) -> None:
        self._given, self._observed = linkage, observed
        self._judge = Judge(observed, linkage.groups)

    @cached_property
    def belief(self) -> Belief:
        stated = self._given.stated
        if stated == 0 or not (self._given.chances.at(1).any() and self._observed.signal.any()):
            return Belief(self._given, 0.0, 0.0, 0.0)
        if self._given.is_shuffled:
            return Belief(self._given, 1.0, 1.0, 1.0)
        if stated is not None:
            return self._check(stated)
        belief = self._estimate(self._by_review)
        if belief.grounds is Grounds.REVIEW:
            own, reviewed = self._by_blocks + self._by_shape, DOUBTS[np.argmax(self._by_review)]
            conflict = own.max() + self._by_review.max() - self._total.max()
            if conflict > ALLOWED and reviewed > DOUBTS[np.argmax(own)]:
                return self._ruled_out(self._given.level(reviewed), self._estimate(None))
        if belief.linkage is not self._given and 0 < belief.doubt < 1:
            return replace(belief, linkage=self._with_scores(belief.doubt))
        return belief

    def allows(self, doubt: float) -> bool:
        """Leniently, since under a strong signal the flexible model absorbs near misses."""
        return bool(np.interp(doubt, DOUBTS, self._total) >= self._total.max() - 2.5 * ALLOWED)

    def links(self, belief: Belief, predictions: Floats, rng: np.random.Generator) -> Links:
        """Each link's chance is updated by its response, but their mean keeps to the rate."""
        assert isinstance(belief.linkage, LinkedRows)
        wrong = belief.linkage.chances.at(belief.doubt)
        open_rows = (wrong > 0) & (wrong < 1)
        if open_rows.any():
            log_odds = (logit(wrong) - np.log(self._judge.ratios(wrong)))[open_rows]
            shift = shift_to_total(log_odds, np.ones(len(log_odds)), wrong[open_rows].sum())
            wrong[open_rows] = expit(log_odds + shift)
        return relink(self._observed.signal, predictions, 1 - wrong, self._given.blocks)

    def _check(self, stated: float) -> Belief:
        """Take the user's rate, unless the links are plainly better than that."""
        linkage = self._with_scores(stated)
        if stated == 1 and linkage.has_blocks:
            if not self._by_blocks[-1] < self._by_blocks.max() - 4 * ALLOWED:
                return Belief(linkage, 1.0, 1.0, 1.0)
        else:
            half, whole = self._judge.profile(linkage.chances, np.array([stated / 2, stated]))
            if whole > half - ALLOWED / 2:
                return Belief(linkage, stated, stated, stated)
        belief, own = self._estimate(None), self._by_blocks + self._by_shape
        if belief.high >= stated or np.interp(stated, DOUBTS, own) >= own.max() - 1.5 * ALLOWED:
            return Belief(linkage, stated, stated, stated)
        return self._ruled_out(linkage.level(stated), belief)

    def _ruled_out(self, rate: float, belief: Belief) -> Belief:
        caution = (
            f"the data rule out a mismatch rate of {rate:.1%}: the links fit too well for more "
            f"than {belief.linkage.level(belief.high):.1%} to be wrong at random. Wrong links may "
            "resemble the right ones. The fit corrects only as far as the data allow"
        )
        return replace(belief, low=0.0, grounds=Grounds.SHAPE, error=0.0, cautions=(caution,))

    def _estimate(self, by_review: Floats | None) -> Belief:
        linkage, grounds = self._given, Grounds.BLOCKS
        evidence = self._by_blocks + (0 if by_review is None else by_review)
        is_shuffled = (
            self._posterior(evidence)[-1] > 0.5 and evidence[0] < evidence.max() - DECISIVE
        )
        if not is_shuffled:
            linkage, evidence = self._tilted, evidence + self._by_shape
            # Under a curved model, slopes between and inside blocks differ with no shuffle at all.
            is_nearly_full = self._posterior(evidence)[DOUBTS > NEARLY_FULL].sum() > 0.5
            blocks_tell = self._observed.is_linear or is_nearly_full
            if linkage.review is not None and by_review is not None:
                grounds = Grounds.REVIEW
            elif not blocks_tell or self._by_blocks[0] > self._by_blocks.max() - ALLOWED:
                grounds = Grounds.SHAPE if self._observed.trusts_shape else Grounds.TRUST
        posterior = self._posterior(evidence)
        low, high = DOUBTS[evidence >= evidence.max() - ALLOWED][[0, -1]].tolist()
        doubt = 0.0 if grounds is Grounds.TRUST else float(posterior @ DOUBTS)
        error = float(np.sqrt(posterior @ (DOUBTS - doubt) ** 2))
        if grounds is Grounds.BLOCKS and posterior[-1] > 0.5:
            # The block means alone give the right slopes, whatever the rate.
            doubt, error = 1.0, 0.0
        return Belief(linkage, doubt, min(low, doubt), max(high, doubt), grounds, error)

    def _posterior(self, evidence: Floats) -> Floats:
        prior = np.full(len(DOUBTS), 1 / len(DOUBTS))
        prior[0] += ODDS_OF_NONE
        prior[-1] += ODDS_OF_ALL * self._given.has_blocks
        return softmax(evidence + np.log(prior))

    @cached_property
    def _total(self) -> Floats:
        return self._by_blocks + self._by_review + self._by_shape

    @cached_property
    def _by_shape(self) -> Floats:
        profile = self._judge.profile(self._tilted.chances, COARSE)
        if not self._observed.trusts_shape:
            profile = np.maximum.accumulate(profile[::-1])[::-1]
        return np.interp(DOUBTS, COARSE, profile)

    @cached_property
    def _by_blocks(self) -> Floats:
        if not self._given.has_blocks:
            return np.zeros(len(DOUBTS))
        basis, signal = self._observed[:2]
        coarse = np.linspace(0, 1, 41)
        return np.interp(DOUBTS, coarse, block_evidence(basis, signal, self._given.blocks, coarse))

    @cached_property
    def _by_review(self) -> Floats:
        review, caps = self._given.review, self._given.chances.caps
        if review is None:
            return np.zeros(len(DOUBTS))
        n_wrong, right = np.count_nonzero(review == 0), (review == 1) & (caps > 0)
        values, counts = np.unique(caps[right], return_counts=True)
        return xlogy(n_wrong, DOUBTS) + xlogy(counts, 1 - np.outer(DOUBTS, values)).sum(axis=1)

    @cached_property
    def _tilted(self) -> LinkedRows:
        """The scores are weighed at a middling rate, since at zero they could mean nothing."""
        guess = 0.2 if self._given.review is None else DOUBTS[np.argmax(self._by_review)]
        return self._with_scores(float(np.clip(guess, 0.05, 0.9)))

    def _with_scores(self, doubt: float) -> LinkedRows:
        linkage = given = self._given
        if given.scores and doubt < 1:
            scores = np.column_stack(list(given.scores.values()))
            for _ in range(3):
                ratios = self._judge.ratios(linkage.chances.at(doubt))
                chances, slopes = learn_slopes(scores, given.chances, given.review, ratios, doubt)
                linkage = replace(given, chances=chances, slopes=slopes)
        return linkage
