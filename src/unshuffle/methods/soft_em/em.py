"""The EM loop, for any way of taking the expectation over pairings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.methods.soft_em.model import Data, Draw, Expectation, Parameters
from unshuffle.methods.soft_em.noise import NORMAL, Noise

BATCH = 10
# While the noise's scale falls by more than this share a batch, EM is still closing in.
SHRINKING = 0.1
# On more rows than this, `tol` is many standard errors, so EM gets more rounds to do better.
LARGE, PATIENCE = 80_000, 60


class Posterior(Protocol):
    def expect(self, parameters: Parameters) -> Expectation: ...


class Drawing(Posterior, Protocol):
    def draw(self, parameters: Parameters) -> Draw: ...

    def part(self, share: float, parameters: Parameters) -> "tuple[Drawing, Data, Indices] | None":
        """The same posterior for a random share of the rows, their data, and those rows."""


class Outcome(NamedTuple):
    parameters: Parameters
    home: Floats
    n_iter: int
    converged: bool
    is_precise: bool = False  # whether the last rounds moved by less than a standard error


class Settings(NamedTuple):
    """The options of soft-em."""

    sweeps: int
    tol: float
    max_iter: int
    search: bool
    leave_one_out: bool
    full_covariance: bool
    heavy_tails: bool


@dataclass(frozen=True)
class Loop:
    data: Data
    settings: Settings
    tick: Callable[[], object]

    def step(self, posterior: Posterior, current: Parameters) -> tuple[Parameters, Floats]:
        """Take one round; also return each row's chance of being right as linked."""
        data, expected = self.data, posterior.expect(current)
        weights = expected.aligned.T.dot(data.basis).T
        predictions = data.basis.dot(weights)
        if self.settings.leave_one_out:
            # Otherwise each prediction leans to the response it holds, and confirms its pairing.
            predictions -= expected.aligned
            predictions *= data.inflation
            predictions += expected.aligned
        loose_share = current.loose_share
        if loose_share < 1 and data.loose_odds is None:
            loose_share = _update_loose_share(current, expected.tight[data.movable])
        noise = self._update_noise(current.noise, expected, predictions)
        self.tick()
        return Parameters(weights, predictions, noise, loose_share, current.trust), expected.home

    def run(
        self, posterior: Posterior, current: Parameters, min_iter: Callable[[Parameters], int]
    ) -> Outcome:
        """Run batches of rounds until their means stop drifting, and average the last third."""
        max_iter, tol = self.settings.max_iter, self.settings.tol
        weights: list[Floats] = []
        homes: list[Floats] = []
        n_iter, steady, converged = 0, 0, False
        while not converged and n_iter < max_iter:
            rounds = min(BATCH, max_iter - n_iter)
            weights.append(np.zeros_like(current.weights))
            homes.append(np.zeros(len(current.predictions)))
            information = current.noise.information
            for _ in range(rounds):
                current, home = self.step(posterior, current)
                weights[-1] += current.weights
                homes[-1] += home
            weights[-1] /= rounds
            homes[-1] /= rounds
            n_iter += rounds
            gain = (current.noise.information - information) / len(current.noise.whiten)
            steady = steady + 1 if gain < SHRINKING else 0
            kept = max(1, min(len(weights) // 3, steady))
            del homes[:-kept]
            converged = (
                steady > 0
                and n_iter >= min(min_iter(current), max_iter)
                and _has_settled(weights, tol)
            )
            is_precise = converged and _is_precise(weights, current.noise)
            if len(current.predictions) > LARGE and n_iter < min(PATIENCE, max_iter):
                converged = is_precise
        averaged = current._replace(weights=np.mean(weights[-kept:], axis=0))
        return Outcome(averaged, np.mean(homes, axis=0), n_iter, converged, is_precise)

    def _update_noise(self, noise: Noise, expected: Expectation, predictions: Floats) -> Noise:
        n_rows, width = predictions.shape
        if expected.held is None:
            # Any permutation leaves the whitened responses' second moment at I.
            cross = (predictions - 2 * expected.aligned).T @ predictions / n_rows
            scale, freedom = np.eye(width) + (cross + cross.T) / 2, NORMAL
        else:
            scale, freedom = noise.reweigh(expected.held - predictions, expected.held_share)
        if not self.settings.full_covariance:
            units = self.data.unwhiten @ self.data.unwhiten.T
            scale = np.linalg.inv(units) * np.sum(scale * units) / width
        return Noise.from_scale(scale, freedom if self.settings.heavy_tails else NORMAL)


def _has_settled(batches: list[Floats], tol: float) -> bool:
    """True if the last move was small, or was sampling noise: no longer along the move before."""
    if len(batches) < 3 or tol == 0:
        return False
    move, previous = batches[-1] - batches[-2], batches[-2] - batches[-3]
    size = np.linalg.norm(move)
    is_noise = np.vdot(move, previous) < 0.2 * size * np.linalg.norm(previous)
    return bool(size <= tol * np.linalg.norm(batches[-1]) or is_noise)


def _is_precise(batches: list[Floats], noise: Noise) -> bool:
    return bool(np.mean(((batches[-1] - batches[-2]) @ noise.whiten) ** 2) < 0.5)


def _update_loose_share(current: Parameters, tight: Floats) -> float:
    """Take a Newton step, since EM's own step crawls when single rows say little."""
    loose_share, trust = current.loose_share, current.trust
    share = 1 - loose_share
    surprise = tight - share
    variance = share * loose_share
    slope = float(surprise.sum()) + trust * loose_share
    # Rows trade places in pairs and so share their evidence, hence the 2.
    curvature = min(2 * float(surprise @ surprise), len(tight) * variance) + trust * loose_share**2
    share = min(
        max(share + variance * slope / (curvature + 1e-300), share / 2), 1 - loose_share / 2
    )
    least = 0.1 / len(tight)
    return min(max(1 - share, least), 1 - least)
