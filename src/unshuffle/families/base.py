"""What a family offers a fitter, and what generalised linear models share."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from unshuffle.arrays import Floats, Indices, weighted_product
from unshuffle.linkage.partners import Edges, Weights


class Equation(NamedTuple):
    """Σ instruments[i] ⊗ residuals[i] = 0, and minus its derivative by the coefficients."""

    instruments: Floats
    residuals: Floats
    information: Floats


class Density(NamedTuple):
    """Terms of a log likelihood, for listed pairs of a response and a linear predictor."""

    log: Floats  # up to a constant for each response
    slope: Floats  # its derivative by the linear predictor
    score: Floats  # the same for the equation that is solved, which may be a simpler model's
    centres: Floats | None = None  # for each response, the design that a baseline absorbs


class Family(ABC):
    """Linear predictors, `eta`, have a column for each response."""

    name: ClassVar[str]
    ratio: ClassVar[str | None] = None  # what exp(coefficient) is called
    has_intercept: ClassVar[bool] = True
    is_linear: ClassVar[bool] = False
    # EM rounds between Newton steps, for a dispersion or a baseline that is fitted alongside.
    inner_rounds: ClassVar[int] = 1
    # Why a coefficient can be infinite.
    separation: ClassVar[str] = "separation"

    def __init__(self, responses: Floats) -> None:
        self.responses = responses

    @property
    def signal(self) -> Floats:
        """A number for each response that rises with its linear predictor."""
        return self.responses

    def start(self) -> float:
        """The intercept that fits without predictors."""
        return 0.0

    @staticmethod
    @abstractmethod
    def mean(eta: Floats) -> Floats: ...

    @abstractmethod
    def moment_equation(self, design: Floats, eta: Floats, prior: Weights) -> Equation:
        """An equation that holds on average over the links, whatever the noise's shape."""

    @abstractmethod
    def likelihood_equation(self, design: Floats, eta: Floats, posterior: Edges) -> Equation:
        """The expected score and information, were the links known."""

    def density(self, design: Floats, eta: Floats, posterior: Edges, rows: Indices) -> Density:
        """Evaluate each listed pair, with any further parameter fitted to the posterior."""
        raise NotImplementedError(f"the {self.name} family's partners are sampled, not listed")


class Glm(Family):
    """A single response under its canonical link, so that the score is x · (y − mean(eta))."""

    def __init__(self, responses: Floats) -> None:
        if not self.is_linear and responses.shape[1] != 1:
            raise ValueError(f"the {self.name} family takes one response, not {responses.shape[1]}")
        super().__init__(responses)

    @staticmethod
    @abstractmethod
    def rise(mean: Floats) -> Floats:
        """The mean's derivative by eta."""

    def moment_equation(self, design: Floats, eta: Floats, prior: Weights) -> Equation:
        mean = self.mean(eta)
        instruments, residuals = prior.expect(design), self.responses - prior.expect(mean)
        if self.is_linear:
            return Equation(instruments, residuals, instruments.T @ instruments)
        information = weighted_product(prior.spread(instruments), self.rise(mean), design)
        return Equation(instruments, residuals, information)

    def likelihood_equation(self, design: Floats, eta: Floats, posterior: Edges) -> Equation:
        mean, responses = self.mean(eta), self.responses
        scores = responses * posterior.expect(design) - posterior.expect(design * mean)
        curvature = posterior.spread(np.ones_like(responses)) * self.rise(mean)
        return Equation(scores, np.ones_like(responses), design.T @ (design * curvature))


class LogLinear(Glm):
    """The mean is exp(eta)."""

    def start(self) -> float:
        return float(np.log(self.responses.mean()))

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return exp(eta)

    @staticmethod
    def rise(mean: Floats) -> Floats:
        return mean


def exp(eta: Floats) -> Floats:
    """Bounded, so that a wild step is turned back and does not overflow."""
    return np.exp(np.clip(eta, -100, 100))


def refuse(invalid: np.ndarray, values: Floats, need: str) -> None:
    if invalid.any():
        row = int(np.argmax(invalid))
        raise ValueError(
            f"{need}, but {np.count_nonzero(invalid):,} of {len(values):,} are not, "
            f"such as {values[row]:g} in row {row} (counting from 0)"
        )
