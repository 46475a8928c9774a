"""The posterior over pairings by sampling, which is exact given enough sweeps."""

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.methods.soft_em.model import Data, Draw, Expectation, Parameters
from unshuffle.methods.soft_em.pairing import best_pairing
from unshuffle.methods.soft_em.swaps import run_sweeps, start_chain

# Below this share of accepted swaps the chain is too slow to find the best pairing alone.
STUCK = 0.02
JUMP_EVERY = 10


class Sampler:
    def __init__(
        self,
        data: Data,
        pairing: Indices,
        loose_share: float,
        sweeps: int,
        rng: np.random.Generator,
    ) -> None:
        self._data, self._sweeps, self._rounds = data, sweeps, 0
        self._chain = start_chain(data.blocks.starts, pairing, loose_share, rng)
        self._accepted = 1.0

    def expect(self, parameters: Parameters) -> Expectation:
        self._rounds += 1
        if self._rounds % JUMP_EVERY == 5 and self._accepted < STUCK:
            self._jump(parameters)
        aligned, tight, home = self._advance(parameters, self._sweeps)
        return Expectation(aligned.dot(parameters.noise.colour), tight, home, self._held())

    def draw(self, parameters: Parameters) -> Draw:
        self._advance(parameters, max(1, self._sweeps // 2))
        n_loose = int(self._chain.n_loose @ (self._data.blocks.sizes > 1))
        return Draw(self._held(), n_loose, self._chain.partner)

    def _held(self) -> Floats:
        return self._data.responses.take(self._chain.holder, axis=0)

    def _advance(self, parameters: Parameters, sweeps: int) -> tuple[Floats, Floats, Floats]:
        noise, share = parameters.noise, parameters.loose_share
        responses = self._data.responses.dot(noise.whiten)
        predictions = parameters.predictions.dot(noise.whiten)
        # When nearly every row is loose, redrawing which are is mostly wasted work.
        spacing = sweeps if share > 0.9 else 1
        aligned, tight, home, self._accepted = run_sweeps(
            *self._chain, responses, predictions, noise.freedom, share, sweeps, spacing
        )
        return aligned, tight, home

    def _jump(self, parameters: Parameters) -> None:
        """Move the loose rows to their best pairing, near which a sharp posterior lies."""
        chain, blocks = self._chain, self._data.blocks
        loose = chain.place < np.repeat(blocks.starts[:-1] + chain.n_loose, blocks.sizes)
        chain.partner[:] = best_pairing(self._data, parameters, loose)
        chain.holder[chain.partner] = np.arange(len(loose))
