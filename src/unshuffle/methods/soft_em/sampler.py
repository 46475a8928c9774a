"""The posterior over pairings by sampling, which is exact given enough sweeps."""

import numpy as np

from unshuffle.arrays import Floats, Indices
from unshuffle.methods.soft_em.model import Data, Draw, Expectation, Parameters, inverse_root
from unshuffle.methods.soft_em.pairing import best_pairing
from unshuffle.methods.soft_em.swaps import run_sweeps, start_chain

# Below this share of accepted swaps the chain is too slow to find the best pairing alone.
STUCK = 0.02
JUMP_EVERY = 10


class Sampler:
    def __init__(
        self, data: Data, pairing: Indices, loose_share: float, sweeps: int, rng: np.random.Generator
    ) -> None:
        self._data, self._sweeps, self._rounds = data, sweeps, 0
        self._chain = start_chain(data.blocks.starts, pairing, loose_share, rng)
        self._accepted = 1.0

    def expect(self, parameters: Parameters) -> Expectation:
        self._rounds += 1
        if self._rounds % JUMP_EVERY == 5 and self._accepted < STUCK:
            self._jump(parameters)
        return Expectation(*self._advance(parameters, self._sweeps))

    def draw(self, parameters: Parameters) -> Draw:
        self._advance(parameters, max(1, self._sweeps // 2))
        chain = self._chain
        n_loose = int(chain.n_loose[self._data.blocks.sizes > 1].sum())
        return Draw(self._data.responses[chain.holder], n_loose, chain.partner)

    def _advance(self, parameters: Parameters, sweeps: int) -> tuple[Floats, Floats, Floats]:
        root, share = inverse_root(parameters.noise), parameters.loose_share
        pull = parameters.predictions @ (root @ root.T)
        # When nearly every row is loose, redrawing which are is mostly wasted work.
        spacing = sweeps if share > 0.9 else 1
        aligned, tight, home, self._accepted = run_sweeps(
            *self._chain, self._data.responses, pull, share, sweeps, spacing
        )
        return aligned, tight, home

    def _jump(self, parameters: Parameters) -> None:
        """Move the loose rows to their best pairing, near which a sharp posterior lies."""
        chain, blocks = self._chain, self._data.blocks
        loose = chain.place < np.repeat(blocks.starts[:-1] + chain.n_loose, blocks.sizes)
        chain.partner[:] = best_pairing(self._data, parameters, loose)
        chain.holder[chain.partner] = np.arange(len(loose))
