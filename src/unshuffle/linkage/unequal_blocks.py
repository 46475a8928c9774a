"""Two files tied by keys alone, whose blocks may differ in size."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack
from scipy.special import gammaln, softmax

from unshuffle.arrays import Floats, Indices
from unshuffle.assignment.rectangular import pair_unequal
from unshuffle.blocks import Blocks, Sides
from unshuffle.linkage.base import Belief, Links
from unshuffle.linkage.key_effects import main_effects, steepest_keys
from unshuffle.linkage.matchings import Evidence, Matchings, Options
from unshuffle.linkage.overlap import lower_share
from unshuffle.linkage.partners import Partners, one_each
from unshuffle.linkage.strangers import block_centres, deviations
from unshuffle.linkage.two_files import TwoFiles

# Even at full overlap the chain may leave this share unpaired, so that it can move.
SLACK = 0.002
# Above this many rows, a block's best pairing is found in parts.
MAX_PART = 1000


@dataclass(frozen=True)
class UnequalBlocks(TwoFiles):
    """A share 1 − doubt of each block's smaller side has a partner, who is equally anyone opposite.

    Each file's rows are in block order, and the responses in random order inside a block.
    """

    sides: Sides
    doubt: float
    keys: list[Indices] = field(default_factory=list)  # each key's level in each block

    parameter = "overlap"

    def level(self, doubt: float) -> float:
        return 1 - doubt

    def doubts(self, belief: Belief) -> Floats:
        return np.unique(np.append(np.arange(6) / 10, belief.doubt).round(9))

    def expected_partners(self, doubt: float) -> float:
        return float((1 - doubt) * self._smaller.sum())

    def likeliest(self) -> Indices:
        design, responses = self.sides
        place = responses.order - responses.starts[responses.index]
        has_partner = place < design.sizes[responses.index]
        return np.where(has_partner, design.starts[responses.index] + place, -1)

    def partners(self, design: Floats, doubt: float, index: Floats | None = None) -> Partners:
        blocks, responses = self.sides
        found = self._found(doubt)[responses.index]
        steps, shares = deviations(design, blocks, index)
        strangers = (block_centres(design, blocks)[:, None] + steps).reshape(-1, design.shape[1])
        sites = np.arange(len(strangers) + 1)
        members = [
            csr_array((1 / blocks.sizes[blocks.index], blocks.order, blocks.starts)),
            csr_array((np.tile(shares, blocks.count), sites[:-1], sites[:: len(shares)])),
        ]
        pools = [one_each(responses.index, each, blocks.count) for each in (found, 1 - found)]
        return Partners(
            np.vstack([design, strangers]),
            csr_array((len(found), len(design) + len(strangers))),
            hstack(pools, format="csr"),
            csr_array(block_diag(members, format="csr")),
            responses.index,
        )

    def context(self, basis: Floats) -> Floats | None:
        return main_effects(self.keys, self.sides.design, basis)

    def flattening(self, predictions: Floats, responses: Floats, doubt: float) -> float:
        return steepest_keys(predictions, responses, self.sides, self._found(doubt))

    def fewer_partners(self, signal: Floats, predictions: Floats) -> float | None:
        return lower_share(signal, predictions, self.sides, self._found(self.doubt))

    def strangers(self, values: Floats) -> Floats:
        return block_centres(values, self.sides.design)[self.sides.responses.index]

    def options(self, doubt: float) -> Options:
        design, responses = self.sides
        sizes = np.column_stack([self._smaller, np.maximum(design.sizes, responses.sizes)])
        shapes, kind = np.unique(sizes, axis=0, return_inverse=True)
        overlap = float(np.clip(1 - doubt, SLACK, 1 - SLACK))
        log_odds = np.array([_log_odds(few, many, overlap) for few, many in shapes.tolist()])
        first, count = design.starts[responses.index], design.sizes[responses.index]
        return Options(first, count, design.order, log_odds[kind][design.index], responses)

    def best_pairing(self, evidence: Evidence) -> Indices:
        parts = 1 + (self._smaller - 1) // MAX_PART
        axis = np.argmax(evidence.predictions.var(axis=0))
        orders, sides = [], []
        for side, values in zip(self.sides, evidence[1::-1], strict=True):
            orders.append(side.sort(values[:, axis]))
            place = (
                (side.order - side.starts[side.index]) * parts[side.index] // side.sizes[side.index]
            )
            cuts = np.flatnonzero(np.diff(place, prepend=0) > 0)
            sides.append(Blocks(side.order, np.union1d(side.starts, cuts)))
        by_design, by_response = orders
        found = pair_unequal(
            evidence.responses[by_response], evidence.predictions[by_design], Sides(*sides)
        )
        pairing = np.empty_like(found)
        pairing[by_response] = np.where(found >= 0, by_design[found], -1)
        return pairing

    def read_links(self, chain: Matchings, evidence: Evidence, sweeps: int) -> Links:
        pairing = self.best_pairing(evidence)
        tally = chain.run(evidence, sweeps, pairing)
        if self.doubt > 0:
            # The pairs that are least likely to exist go, until as many are left as are expected.
            spare = round(self._smaller.sum() - np.sum(1 - tally.alone))
            paired = np.flatnonzero(pairing >= 0)
            pairing[paired[np.argsort(-tally.alone[paired], kind="stable")[:spare]]] = -1
        return Links(pairing, np.where(pairing >= 0, tally.agreed, tally.alone))

    def _found(self, doubt: float) -> Floats:
        return (1 - doubt) * self._smaller / self.sides.responses.sizes

    @property
    def _smaller(self) -> Indices:
        return np.minimum(self.sides.design.sizes, self.sides.responses.sizes)


def _log_odds(smaller: int, larger: int, overlap: float) -> float:
    """The weight of a pair at which a block has `overlap * smaller` pairs on average."""
    pairs = np.arange(smaller + 1)
    log_ways = -gammaln(pairs + 1) - gammaln(smaller - pairs + 1) - gammaln(larger - pairs + 1)
    weight = 0.0
    for span in (40.0, 2.5, 0.15):
        trials = weight + np.linspace(-span, span, 33)
        means = softmax(log_ways + trials[:, None] * pairs, axis=1) @ pairs
        weight = float(np.interp(overlap * smaller, means, trials))
    return weight
