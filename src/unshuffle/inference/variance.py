"""From each response's influence on an estimate to its covariance."""

import numpy as np
from scipy.sparse import csr_array

from unshuffle import tuning
from unshuffle.inference.cr2 import Leverage, WorkingModel
from unshuffle.inference.freedom import Freedom
from unshuffle.inference.regression import Regression
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Flags, Floats, Indices, ramp, weighted_product
from unshuffle.numerics.sparse import one_each, sparse


class SampledUnits:
    """Clusters, or else rows, inside their strata. A unit with no row in the fit has an influence
    of 0, and still counts in its stratum."""

    def __init__(self, regression: Regression, n_rows: int) -> None:
        study = regression.study
        units = np.arange(n_rows)
        if study.clusters is not None:
            units = regression.by_response(study.clusters)
        strata = np.zeros(n_rows, dtype=np.int64)
        if study.sampling_strata is not None:
            strata = regression.by_response(study.sampling_strata)
        # Surveys often number their clusters afresh in each stratum.
        _, first, self.of_rows = np.unique(strata * (units.max() + 1) + units, True, True)
        self.count, self._strata = len(first), np.unique(strata[first], return_inverse=True)[1]
        self._present = np.bincount(self._strata)
        self._sizes = self._present.copy()
        if study.stratum_sizes is not None:
            sizes = regression.by_response(study.stratum_sizes)
            np.maximum.at(self._sizes, self._strata[self.of_rows[: len(sizes)]], sizes)
        is_alone = self._sizes == 1
        if is_alone.any() and study.sampling_strata is None:
            raise ValueError("there is only one cluster, and a variance needs at least two")
        if is_alone.any():
            row, unit = first[is_alone[self._strata]][0], "cluster" if study.clusters else "row"
            raise ValueError(
                f"{is_alone.sum()} of the sampling strata hold only one {unit}, such as that "
                f"of row {row} (counting from 0), so their variance is unknown: merge each with a "
                "similar stratum"
            )
        self.freedom = self.count - len(self._sizes)
        self.summing = csr_array(one_each(self.of_rows, np.ones(n_rows), self.count).T)

    def covariance(self, totals: Floats) -> Floats:
        """That of sampling with replacement inside each stratum, as in R's survey."""
        strata, sizes = self._strata, self._sizes
        means = one_each(strata, 1 / sizes[strata], len(sizes)).T @ totals
        deviations = np.vstack([totals - means[strata], means])
        factors = sizes / (sizes - 1)
        factors = np.append(factors[strata], factors * (sizes - self._present))
        return weighted_product(deviations, factors[:, None], deviations)


