"""What the flexible noise model says about each mismatch rate of one table.

Of several responses it sees the best predicted combination, since ranks fix only a single margin.
"""

from functools import cached_property

import numpy as np

from unshuffle import tuning
from unshuffle.inference.noise_shape import Scores, Shape
from unshuffle.linkage.chances import Chances
from unshuffle.numerics.arrays import Floats, Indices, orthonormalising, ramp, standard_scores
from unshuffle.numerics.blocks import Blocks

# This far below the peak, in tempered nats, the exact depth is of no use.
DEEP = 12


class ShapeEvidence:
    """Small and large blocks get a model each: one for both would fit best by calling all of one
    kind wrong."""

    def __init__(self, basis: Floats, signal: Floats, groups: Blocks) -> None:
        signal, predictions = best_predicted(signal, left_out_predictions(basis, signal), 1)
        is_small, share = groups.sizes <= tuning.SMALL_BLOCK, tuning.SHAPE_ROWS / len(signal)
        self._parts = []
        for kind in (is_small, ~is_small):
            rows = groups.order[np.repeat(kind, groups.sizes)]
            if len(rows) * share > 1 and groups.sizes[kind].max() > 1:
                own = Blocks(np.arange(len(rows)), np.append(0, np.cumsum(groups.sizes[kind])))
                self._parts.append(LikeBlocks(rows, own, signal[rows], predictions[rows], share))

    def profile(self, chances: Chances, mismatches: Floats) -> Floats:
        """Return each mismatch's tempered log likelihood."""
        heat = temperature(sum(len(part.sample) for part in self._parts))
        values = sum(
            (part.profile(chances, mismatches, heat) for part in self._parts), 0 * mismatches
        )
        return (values - values.max()) / heat

    def ratios(self, chances: Floats) -> Floats:
        """For every row, the response's density under a right link over that under a wrong one."""
        ratios = np.ones(len(chances))
        for part in self._parts:
            ratios[part.rows] = part.ratios(chances)
        return ratios


class LikeBlocks:
    """Blocks that are all small or all large, and a model that is fitted to a `share` of them."""

    def __init__(
        self, rows: Indices, groups: Blocks, signal: Floats, predictions: Floats, share: float
    ) -> None:
        self.rows, self._groups, self._ranks_inside = rows, groups, False
        self._is_small = groups.largest <= tuning.SMALL_BLOCK
        if not self._is_small and groups.count > 1:
            centred, predictions = _inside_blocks(signal, predictions, groups)
            # Centring would split a heap into a spike for each block, and spikes pass for right
            # links. Ranks inside the blocks are coarser, but keep the ties.
            self._ranks_inside = _is_heaped(signal)
            signal = signal if self._ranks_inside else centred
        self._signal, self._predictions = signal[:, 0], predictions[:, 0]
        if self._is_small:
            misses = standard_scores(signal) - standard_scores(predictions)
            level, misfit = groups.sums(np.hstack([predictions, misses**2])).T
            places = np.flatnonzero(np.isin(groups.index, systematic_sample(level, misfit, share)))
        else:
            places = systematic_sample(self._predictions, self._signal, share)
        self.sample = rows[places]
        self._sampled = self._all.take(places) if self._ranks_inside else self._scores(places)

    def profile(self, chances: Chances, mismatches: Floats, heat: float) -> Floats:
        """Return each mismatch's log likelihood, from a pass up and a pass down."""
        sampled = chances.take(self.sample)
        levels = [sampled.at(mismatch) for mismatch in mismatches]
        scores, found = self._sampled.pooled(sampled.before_review(0.2)), list[float]()
        shape = None
        for level in levels:
            shape = _fit(scores, level, shape)
            found.append(shape.log_likelihood)
            if found[-1] < max(found) - DEEP * heat:
                break
        values = np.pad(found, (0, len(mismatches) - len(found)), mode="edge")
        for place in reversed(range(len(found) - 1)):
            shape = _fit(scores, levels[place], shape)
            values[place] = max(values[place], shape.log_likelihood)
            if values[place] < values.max() - DEEP * heat:
                break
        return values

    def ratios(self, chances: Floats) -> Floats:
        shape = _fit(self._sampled, chances[self.sample], None)
        if len(self.sample) < len(self.rows):
            shape = self._all.fit(chances[self.rows], shape.parameters, max_iter=0)
        return shape.ratios

    @cached_property
    def _all(self) -> Scores:
        return self._scores(np.arange(len(self.rows)))

    def _scores(self, places: Indices) -> Scores:
        """In a small block, a wrong link is compared with each other row."""
        own, groups = np.arange(len(places)), self._groups
        first, last = own, own + 1
        if self._is_small:
            block = groups.index[places]
            first = own - (places - groups.starts[block])
            last = first + groups.sizes[block]
        rivals, inside = np.column_stack([first, last, own]), groups if self._ranks_inside else None
        return Scores.of(self._signal[places], self._predictions[places], rivals, inside)


