"""The model-free fit: the root of the estimating equation, and each row's influence on it."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from unshuffle import tuning
from unshuffle.inference.assumptions import STEP, Nuisance
from unshuffle.inference.key_effect import key_bias
from unshuffle.inference.regression import Regression
from unshuffle.inference.sample import Sample
from unshuffle.inference.solver import Solution, solve, solve_near
from unshuffle.inference.variance import Units, outer
from unshuffle.numerics.arrays import Floats, chunks


class Moments:
    """With `near`, a fit under another scenario, start from it and share its nuisances' effects."""

    def __init__(
        self,
        regression: Regression,
        nuisances: Sequence[Nuisance] = (),
        near: "Moments | None" = None,
    ) -> None:
        self.regression, self._nuisances, self._near = regression, nuisances, near
        self.sample: Sample
        self.solution: Solution
        least = 0.0 if near is None else near.sample.family.damping
        for damping in (each for each in regression.family.dampings if each >= least):
            self.sample = sample = Sample(regression, damping)
            self.solution = solve(sample) if near is None else solve_near(sample, near.solution)
            if self.solution.converged and self.solution.flattening < tuning.MOST_FLATTENING:
                break
        self.coef: Floats = self.solution.coef

    def at(self, **changes: float) -> "Moments":
        moved = self.regression.at(**changes)
        if moved.scenario == self.regression.scenario:
            return self
        return Moments(moved, self._nuisances, self)

    @cached_property
    def blind(self) -> Floats:
        return self.sample.blind()

    @cached_property
    def key_bias(self) -> Floats:
        return key_bias(self.regression)

    @cached_property
    def units(self) -> Units:
        return Units(self.regression, self.sample.working_model(self.coef), self.sample.leverage())

    def influence(self, responses: Sequence[int] | None = None) -> Iterator[Floats]:
        """For each response column, each row's influence, with that through the nuisances."""
        scores = self.sample.scores(self.coef)
        for k in range(self.coef.shape[1]) if responses is None else responses:
            own = scores(k)
            for rows in chunks(len(own)):
                own[rows] = own[rows] @ self.solution.inverse.T
            for nuisance, shift in zip(self._nuisances, self._shifts, strict=True):
                if nuisance.influence is not None:
                    own = np.pad(own, [(0, len(nuisance.influence) - len(own)), (0, 0)])
                    own += np.outer(nuisance.influence, shift[:, k])
            yield own

    @cached_property
    def sampling(self) -> Floats:
        """The covariance for each response column, but for `from_nuisances`."""
        return np.array([self.units.covariance(each) for each in self.influence()])

    @property
    def from_nuisances(self) -> Floats:
        """The covariance from what was learnt apart from the regression's rows, such as a rate."""
        pairs = zip(self._nuisances, self._shifts, strict=True)
        nothing = outer(0 * self.coef)
        return sum((outer(shift) for each, shift in pairs if each.influence is None), nothing)

    @cached_property
    def _shifts(self) -> list[Floats]:
        """How far one standard error of each nuisance moves the estimate."""
        if self._near is not None:
            return self._near._shifts
        if not self._nuisances:
            return []
        own = self.sample.equation(self.coef).total
        samples = (Sample(each.moved, self.sample.family.damping) for each in self._nuisances)
        totals = (each.equation(self.coef).total for each in samples)
        return [self.solution.inverse @ (total - own) / STEP for total in totals]
