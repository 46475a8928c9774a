"""From each response's influence on an estimate to its covariance."""

import numpy as np
from scipy.sparse import csr_array, vstack

from unshuffle import tuning
from unshuffle.inference.regression import Regression
from unshuffle.linkage.base import TwoFiles
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.study import Column
from unshuffle.numerics.arrays import Floats, Indices, ramp, weighted_product
from unshuffle.numerics.sparse import one_each, sparse


class Units:
    """The independent units: sampled clusters, or else rows, and blocks whose rows trade errors.

    `freedom` is that of the t distribution for intervals; it is infinite without clusters.
    """

    def __init__(self, regression: Regression, leverage: Floats | None) -> None:
        study, blocks = regression.study, regression.linkage.competitors
        n_rows, size = regression.n_responses, regression.columns.shape[1]
        self.n_rows = n_rows if study.unlinked is None else len(study.unlinked.columns)
        self.freedom, self._size, self._unseen = np.inf, size, 0.0
        self._strata: Indices | None = None
        self._lone: Floats | None = None
        joint = joint_share(regression)
        if study.clusters is None and study.sampling_strata is None:
            # HC2 for lone rows.
            lone = (1 - joint)[blocks.index]
            lone /= 1 if leverage is None else np.clip(1 - leverage, tuning.LEAST_UNEXPLAINED, 1)
            self._lone = np.append(lone, np.ones(self.n_rows - n_rows))
            parts = []
        else:
            units = self._sampled_units(regression)
            parts = [self._summing(units, size)]
            split = _split_share(blocks.index, units[:n_rows])
            joint, self._unseen = joint * split, _unseen_clustering(regression, split)
        if joint.any():
            # As in the jackknife, a block is enlarged for the part of it that the fit absorbed.
            own = np.full(n_rows, size / n_rows) if leverage is None else leverage
            left = np.clip(1 - np.bincount(blocks.index, own), tuning.LEAST_UNEXPLAINED**0.5, 1)
            scale = (np.sqrt(joint) / left)[blocks.index]
            parts.append(sparse(blocks.index, np.arange(n_rows), scale, blocks.count, self.n_rows))
        self._sums = csr_array(vstack(parts)) if parts else None

    def covariance(self, influence: Floats) -> Floats:
        """`influence` has a row for each response, and may have one for each unlinked row."""
        if len(influence) < self.n_rows:
            influence = np.pad(influence, [(0, self.n_rows - len(influence)), (0, 0)])
        covariance = np.zeros((influence.shape[1],) * 2)
        if self._lone is not None and self._lone.any():
            covariance += weighted_product(influence, self._lone[:, None], influence)
        if self._sums is not None:
            totals = self._sums @ influence
            if self._strata is not None:
                sampled, counts = totals[: len(self._strata)], np.bincount(self._strata)
                summing = one_each(self._strata, 1 / counts[self._strata], len(counts)).T
                sampled -= (summing @ sampled)[self._strata]
            covariance += totals.T @ totals
        if self._unseen:
            constants = slice(0, None, self._size)
            own = influence[:, constants]
            shared = covariance[constants, constants] - own.T @ own
            covariance[constants, constants] += self._unseen * shared.clip(0)
        return covariance

    def _sampled_units(self, regression: Regression) -> Indices:
        study = regression.study
        units = np.arange(self.n_rows)
        if study.clusters is not None:
            units = _by_response(regression, study.clusters)
        strata = np.zeros(self.n_rows, dtype=np.int64)
        if study.sampling_strata is not None:
            strata = _by_response(regression, study.sampling_strata)
        # Surveys often number their clusters afresh in each stratum.
        _, first, units = np.unique(strata * (units.max() + 1) + units, True, True)
        self._strata = np.unique(strata[first], return_inverse=True)[1]
        counts = np.bincount(self._strata)
        if counts.min() == 1 and study.sampling_strata is None:
            raise ValueError("there is only one cluster, and a variance needs at least two")
        if counts.min() == 1:
            row, unit = first[counts[self._strata] == 1][0], "cluster" if study.clusters else "row"
            raise ValueError(
                f"{np.sum(counts == 1)} of the sampling strata hold only one {unit}, such as that "
                f"of row {row} (counting from 0), so their variance is unknown: merge each with a "
                "similar stratum"
            )
        self.freedom = len(first) - len(counts)
        self._is_stratified = study.sampling_strata is not None
        return units

    def _summing(self, units: Indices, size: int) -> csr_array:
        """The small-sample factors are those of R's survey with strata, and of Stata without."""
        assert self._strata is not None
        counts = np.bincount(self._strata)[self._strata]
        factors = counts / (counts - 1)
        if not self._is_stratified:
            factors *= (self.n_rows - 1) / max(self.n_rows - size, 1)
        return csr_array(one_each(units, np.sqrt(factors)[units], len(factors)).T)


def outer(columns: Floats) -> Floats:
    """For each response, the outer product of its column."""
    return np.einsum("ik,jk->kij", columns, columns)


def joint_share(regression: Regression) -> Floats:
    """How far each block counts as one unit, and not as its rows.

    Large blocks are too few to learn a variance from. Counting their rows as independent
    overstates it, since their errors partly cancel.
    """
    blocks, scenario = regression.linkage.competitors, regression.scenario
    blocks_a_term = regression.n_responses / blocks.sizes / regression.columns.shape[1]
    joint = ramp(blocks_a_term / tuning.UNITS_FOR_A_TERM, (1, 2)) * (blocks.sizes > 1)
    if isinstance(regression.linkage, LinkedRows):
        joint *= scenario.at_random
    return joint


def _split_share(blocks: Indices, units: Indices) -> Floats:
    """The share of each block's pairs of rows that lie in different units."""
    if blocks.max() == 0:
        return np.array([1 - np.sum(np.bincount(units) ** 2) / len(units) ** 2])
    counts = sparse(blocks, units, np.ones(len(blocks)), blocks.max() + 1, units.max() + 1)
    return 1 - counts.power(2).sum(axis=1) / counts.sum(axis=1) ** 2


def _unseen_clustering(regression: Regression, split: Floats) -> float:
    """Wrong links carry a cluster's effect on the mean response into other clusters. Return the
    part of its variance that they hide, over the part that is left."""
    linkage = regression.linkage
    if not (isinstance(linkage, LinkedRows) and regression.coordinates.has_constant):
        return 0.0
    crossing = np.mean(linkage.at_random(regression.scenario) * split[linkage.blocks.index])
    return float(max(1 - crossing, tuning.LEAST_RIGHT) ** -2 - 1)


def _by_response(regression: Regression, labels: Column) -> Indices:
    if labels.with_response or not isinstance(regression.linkage, TwoFiles):
        return labels.values
    return labels.values[regression.linkage.nearest_design()]