def _fit(scores: Scores, chances: Floats, last: Shape | None) -> Shape:
    return scores.fit(
        chances, scores.start(1 - chances + 1e-3) if last is None else last.parameters
    )


def systematic_sample(first: Floats, second: Floats, share: float) -> Indices:
    """Take rows evenly along two values. Unlike a random sample, this varies little."""
    if share >= 1:
        return np.arange(len(first))
    first, second = (np.tanh(standard_scores(each) / 2) for each in (first, second))
    order = np.argsort(2 * np.round(first * np.sqrt(share * len(first)) / 4) + second)
    return np.sort(order[np.arange(0.5 / share, len(order), 1 / share).astype(np.int64)])


def temperature(n_rows: int) -> float:
    """What log likelihoods are divided by, since the model's faults add up row by row."""
    return tuning.TEMPERATURE * (1 + n_rows / tuning.TEMPERATURE_ROWS)


def left_out_predictions(basis: Floats, signal: Floats) -> Floats:
    """Least squares' prediction of each row from the others, so that none vouches for itself."""
    fitted = basis @ (basis.T @ signal)
    share = ramp(basis.shape[1] * signal.shape[1] / len(basis), tuning.LEFT_OUT)
    if share == 0:
        return fitted
    leverage = share * np.minimum(np.einsum("ij,ij->i", basis, basis), 0.9)[:, None]
    return (fitted - leverage * signal) / (1 - leverage)


def best_predicted(signal: Floats, predictions: Floats, count: int) -> tuple[Floats, Floats]:
    """Reduce several responses to the few combinations that the design predicts best."""
    spread = signal.std(axis=0)
    if len(spread) == 1 or not spread.any():
        return signal[:, :count], predictions[:, :count]
    scale = np.divide(1, spread, out=0 * spread, where=spread > 0)
    whiten = scale[:, None] * orthonormalising(np.cov((signal * scale).T), 1e-10)
    whitened = predictions @ whiten
    directions = whiten @ np.linalg.eigh(whitened.T @ whitened)[1][:, -count:]
    return signal @ directions, predictions @ directions


def _is_heaped(signal: Floats) -> bool:
    counts = np.unique(signal, return_counts=True)[1]
    return bool(counts @ (counts - 1) > tuning.HEAPED * len(signal) ** 2)


def _inside_blocks(signal: Floats, predictions: Floats, groups: Blocks) -> tuple[Floats, Floats]:
    """Give every block's responses one mean and spread, as a wrong link then sees alike."""
    sizes, index = groups.sizes[:, None], groups.index
    signal = signal - (groups.sums(signal) / sizes)[index]
    predictions = predictions - (groups.sums(predictions) / sizes)[index]
    squares = groups.sums(signal**2)
    pooled = squares.sum(axis=0) / (len(signal) - groups.count)
    spread = np.sqrt((squares + 10 * pooled) / (sizes + 9) + 1e-300)[index]
    return signal / spread, predictions / spread
