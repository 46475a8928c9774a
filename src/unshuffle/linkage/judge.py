"""Put a linked table before the flexible noise model, and ask it about each rate.

Of several responses it sees the best predicted combination, since ranks fix only a single margin.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from unshuffle.arrays import Floats, Indices
from unshuffle.blocks import Blocks
from unshuffle.linkage.base import Observed
from unshuffle.linkage.chances import Chances
from unshuffle.linkage.flexible import Scores, Shape

# No model is exact, so beyond this many rows more of them only make its faults look significant.
MAX_ROWS = 4000
# Up to this size, a wrong link is compared with each other row of its block.
SMALL_BLOCK = 6
# Fewer rows than this in the rarer kind of block are too few for a model of their own.
FEWEST_ROWS = 50
# Responses are heaped if two random ones are equal this often.
HEAPED = 0.02


class Judge:
    """Small and large blocks are heard apart: one model for both would fit best by calling all of
    one kind wrong."""

    def __init__(self, observed: Observed, groups: Blocks) -> None:
        self._observed, self._groups = observed, groups

    def profile(self, chances: Chances, doubts: Floats) -> Floats:
        """Return each doubt's tempered log likelihood."""
        heat = temperature(sum(len(panel.sample) for panel in self._panels))
        values = np.sum([panel.profile(chances, doubts, heat) for panel in self._panels], axis=0)
        return (values - values.max()) / heat

    def ratios(self, chances: Floats) -> Floats:
        """For every row, the response's density under a right link over that under a wrong one."""
        ratios = np.ones(len(chances))
        for panel in self._panels:
            ratios[panel.rows] = panel.ratios(chances)
        return ratios

    @cached_property
    def _panels(self) -> "list[Panel]":
        groups, (basis, signal, _, predictions, _) = self._groups, self._observed
        if predictions is None:
            predictions = left_out_predictions(basis, signal)
        signal, predictions = best_predicted(signal, predictions, 1)
        is_small, panels = groups.sizes <= SMALL_BLOCK, []
        for kind in (is_small, ~is_small):
            rows = groups.order[np.repeat(kind, groups.sizes)]
            if len(rows) >= min(FEWEST_ROWS, len(signal) / 2):
                own = Blocks(np.arange(len(rows)), np.append(0, np.cumsum(groups.sizes[kind])))
                share = max(MAX_ROWS / len(signal), 4 * FEWEST_ROWS / len(rows))
                panels.append(Panel(rows, own, signal[rows], predictions[rows], share))
        return panels


class Panel:
    """Blocks that are all small or all large, and a model that is fitted to a `share` of them."""

    def __init__(
        self, rows: Indices, groups: Blocks, signal: Floats, predictions: Floats, share: float
    ) -> None:
        own = np.arange(len(rows))
        first, last, inside = own, own + 1, None
        if groups.largest <= SMALL_BLOCK:
            first, last = groups.starts[groups.index], groups.starts[groups.index + 1]
        elif groups.count > 1:
            centred, predictions = _inside_blocks(signal, predictions, groups)
            # Centring would split a heap into a spike for each block, and spikes pass for right
            # links. Ranks inside the blocks are coarser, but keep the ties.
            signal, inside = (signal, groups) if _is_heaped(signal) else (centred, None)
        places = np.flatnonzero(np.random.default_rng(0).random(len(rows))[first] < share)
        self.rows, self.sample = rows, rows[places]
        self._scores = Scores.of(
            signal[:, 0], predictions[:, 0], np.column_stack([first, last, own]), inside
        )
        self._sampled = self._scores.take(places)
        self._latest: Floats | None = None

    def profile(self, chances: Chances, doubts: Floats, heat: float) -> Floats:
        """Return each doubt's log likelihood, from a pass up and a pass down."""
        sampled = chances.take(self.sample)
        levels = [sampled.at(doubt) for doubt in doubts]
        found: list[float] = []
        self._latest = None
        for level in levels:
            found.append(self._fit(level).log_likelihood)
            # Far below the peak, the exact depth is of no use.
            if found[-1] < max(found) - 12 * heat:
                break
        values = np.pad(found, (0, len(doubts) - len(found)), mode="edge")
        for place in reversed(range(len(found) - 1)):
            values[place] = max(values[place], self._fit(levels[place]).log_likelihood)
            if values[place] < values.max() - 12 * heat:
                break
        return values

    def ratios(self, chances: Floats) -> Floats:
        shape = self._fit(chances[self.sample])
        if len(self.sample) < len(self.rows):
            shape = self._scores.fit(chances[self.rows], shape.parameters, max_iter=0)
        return shape.ratios

    def _fit(self, chances: Floats) -> Shape:
        """Fit the sample's rows, starting from the last fit."""
        start = self._sampled.start(1 - chances + 1e-3) if self._latest is None else self._latest
        shape = self._sampled.fit(chances, start)
        self._latest = shape.parameters
        return shape


def temperature(n_rows: int) -> float:
    """What log likelihoods are divided by, since the model's faults add up row by row."""
    return 1.25 * (1 + n_rows / 1000)


def left_out_predictions(basis: Floats, signal: Floats) -> Floats:
    """Least squares' prediction of each row from the others, so that none vouches for itself."""
    leverage = np.minimum(np.einsum("ij,ij->i", basis, basis), 0.9)[:, None]
    fitted = basis @ (basis.T @ signal)
    # Where it is slight, leaving out would only order tied predictions by their own responses.
    if leverage.mean() * signal.shape[1] < 0.03:
        return fitted
    return (fitted - leverage * signal) / (1 - leverage)


def best_predicted(signal: Floats, predictions: Floats, count: int) -> tuple[Floats, Floats]:
    """Reduce several responses to the few combinations that the design predicts best."""
    if signal.shape[1] == 1:
        return signal, predictions
    total = signal.T @ signal
    total += np.diag(1e-10 * np.diag(total) + 1e-300)
    directions = eigh(predictions.T @ predictions, total)[1][:, -count:]
    return signal @ directions, predictions @ directions


def _is_heaped(signal: Floats) -> bool:
    counts = np.unique(signal, return_counts=True)[1]
    return bool(counts @ (counts - 1) > HEAPED * len(signal) ** 2)


def _inside_blocks(signal: Floats, predictions: Floats, groups: Blocks) -> tuple[Floats, Floats]:
    """Give every block's responses one mean and spread, as a wrong link then sees alike."""
    sizes, index = groups.sizes[:, None], groups.index
    signal = signal - (groups.sums(signal) / sizes)[index]
    predictions = predictions - (groups.sums(predictions) / sizes)[index]
    squares = groups.sums(signal**2)
    pooled = squares.sum(axis=0) / (len(signal) - groups.count)
    spread = np.sqrt((squares + 10 * pooled) / (sizes + 9) + 1e-300)[index]
    return signal / spread, predictions / spread
