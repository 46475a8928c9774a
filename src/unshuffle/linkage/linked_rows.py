"""One table, whose rows are linked by position, some of them wrongly."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from unshuffle import tuning
from unshuffle.linkage.base import Linkage, Range, Scenario
from unshuffle.linkage.between_blocks import level_indicators
from unshuffle.linkage.chances import Chances
from unshuffle.linkage.prior import Prior, listed_prior
from unshuffle.numerics.arrays import Floats, Indices, invert
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.sparse import one_each


@dataclass(frozen=True)
class LinkedRows(Linkage):
    """A wrong link's true partner is in its block, among the rows whose links are wrong too."""

    groups: Blocks  # the blocks as given
    blocks: Blocks  # the same, with each link that is known to be right set apart
    chances: Chances
    stated: Range | None = None  # the user's rate, on the scale of `Scenario.mismatch`
    review: Floats | None = None  # 1 right, 0 wrong, NaN unchecked
    scores: dict[str, Floats] = field(default_factory=dict)
    is_shuffled: bool = False  # order inside a block means nothing, whatever the data say
    keys: list[Indices] = field(default_factory=list)  # each key's level in each block

    @classmethod
    def of(cls, blocks: Blocks) -> "LinkedRows":
        """Nothing is known but the blocks."""
        caps = 1 - 1 / blocks.sizes[blocks.index]
        return cls(blocks, blocks, Chances(caps, np.full(len(caps), np.nan)))

    @property
    def has_only_blocks(self) -> bool:
        return self.stated is None and self.review is None and not self.scores

    @property
    def competitors(self) -> Blocks:
        return self.blocks

    @property
    def design_blocks(self) -> Blocks | None:
        return self.groups if self.groups.count > 1 else None

    def key_columns(self) -> Floats | None:
        return level_indicators(self.keys, self.groups) if self.is_shuffled else None

    def likeliest(self) -> Indices:
        return np.arange(len(self.blocks.order))

    def rate(self, mismatch: float) -> float:
        """The expected share of wrong links."""
        return float(self.chances.at(mismatch).mean())

    def rate_interval(self, mismatch: Range) -> tuple[float, float]:
        """The shares of wrong links, widened for the luck of which ones went wrong."""
        low, high = (self.chances.at(end) for end in mismatch)
        # Links go wrong in pairs at least, hence the 2.
        below, above = (1.96 * np.sqrt(2 * wrong @ (1 - wrong)) for wrong in (low, high))
        least, most = (low.sum() - below) / len(low), (high.sum() + above) / len(high)
        return max(float(least), 0.0), min(float(most), 1.0)

    def at_random(self, scenario: Scenario) -> Floats:
        """Each link's chance of being no better than a random one of its block."""
        return self.chances.at(scenario.mismatch) * (1 - scenario.resemblance)

    def prior(self, scenario: Scenario) -> Prior:
        wrong, blocks = self.at_random(scenario), self.blocks
        shares, rows = _pool_shares(wrong, blocks), np.arange(len(wrong))
        own = one_each(rows, 1 - shares, len(rows))
        if not shares.any():
            return listed_prior(own)
        total = np.bincount(blocks.index, wrong)[blocks.index]
        members = (wrong / np.maximum(total, 1e-300))[blocks.order]
        return Prior(
            own,
            one_each(blocks.index, shares, blocks.count),
            csr_array((members, blocks.order, blocks.starts), shape=(blocks.count, len(rows))),
        )

    def corrected_pairs(self, scenario: Scenario, index: Floats) -> tuple[Indices, Indices, Floats]:
        """Return responses, design rows and weights, over which any sum is unbiased for true links.

        A link weighs 1/(1 − α), and its design row with other responses of its pool −α/(1 − α) in
        all. Those are taken at even steps along `index`, so that a few stand for the whole pool.
        The links come first, in their order.
        """
        chances = self.chances.before_review(scenario.mismatch) * (1 - scenario.resemblance)
        groups = self.groups.isolate(chances == 0)
        order = np.lexsort([index, groups.index])
        block, count = groups.index[order], tuning.POOL_POINTS
        wrong = chances[order]
        ends = np.cumsum(wrong)
        total = np.bincount(block, wrong)[block]
        start = np.append(0, ends)[groups.starts[block]]
        # Walk round the block's other rows, from just past the row itself, in step with chances.
        offset = (np.arange(len(order)) - groups.starts[block]) * (np.sqrt(5) - 1) / 2 % 1
        steps = (np.arange(count) + offset[:, None] + 1e-6) / count * (total - wrong)[:, None]
        places = start[:, None] + ((ends - start)[:, None] + steps) % (total[:, None] + 1e-300)
        others = order[np.searchsorted(ends, places).clip(0, len(order) - 1)]
        # In a small block the other response is at times the true one.
        squares = np.bincount(block, wrong**2)[block] - wrong**2
        true = wrong * squares / np.maximum((total - wrong) ** 2, 1e-300)
        # Links count by the square of their chance of being right, which is their precision.
        right = (1 - wrong - true).clip(0)
        scale = right / (np.mean(right**2) + 1e-300)
        weights = np.repeat(-wrong * scale / count, count)
        kept, rows = weights != 0, np.arange(len(order))
        return (
            np.append(rows, others.ravel()[kept]),
            np.append(rows, np.repeat(order, count)[kept]),
            np.append(((1 - true) * scale)[invert(order)], weights[kept]),
        )


def _pool_shares(wrong: Floats, blocks: Blocks) -> Floats:
    """The pool holds the row itself, so its share is raised and the row's own lowered."""
    total = np.bincount(blocks.index, wrong)[blocks.index]
    others = total - wrong
    return np.divide(wrong * total, others, out=np.zeros(len(wrong)), where=others > 1e-9)
