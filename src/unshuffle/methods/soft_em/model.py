"""The data and parameters of soft-em, in the coordinates in which it works."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from unshuffle.arrays import Flags, Floats, Indices
from unshuffle.blocks import Blocks
from unshuffle.methods.problem import Problem, factorise

# Least noise variance, as a share of the responses': noise-free data keeps a finite precision.
NOISE_FLOOR = 1e-12
# The loose share has a Beta(1, 1 + TRUST) prior: where data cannot tell, links are believed.
TRUST = 3.0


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

    @classmethod
    def from_problem(cls, problem: Problem) -> Self:
        order, n_rows = problem.blocks.order, len(problem.responses)
        white = factorise(problem.responses).basis * np.sqrt(n_rows)
        return cls(
            problem.factors.basis[order],
            white[order],
            white.T @ problem.responses / n_rows,
            Blocks(np.arange(n_rows), problem.blocks.starts),
            problem.design_means is not None,
        )

    @cached_property
    def leverage(self) -> Floats:
        """Capped, since a row that alone decides a coefficient has no left-out prediction."""
        own = np.einsum("ij,ij->i", self.basis, self.basis) + self.has_intercept / len(self.basis)
        return np.minimum(own, 0.9)[:, None]

    @cached_property
    def movable(self) -> Flags:
        """Rows that share their block with another."""
        return np.repeat(self.blocks.sizes > 1, self.blocks.sizes)

    def block_means(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.blocks.starts[:-1]) / self.blocks.sizes[:, None]


class Parameters(NamedTuple):
    weights: Floats  # coefficients on the basis
    predictions: Floats
    noise: Floats  # the m × m covariance
    loose_share: float


class Expectation(NamedTuple):
    """Posterior means over pairings."""

    aligned: Floats  # the response of each design row
    tight: Floats  # the chance that a row was never shuffled
    home: Floats  # the chance that it is right as linked, shuffled or not
    # Σ E[y yᵀ] over design rows, unless the pairing is a permutation and so leaves it at n·I.
    second_moment: Floats | None = None


class Draw(NamedTuple):
    """One sample from the posterior over pairings."""

    aligned: Floats
    n_loose: int
    partner: Indices | None


def inverse_root(covariance: Floats) -> Floats:
    """Return R with R Rᵀ = covariance⁻¹, after flooring its eigenvalues."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors / np.sqrt(np.maximum(values, NOISE_FLOOR))
