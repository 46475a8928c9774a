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


class Judge:
    def __init__(self, observed: Observed, groups: Blocks) -> None:
        self._observed, self._groups = observed, groups
        self._latest: Floats | None = None

    @cached_property
    def sample(self) -> Indices:
        """The rows that the model is fitted to."""
        return self._groups.order[self._places]

    def fit(self, chances: Floats, start: Floats | None = None) -> Shape:
        """Fit the sample's rows, from the last fit unless a start is given."""
        start = self._latest if start is None else start
        if start is None:
            start = self._sampled.start(1 - chances + 1e-3)
        shape = self._sampled.fit(chances, start)
        self._latest = shape.parameters
        return shape

    def profile(self, chances: Chances, doubts: Floats) -> Floats:
        """Return each doubt's tempered log likelihood, from a pass up and a pass down."""
        sampled, heat = chances.take(self.sample), temperature(len(self.sample))
        levels = [sampled.at(doubt) for doubt in doubts]
        shapes: list[Shape] = []
        self._latest = None
        for level in levels:
            shapes.append(self.fit(level))
            # Far below the peak, the exact depth is of no use.
            best = max(shape.log_likelihood for shape in shapes)
            if shapes[-1].log_likelihood < best - 12 * heat:
                break
        values = np.full(len(doubts), shapes[-1].log_likelihood)
        values[: len(shapes)] = [shape.log_likelihood for shape in shapes]
        for place in reversed(range(len(shapes) - 1)):
            values[place] = max(values[place], self.fit(levels[place]).log_likelihood)
            if values[place] < values.max() - 12 * heat:
                break
        return (values - values.max()) / heat

    def ratios(self, chances: Floats) -> Floats:
        """For every row, the response's density under a right link over that under a wrong one."""
        shape, order = self.fit(chances[self.sample]), self._groups.order
        if len(self.sample) < len(order):
            shape = self._scores.fit(chances[order], shape.parameters, max_iter=0)
        ratios = np.empty(len(order))
        ratios[order] = shape.ratios
        return ratios

    @cached_property
    def _sampled(self) -> Scores:
        return self._scores.take(self._places)

    @cached_property
    def _places(self) -> Indices:
        groups, n_rows = self._groups, len(self._groups.order)
        if n_rows <= MAX_ROWS:
            return np.arange(n_rows)
        first = np.repeat(groups.starts[:-1], groups.sizes)
        unit = np.where(self._is_small, first, np.arange(n_rows))
        return np.flatnonzero(np.random.default_rng(0).random(n_rows)[unit] < MAX_ROWS / n_rows)

    @cached_property
    def _is_small(self) -> np.ndarray:
        return np.repeat(self._groups.sizes <= SMALL_BLOCK, self._groups.sizes)

    @cached_property
    def _scores(self) -> Scores:
        groups, (basis, signal, _, predictions) = self._groups, self._observed
        if predictions is None:
            predictions = left_out_predictions(basis, signal)
        signal, predictions = best_predicted(signal, predictions, 1)
        if groups.count > 1:
            signal, predictions = _inside_large_blocks(signal, predictions, groups)
        own, block = np.arange(len(signal)), np.repeat(np.arange(groups.count), groups.sizes)
        first = np.where(self._is_small, groups.starts[block], own)
        last = np.where(self._is_small, groups.starts[block + 1], own + 1)
        rivals = np.column_stack([first, last, own])
        return Scores.of(signal[groups.order, 0], predictions[groups.order, 0], rivals)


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


def _inside_large_blocks(
    signal: Floats, predictions: Floats, groups: Blocks
) -> tuple[Floats, Floats]:
    """Give every large block's responses one mean and spread, as a wrong link then sees alike."""
    sizes, index = groups.sizes[:, None], groups.index
    is_large, overall = sizes > SMALL_BLOCK, signal.var(axis=0)
    signal = signal - (is_large * groups.sums(signal) / sizes)[index]
    predictions = predictions - (is_large * groups.sums(predictions) / sizes)[index]
    squares = groups.sums(signal**2)
    pooled = np.sum(is_large * squares, axis=0) / max(int(np.sum(is_large * (sizes - 1))), 1)
    variance = np.where(is_large, (squares + 10 * pooled) / (sizes + 9), overall)
    spread = np.sqrt(variance + 1e-300)[index]
    return signal / spread, predictions / spread
