"""The data and parameters of soft-em, in the coordinates in which it works."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from unshuffle.methods.soft_em.noise import Noise
from unshuffle.numerics.arrays import Flags, Floats
from unshuffle.numerics.blocks import Blocks
from unshuffle.numerics.least_squares import Factors

State = TypeVar("State")


@dataclass(frozen=True)
class Data:
    """Rows in block order, an orthonormal design, and responses with unit second moments.

    Constant and collinear responses are left out of `responses`; `unwhiten` restores them.
    """

    basis: Floats
    responses: Floats
    unwhiten: Floats
    blocks: Blocks
    has_intercept: bool
    loose_odds: Floats | None = None  # each row's odds of being loose, if they are not to be learnt

    @classmethod
    def of(cls, basis: Floats, responses: Floats, blocks: Blocks, has_intercept: bool) -> Self:
        white = Factors(responses).basis * np.sqrt(len(responses))
        return cls(basis, white, white.T @ responses / len(responses), blocks, has_intercept)

    @cached_property
    def inflation(self) -> Floats:
        """1 / (1 − h) for leverage h. Capped: a row that alone sets a term cannot be left out."""
        own = np.einsum("ij,ij->i", self.basis, self.basis) + self.has_intercept / len(self.basis)
        return 1 / (1 - np.minimum(own, 0.9)[:, None])

    @cached_property
    def movable(self) -> Flags:
        """Rows that share their block with another."""
        return np.repeat(self.blocks.sizes > 1, self.blocks.sizes)

    def block_means(self, values: Floats) -> Floats:
        return self.blocks.sums(values) / self.blocks.sizes[:, None]

    def is_pinned_down(self, noise: Noise) -> bool:
        """Whether a response says amply enough to pick its row out of the largest block."""
        return (
            self.responses.shape[1] > 1
            and noise.information > 1.5 * np.log(self.blocks.largest) + 3
        )


class Parameters(NamedTuple):
    weights: Floats  # coefficients on the basis
    predictions: Floats
    noise: Noise
    loose_share: float
    trust: float = 0.0  # the prior's count of tight rows


class Expectation(NamedTuple):
    """Posterior means over pairings. The arrays may be overwritten by the next round."""

    aligned: Floats  # the response of each design row
    tight: Floats  # the chance that a row was never shuffled
    home: Floats  # the chance that it is right as linked, shuffled or not
    # Actual responses by design row, and their weights, from which to learn the noise's tails.
    held: Floats | None = None
    held_share: Floats | None = None


class Residuals(NamedTuple):
    """By design row, averaged over the last rounds."""

    halves: Floats  # (2, n, m): the posterior mean residuals, from two runs of the chain
    drawn: Floats  # (draws, n, m): those of some pairings, and zero for a row with no response
    misfit: Floats


def fork(state: State, *shared: object) -> State:
    """Copy a chain but not its data, so that results do not depend on which was asked for first."""
    return deepcopy(state, {id(each): each for each in shared})