class Units:
    """The independent units: sampled clusters, or else rows, and small shuffled blocks.

    A `model` gives the units' leverages, which are corrected for unless the sample is stratified.
    `fitted` is each row's leverage, if the fit has more features than that model.
    """

    def __init__(
        self,
        regression: Regression,
        model: WorkingModel | None = None,
        fitted: Floats | None = None,
    ) -> None:
        study, blocks = regression.study, regression.linkage.competitors
        n_responses, self._size = regression.n_responses, regression.columns.shape[1]
        self.n_rows = n_responses if study.unlinked is None else len(study.unlinked.columns)
        self.design_freedom, self._unseen = np.inf, 0.0
        self._sampled: SampledUnits | None = None
        units, count = np.arange(n_responses), self.n_rows
        if study.clusters is not None or study.sampling_strata is not None:
            self._sampled = SampledUnits(regression, self.n_rows)
            units, count = self._sampled.of_rows[:n_responses], self._sampled.count
        self.leverage = None if model is None else Leverage(model, units, count)
        self._correction = self.leverage if study.sampling_strata is None else None
        joint = joint_share(regression, self.leverage)
        self._apart = np.ones(count)  # how far each unit counts apart from its block
        if self._sampled is None:
            self._apart[:n_responses] -= joint[blocks.index]
        else:
            self.design_freedom = self._sampled.freedom
            split = _split_share(blocks.index, units)
            joint, self._unseen = joint * split, _unseen_clustering(regression, split)
        sizes = study.stratum_sizes
        self._n_sampled = self.n_rows if sizes is None else max(self.n_rows, sizes.values.max())
        self._blocks: csr_array | None = None
        if joint.any():
            if fitted is None:
                even = np.full(n_responses, self._size / n_responses)
                fitted = even if self.leverage is None else self.leverage.of_rows
            # As in the jackknife, a block is enlarged for the part of it that the fit absorbed.
            left = np.clip(1 - np.bincount(blocks.index, fitted), tuning.LEAST_UNEXPLAINED**0.5, 1)
            scale, rows = (np.sqrt(joint) / left)[blocks.index], np.arange(n_responses)
            self._blocks = sparse(blocks.index, rows, scale, blocks.count, self.n_rows)

    def covariance(self, influence: Floats) -> Floats:
        """Of one fit's coefficients, or of several fits' side by side.

        `influence` has a row for each response, and may have one for each unlinked row.
        """
        if len(influence) < self.n_rows:
            influence = np.pad(influence, [(0, self.n_rows - len(influence)), (0, 0)])
        covariance = self._between_units(influence) + self._between_blocks(influence)
        constants = slice(0, None, self._size)
        covariance[constants, constants] += self.hidden(influence[:, constants])
        return covariance

    def covariance_of_totals(self, terms: Floats) -> Floats:
        """Of the sums of each row's `terms`, which vary with the rows that were drawn, too."""
        mean = terms.mean(axis=0)
        centred = terms - mean
        if self._sampled is not None:
            return self._between_units(terms) + self._between_blocks(centred)
        by_count = self.n_rows * (1 - self.n_rows / self._n_sampled) * np.outer(mean, mean)
        return self._between_units(centred) + self._between_blocks(centred) + by_count

    def hidden(self, influence: Floats) -> Floats:
        """The covariance of mean responses from clusters' effects that wrong links scattered."""
        if not self._unseen:
            return np.zeros((influence.shape[1],) * 2)
        assert self._sampled is not None
        seen = self._sampled.covariance(self._sampled.summing @ influence)
        values, axes = np.linalg.eigh(
            seen + self._between_blocks(influence) - influence.T @ influence
        )
        return self._unseen * (axes * values.clip(0)) @ axes.T

    def freedom(self, contrasts: Floats) -> Freedom:
        return Freedom(self.design_freedom, self._correction, contrasts)

    def lacks_error(self, contrasts: Floats) -> Flags:
        """Whether no residual is left from which to estimate each contrast's variance."""
        assert self.leverage is not None
        return self.leverage.rests_on_one_unit(contrasts) | (self.design_freedom == 0)

    def _between_units(self, influence: Floats) -> Floats:
        leverage = self._correction
        if leverage is not None and (gains := leverage.gains) is not None:
            influence = np.vstack(
                [influence[: len(gains)] * gains[:, None], influence[len(gains) :]]
            )
        totals = influence if self._sampled is None else self._sampled.summing @ influence
        if leverage is not None:
            exact = leverage.corrected(totals[leverage.is_exact])
            covariance = (exact.T * self._apart[leverage.is_exact]) @ exact
            if leverage.is_exact.all():
                return covariance
            factors = self._apart * leverage.factors
            return covariance + weighted_product(totals, factors[:, None], totals)
        if self._sampled is not None:
            return self._sampled.covariance(totals)
        return weighted_product(totals, self._apart[:, None], totals)

    def _between_blocks(self, influence: Floats) -> Floats | float:
        if self._blocks is None:
            return 0.0
        totals = self._blocks @ influence
        return totals.T @ totals


def outer(columns: Floats) -> Floats:
    """For each response, the outer product of its column."""
    return np.einsum("ik,jk->kij", columns, columns)


def joint_share(regression: Regression, leverage: Leverage | None = None) -> Floats:
    """How far each block counts as one unit, and not as its rows.

    Large blocks are too few to learn a variance from, and so are those that set much of a
    coefficient. Counting their rows as independent overstates it, since their errors partly cancel.
    """
    blocks, scenario = regression.linkage.competitors, regression.scenario
    blocks_a_term = regression.n_responses / blocks.sizes / regression.columns.shape[1]
    if leverage is not None:
        pull = np.bincount(blocks.index, leverage.of_rows)
        blocks_a_term = np.minimum(blocks_a_term, 1 / (pull + 1e-300))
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
