"""What a method is given and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unshuffle.arrays import Floats, Indices, invert
from unshuffle.assignment.matcher import Matcher
from unshuffle.blocks import Blocks
from unshuffle.methods.factors import Factors


class ProblemTooLargeError(ValueError):
    """The chosen method cannot handle a problem of this size."""

    def __init__(self, method: str, limit: int, unit: str, found: int) -> None:
        super().__init__(
            f"{method} handles at most {limit:,} {unit}, and this problem has {found:,}; "
            "soft-em and altmin-r have no such limit"
        )


class IdentificationWarning(UserWarning):
    """The data may not determine the coefficients."""


def do_nothing() -> None:
    """The default progress hook. Unlike a lambda it can be pickled with a result."""


@dataclass(frozen=True)
class Problem:
    """Y = P B X + W, with `design` B (n × d) and `responses` Y (n × m).

    With an intercept both are centred, which no pairing affects, and `design_means` is set.
    A method calls `tick` once a round, to show progress.
    """

    design: Floats
    responses: Floats
    blocks: Blocks
    rng: np.random.Generator
    design_means: Floats | None = None
    tick: Callable[[], object] = do_nothing

    @cached_property
    def factors(self) -> Factors:
        return Factors(self.design)

    @cached_property
    def match(self) -> Matcher:
        """`match(H)` is the pairing p that maximises Σ ⟨Y_i, H_p[i]⟩ inside the blocks."""
        return Matcher(self.responses, self.blocks)

    @property
    def identity(self) -> Indices:
        return np.arange(len(self.design))

    def least_squares(self, targets: Floats) -> Floats:
        """Return B⁺ targets."""
        return self.factors.solve(targets)

    def refit(self, pairing: Indices) -> Floats:
        """Return the least-squares coefficients of Y on B[pairing]."""
        return self.least_squares(self.responses[invert(pairing)])

    def block_sum_fit(self) -> Floats:
        """Return the minimum-norm least-squares solution of the equations summed by block."""
        left, singular, right = self.block_sum_svd()
        return (right.T / singular) @ (left.T @ self.blocks.sums(self.responses))

    def block_sum_svd(self) -> tuple[Floats, Floats, Floats]:
        """Return the compact SVD of the design's block sums, without directions that are rounding.

        Centred sums can all be rounding, so the yardstick is the design, not the sums.
        """
        left, singular, right = np.linalg.svd(self.blocks.sums(self.design), full_matrices=False)
        column_norms = self.factors.column_norms
        rounding = 1e-11 * (np.abs(right) @ column_norms) + 1e-15 * singular[0]
        kept = singular > rounding
        return left[:, kept], singular[kept], right[kept]

    def require_one_response(self, method: str) -> None:
        if (count := self.responses.shape[1]) != 1:
            raise ValueError(f"{method} takes one response, not {count}; soft-em takes any number")


class Uncertainty(NamedTuple):
    """Standard errors, and any reasons to doubt them."""

    coef: Floats
    intercept: Floats
    pairing_probability: Floats
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Estimate:
    """A method's answer. `uncertainty` is called only if someone asks for standard errors."""

    coef: Floats
    pairing: Indices
    n_iter: int = 1
    converged: bool = True
    details: dict[str, Any] = field(default_factory=dict)
    match_probability: Floats | None = None
    cautions: tuple[str, ...] = ()
    uncertainty: Callable[[], Uncertainty] | None = None
