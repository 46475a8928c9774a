"""What unequal blocks and candidate pairs share: links are one to one, and some rows have none."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.linkage.base import Belief, Hearing, Linkage, Links, Observed
from unshuffle.linkage.flexible import normal_scores
from unshuffle.linkage.judge import best_predicted
from unshuffle.linkage.matchings import Evidence, Matchings, Options

# Sweeps behind the pairs' probabilities: about this many steps in all, within bounds.
STEPS, FEWEST_SWEEPS, MOST_SWEEPS = 2_000_000, 150, 4000
COMBINATIONS, TAILS = 4, 8.0


class TwoFiles(Linkage):
    doubt: float  # as the user stated it

    @abstractmethod
    def expected_partners(self, doubt: float) -> float: ...

    @abstractmethod
    def options(self, doubt: float) -> Options: ...

    @abstractmethod
    def strangers(self, values: Floats) -> Floats:
        """For each response, the mean of its own design values if it has no partner."""

    @abstractmethod
    def best_pairing(self, evidence: Evidence) -> Indices:
        """A likely pairing, from which a chain can start."""

    @abstractmethod
    def read_links(self, chain: Matchings, evidence: Evidence, sweeps: int) -> Links: ...

    def links(self, chain: Matchings, evidence: Evidence) -> Links:
        sweeps = int(np.clip(STEPS // len(evidence.responses), FEWEST_SWEEPS, MOST_SWEEPS))
        chain.run(evidence, sweeps // 8)
        return self.read_links(chain, evidence, sweeps)

    def hear(self, observed: Observed) -> Hearing:
        return StatedHearing(self, observed)

    def check(self, observed: Observed) -> Belief:
        """Return the stated doubt, unless the data contradict it."""
        return Belief(self, self.doubt, self.doubt, self.doubt)


class StatedHearing(Hearing):
    def __init__(self, linkage: TwoFiles, observed: Observed) -> None:
        self._linkage, self._observed = linkage, observed

    @cached_property
    def belief(self) -> Belief:
        return self._linkage.check(self._observed)

    def allows(self, doubt: float) -> bool:
        return self.belief.low <= doubt <= self.belief.high

    def links(self, belief: Belief, predictions: Floats, rng: np.random.Generator) -> Links:
        """Judge pairs on normal scores, which serve for every family and shape of noise."""
        linkage, signal = self._linkage, self._observed.signal
        signal, predictions = best_predicted(signal, predictions, COMBINATIONS)
        scores, index = (
            np.apply_along_axis(normal_scores, 0, each) for each in (signal, predictions)
        )
        scores -= scores.mean(axis=0)
        partners = linkage.partners(index, belief.doubt)
        expected = partners.expect(partners.design)
        expected -= expected.mean(axis=0)
        slopes = np.sum(expected * scores, axis=0) / (np.sum(expected**2, axis=0) + 1e-9)
        variance, index = scores.var(axis=0) + 1e-9, slopes * index
        noise = np.maximum(variance - index.var(axis=0), 0.03 * variance)
        centres = linkage.strangers(index)
        spread = np.maximum(variance - centres.var(axis=0), noise)
        distances = np.sum((scores - centres) ** 2 / spread, axis=1)
        baseline = -(TAILS + len(noise)) / 2 * np.log1p(distances / TAILS)
        baseline -= np.log(spread / noise).sum() / 2
        evidence = Evidence(scores / np.sqrt(noise), index / np.sqrt(noise), TAILS, baseline)
        chain = Matchings(linkage.options(belief.doubt), linkage.best_pairing(evidence), rng)
        return linkage.links(chain, evidence)
