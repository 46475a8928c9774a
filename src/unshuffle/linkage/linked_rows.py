"""One table, whose rows are linked by position, some of them wrongly."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from unshuffle.arrays import Floats, Indices
from unshuffle.blocks import Blocks
from unshuffle.linkage.base import Belief, Hearing, Linkage, Observed
from unshuffle.linkage.chances import Chances
from unshuffle.linkage.partners import Partners, as_linked, one_each


@dataclass(frozen=True)
class LinkedRows(Linkage):
    """A wrong link's true partner is in its block, among the rows whose links are wrong too."""

    groups: Blocks  # the blocks as given
    blocks: Blocks  # the same, with each link that is known to be right set apart
    chances: Chances
    stated: float | None = None  # the doubt, if the user gave a rate
    review: Floats | None = None  # 1 right, 0 wrong, NaN unchecked
    scores: dict[str, Floats] = field(default_factory=dict)
    # The log odds of a right link for one unit of each score, over their standard errors.
    slopes: Floats | None = None

    is_shuffled: bool = False  # order inside a block means nothing, whatever the data say

    parameter = "mismatch rate"

    @classmethod
    def of(cls, blocks: Blocks) -> "LinkedRows":
        """Nothing is known but the blocks."""
        caps = 1 - 1 / blocks.sizes[blocks.index]
        return cls(blocks, blocks, Chances(caps, np.full(len(caps), np.nan)))

    @property
    def is_untold(self) -> bool:
        return self.stated is None and self.review is None and not self.scores

    @cached_property
    def has_blocks(self) -> bool:
        return self.groups.count > 1

    def level(self, doubt: float) -> float:
        return float(self.chances.at(doubt).mean())

    def partners(self, design: Floats, doubt: float, index: Floats | None = None) -> Partners:
        wrong, blocks = self.chances.at(doubt), self.blocks
        if not wrong.any():
            return as_linked(design)
        total = np.bincount(blocks.index, wrong)[blocks.index]
        others = total - wrong
        # The pool holds the row itself, so its share is raised and the row's own lowered.
        shares = np.divide(wrong * total, others, out=np.zeros(len(wrong)), where=others > 1e-9)
        members = (wrong / np.maximum(total, 1e-300))[blocks.order]
        return Partners(
            design,
            one_each(np.arange(len(wrong)), 1 - shares, len(wrong)),
            one_each(blocks.index, shares, blocks.count),
            csr_array((members, blocks.order, blocks.starts), shape=(blocks.count, len(wrong))),
            blocks.index,
        )

    def hear(self, observed: Observed) -> Hearing:
        from unshuffle.linkage.rate import RateHearing

        return RateHearing(self, observed)

    def likeliest(self) -> Indices:
        return np.arange(len(self.blocks.order))

    def doubts(self, belief: Belief) -> Floats:
        """Round rates, up to a little past those that are allowed."""
        most = float(self.chances.caps.mean())
        if most == 0:
            return np.zeros(1)
        step = 0.1 if belief.high * most > 0.25 else 0.05
        doubts = np.arange(0, max(belief.high * most + 1.5 * step, 0.31), step) / most
        return np.append(doubts[doubts < 0.95], [1.0] * (self.has_blocks and doubts[-1] >= 0.95))

    def interval(self, belief: Belief) -> tuple[float, float]:
        """The allowed rates, widened for the luck of which links went wrong."""
        low, high = self.chances.at(belief.low), self.chances.at(belief.high)
        # Links go wrong in pairs at least, hence the 2.
        below, above = (1.96 * np.sqrt(2 * wrong @ (1 - wrong)) for wrong in (low, high))
        least, most = (low.sum() - below) / len(low), (high.sum() + above) / len(high)
        return max(float(least), 0.0), min(float(most), 1.0)

    def link_coef(self, doubt: float) -> dict[str, float] | None:
        """The logistic model of a link's being right."""
        if self.slopes is None:
            return None
        columns = np.column_stack(list(self.scores.values()))
        shift = self.chances.shift(float(np.clip(doubt, 1e-6, 1 - 1e-6)))
        intercept = -shift - float(columns.mean(axis=0) @ self.slopes[0])
        return {"Intercept": intercept} | dict(
            zip(self.scores, self.slopes[0].tolist(), strict=True)
        )

    def link_stderr(self) -> dict[str, float] | None:
        if self.slopes is None:
            return None
        return dict(zip(self.scores, self.slopes[1].tolist(), strict=True))
