"""The EM loop, for any way of taking the expectation over pairings."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.methods.soft_em.model import TRUST, Data, Expectation, Parameters

BATCH = 10


class Posterior(Protocol):
    def expect(self, parameters: Parameters) -> Expectation: ...


class Outcome(NamedTuple):
    parameters: Parameters
    home: Floats
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class Loop:
    data: Data
    leave_one_out: bool
    full_covariance: bool
    tick: Callable[[], object]

    def step(self, posterior: Posterior, current: Parameters) -> tuple[Parameters, Floats]:
        """Take one round; also return each row's chance of being right as linked."""
        data = self.data
        n_rows, width = data.responses.shape
        aligned, tight, home, second_moment = posterior.expect(current)
        weights = data.basis.T @ aligned
        predictions = data.basis @ weights
        if self.leave_one_out:
            # Otherwise each prediction leans to the response it holds, and confirms its pairing.
            predictions -= aligned
            predictions /= 1 - data.leverage
            predictions += aligned
        moment = np.eye(width) if second_moment is None else second_moment / n_rows
        cross = (predictions - 2 * aligned).T @ predictions / n_rows
        noise = moment + (cross + cross.T) / 2
        if not self.full_covariance:
            units = data.unwhiten @ data.unwhiten.T
            noise = np.linalg.inv(units) * np.sum(noise * units) / width
        loose_share = current.loose_share
        if loose_share < 1:
            loose_share = _update_loose_share(loose_share, tight[data.movable])
        self.tick()
        return Parameters(weights, predictions, noise, loose_share), home

    def run(
        self, posterior: Posterior, current: Parameters, min_iter: int, max_iter: int, tol: float
    ) -> Outcome:
        """Go on until the mean of a batch of rounds moves by under `tol`; average the last third.

        A move is measured against the coefficients' norm, or their sampling error if that is more.
        """
        history: list[Floats] = []
        homes: deque[Floats] = deque(maxlen=3)
        converged = False
        while not converged and len(history) < max_iter:
            rounds = min(BATCH, max_iter - len(history))
            total = np.zeros(len(current.predictions))
            for _ in range(rounds):
                current, home = self.step(posterior, current)
                history.append(current.weights)
                total += home
            homes.append(total / rounds)
            if len(history) >= max(min_iter, 2 * BATCH):
                last = np.mean(history[-BATCH:], axis=0)
                moved = np.linalg.norm(last - np.mean(history[-2 * BATCH : -BATCH], axis=0))
                sampling = np.sqrt(len(last) * abs(np.trace(current.noise)))
                converged = bool(moved < tol * max(np.linalg.norm(last), 10 * sampling))
        kept = min(max(1, len(history) // 3), 4 * BATCH) if tol else max(1, len(history) // 2)
        averaged = current._replace(weights=np.mean(history[-kept:], axis=0))
        home = np.mean(list(homes)[-max(1, len(history) // (2 * BATCH)) :], axis=0)
        return Outcome(averaged, home, len(history), converged)


def _update_loose_share(loose_share: float, tight: Floats) -> float:
    """Take a Newton step, since EM's own step crawls when single rows say little."""
    share = 1 - loose_share
    surprise = tight - share
    variance = share * loose_share
    slope = surprise.sum() + TRUST * loose_share
    # Rows trade places in pairs and so share their evidence, hence the 2.
    curvature = min(2 * surprise @ surprise, len(tight) * variance) + TRUST * loose_share**2
    share = np.clip(share + variance * slope / curvature, share / 2, 1 - loose_share / 2)
    least = 0.1 / len(tight)
    return float(np.clip(1 - share, least, 1 - least))
