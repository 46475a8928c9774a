"""What unequal blocks and candidate pairs share: links are one to one, and some rows have none."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.linkage.base import Belief, Hearing, Linkage, Links, Observed
from unshuffle.linkage.flexible import normal_scores
from unshuffle.linkage.judge import best_predicted
from unshuffle.linkage.matchings import Evidence, Matchings, Options
from unshuffle.linkage.overlap import explains_too_much

# Sweeps behind the pairs' probabilities: about this many steps in all, within bounds.
STEPS, FEWEST_SWEEPS, MOST_SWEEPS = 400_000, 100, 10_000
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

    def presumed(self) -> Belief:
        """What to believe before the responses are seen."""
        return Belief(self, self.doubt, self.doubt, self.doubt)

    def hear(self, observed: Observed) -> Hearing:
        return StatedHearing(self, observed)

    def fewer_partners(self, signal: Floats, predictions: Floats) -> float | None:
        """The share of the stated partners that the data show, if that is surely less than all."""
        return None

    def expect(self, values: Floats, doubt: float) -> Floats:
        """Each response's expected design values, centred."""
        partners = self.partners(values, doubt)
        expected = partners.expect(partners.design)
        return expected - expected.mean(axis=0)


class StatedHearing(Hearing):
    def __init__(self, linkage: TwoFiles, observed: Observed) -> None:
        self._linkage, self._observed = linkage, observed

    @cached_property
    def belief(self) -> Belief:
        presumed = self._linkage.presumed()
        return replace(presumed, cautions=(*presumed.cautions, *self._objections()))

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
        expected = linkage.expect(index, belief.doubt)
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

    def _objections(self) -> Iterator[str]:
        linkage, (basis, signal, *_) = self._linkage, self._observed
        expected, level = linkage.expect(basis, linkage.doubt), linkage.level(linkage.doubt)
        stated = f"the data contradict the stated {linkage.parameter} of {level:.0%}"
        if explains_too_much(expected, basis, signal):
            yield (
                f"{stated}: the slopes would explain more than all of a response's variance. More "
                "rows have a partner, or the keys predict the response; the slopes are too steep"
            )
            return
        weights = np.linalg.lstsq(expected, signal)[0]
        direction = np.linalg.lstsq(signal, best_predicted(signal, expected @ weights, 1)[0])[0]
        best, predictions = (signal @ direction)[:, 0], (basis @ weights @ direction)[:, 0]
        if share := linkage.fewer_partners(best, predictions):
            yield (
                f"{stated}: small blocks suggest about {share * level:.0%}. If so, the slopes are "
                "too flat; see overlap (--overlap) and sensitivity (--sensitivity)"
            )
