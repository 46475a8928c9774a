"""A linker's candidate pairs, whose probabilities become a prior over one-to-one links."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from unshuffle.arrays import Floats, Indices, as_matrix
from unshuffle.blocks import Blocks, Selection
from unshuffle.compiled import kernel
from unshuffle.linkage.base import Belief, Grounds, Links
from unshuffle.linkage.key_effects import as_context
from unshuffle.linkage.lookalikes import Lookalikes
from unshuffle.linkage.matchings import Evidence, Matchings, Options
from unshuffle.linkage.one_to_one import one_to_one
from unshuffle.linkage.partners import Partners, one_each
from unshuffle.linkage.two_files import TwoFiles

# Probabilities that add up to this many times the smaller file's rows are plainly too high. Even
# made one to one, about this share of their weight was then false, for splink on real keys.
INFLATED, INFLATED_DOUBT = 1.15, 0.1


@dataclass(frozen=True)
class Candidates(TwoFiles):
    """Pairs are sorted by response, then design row. The doubt discounts every probability."""

    responses: Indices
    prior: csr_array  # each pair's probability, once the links are one to one
    odds: Floats  # the pairs' weights that give those probabilities
    given: Floats  # the linker's own
    order: Indices  # where each pair stood in the user's list
    clusters: Blocks
    doubt: float = 0.0

    parameter = "share of the linker's pairs that hold"

    @classmethod
    def of(cls, links: Any, n_design: int, n_responses: int) -> tuple[Self, Selection]:
        """Check (design rows, response rows, probabilities). Rows in no pair take no part."""
        design, responses, given = _checked(links, n_design, n_responses)
        order = np.argsort(responses * n_design + design, kind="stable")
        repeated = (np.diff(responses[order]) == 0) & (np.diff(design[order]) == 0)
        if repeated.any():
            pair = order[np.argmax(repeated)]
            raise ValueError(
                f"links repeats the pair of design row {design[pair]} and response row "
                f"{responses[pair]} (counting from 0)"
            )
        design_rows, design = np.unique(design[order], return_inverse=True)
        response_rows, responses = np.unique(responses[order], return_inverse=True)
        chances, odds = one_to_one(responses, design, given[order])
        height, width = len(response_rows), len(design_rows)
        starts = np.searchsorted(responses, np.arange(height + 1))
        prior = csr_array((chances, design, starts), shape=(height, width))
        clusters = _components(responses, design, height, width)
        selection = Selection(design_rows, response_rows, n_design, n_responses)
        return cls(responses, prior, odds, given[order], order, clusters), selection

    def level(self, doubt: float) -> float:
        return 1 - doubt

    def doubts(self, belief: Belief) -> Floats:
        return np.arange(5) / 10

    def presumed(self) -> Belief:
        total, most = self.given.sum(), min(self.prior.shape)
        if total <= INFLATED * most:
            return super().presumed()
        caution = (
            f"the linker is too sure of its pairs: their probabilities add up to {total:,.0f} "
            f"links, where {most:,} at most can exist. They are scaled down, but the slopes may "
            "still be too flat; see sensitivity (--sensitivity)"
        )
        return Belief(self, 0.0, 0.0, INFLATED_DOUBT, Grounds.INFLATED, cautions=(caution,))

    def expected_partners(self, doubt: float) -> float:
        return float((1 - doubt) * self.prior.sum())

    def likeliest(self) -> Indices:
        """The best links, cut at a half, or lower if that would leave under a quarter of them."""
        taken = self._greedy(self.given)
        return self._pairing(
            taken[self.given[taken] >= min(0.5, np.quantile(self.given[taken], 0.75))]
        )

    def partners(self, design: Floats, doubt: float, index: Floats | None = None) -> Partners:
        pairs, (height, width) = (1 - doubt) * self.prior, self.prior.shape
        # Only likely pairs tie responses together; the faint ones would make one cluster of all.
        likely = pairs.data > 0.1
        clusters = _components(self.responses[likely], pairs.indices[likely], height, width).index
        alone = (1 - pairs.sum(axis=1)).clip(0)
        lookalikes = Lookalikes(self.prior, self.responses, design)
        if index is not None or not lookalikes.matter:
            shares = one_each(np.zeros(height, dtype=np.int64), alone, 1)
            return Partners(
                design, pairs, shares, csr_array(np.full((1, width), 1 / width)), clusters
            )
        own = np.arange(height)
        pairs.resize(height, width + height)
        shares, members = (
            one_each(own, alone, height),
            one_each(width + own, 1 + 0 * alone, width + height),
        )
        return Partners(
            np.vstack([design, lookalikes.strangers()]), pairs, shares, members, clusters
        )

    def context(self, basis: Floats) -> Floats | None:
        lookalikes = Lookalikes(self.prior, self.responses, basis)
        return as_context(lookalikes.by_design_row(), basis) if lookalikes.matter else None

    def strangers(self, values: Floats) -> Floats:
        return Lookalikes(self.prior, self.responses, values).strangers()

    def options(self, doubt: float) -> Options:
        starts, rows = self.prior.indptr.astype(np.int64), self.prior.indices.astype(np.int64)
        log_odds = np.log((1 - doubt) * self.odds + 1e-300)
        return Options(starts[:-1], np.diff(starts), rows, log_odds, self.clusters)

    def best_pairing(self, evidence: Evidence) -> Indices:
        misses = evidence.responses[self.responses] - evidence.predictions[self.prior.indices]
        power = (evidence.freedom + misses.shape[1]) / 2
        weights = np.log(self.odds + 1e-300) - evidence.baseline[self.responses]
        weights -= power * np.log1p(np.sum(misses**2, axis=1) / evidence.freedom)
        taken = self._greedy(weights)
        return self._pairing(taken[weights[taken] > 0])

    def read_links(self, chain: Matchings, evidence: Evidence, sweeps: int) -> Links:
        tally = chain.run(evidence, sweeps)
        posterior, probability = tally.slots.clip(0, 1), tally.alone.clip(0, 1)
        taken = self._greedy(posterior)
        taken = taken[posterior[taken] > probability[self.responses[taken]]]
        probability[self.responses[taken]] = posterior[taken]
        as_given = np.empty_like(posterior)
        as_given[self.order] = posterior
        return Links(self._pairing(taken), probability, link_probability=as_given)

    def _greedy(self, weights: Floats) -> Indices:
        by_weight = np.argsort(-weights, kind="stable")
        return _take_free_pairs(by_weight, self.responses, self.prior.indices, *self.prior.shape)

    def _pairing(self, taken: Indices) -> Indices:
        pairing = np.full(self.prior.shape[0], -1)
        pairing[self.responses[taken]] = self.prior.indices[taken]
        return pairing


def _checked(links: Any, n_design: int, n_responses: int) -> tuple[Indices, Indices, Floats]:
    if not isinstance(links, tuple | list) or len(links) != 3:
        raise ValueError(
            "links must be a table of pairs, or (design rows, response rows, probabilities)"
        )
    design, responses, given = (as_matrix(each, "links").ravel() for each in links)
    if not len(design) == len(responses) == len(given):
        raise ValueError(
            "the design rows, response rows and probabilities of links differ in length"
        )
    for name, rows, count in (("design", design, n_design), ("response", responses, n_responses)):
        if (unknown := (rows < 0) | (rows >= count) | (rows % 1 != 0)).any():
            raise ValueError(
                f"links names {name} row {rows[unknown][0]:g}, but the rows are 0 to {count - 1}"
            )
    if (outside := (given < 0) | (given > 1)).any():
        raise ValueError(f"links has a probability of {given[outside][0]:g}, outside 0 to 1")
    if not given.any():
        raise ValueError("every probability in links is 0")
    return design.astype(np.int64), responses.astype(np.int64), given


def _components(responses: Indices, design: Indices, height: int, width: int) -> Blocks:
    size = height + width
    graph = csr_array((np.ones(len(design)), (responses, height + design)), shape=(size, size))
    return Blocks.from_labels(connected_components(graph, directed=False)[1][:height], height)


@kernel
def _take_free_pairs(
    order: Indices, responses: Indices, design: Indices, height: int, width: int
) -> Indices:
    busy, taken = np.zeros(height + width, dtype=np.bool_), np.zeros(len(order), dtype=np.bool_)
    for pair in order:
        if not (busy[responses[pair]] or busy[height + design[pair]]):
            busy[responses[pair]] = busy[height + design[pair]] = taken[pair] = True
    return np.flatnonzero(taken)
