"""The weighted pairs of a regression, over which its family's estimating function is summed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from unshuffle import tuning
from unshuffle.families.family import Equation, Family
from unshuffle.inference.both_records import standardised, tilted_pairs
from unshuffle.inference.cr2 import WorkingModel, group_means
from unshuffle.inference.record_weights import study_records
from unshuffle.inference.regression import Regression
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.pairs import Calibrated, Diagonal, Listed, Pairs, Reweighted, scaled
from unshuffle.linkage.prior import Prior
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.sparse import one_each


class Sample:
    """`design` has a row for each design row; or for each pair, if both records enter it."""

    def __init__(self, regression: Regression, damping: float = 0.0) -> None:
        self.regression, study = regression, regression.study
        self.design, self.offset = regression.columns, regression.offset
        self._by_response: Callable[[Floats], Floats] = np.asarray
        self._further: Floats | None = None
        self.family: Family
        self._links: Prior | Listed | Diagonal
        if lists_pairs(regression):
            self._list_corrected_pairs()
            self.family = self.family.damped(regression.scenario.at_random, damping)
            return
        prior = regression.linkage.prior(regression.scenario)
        self.family, self._parts = study_records(
            regression.family,
            study,
            regression.scenario,
            np.ones(regression.n_responses),
        )
        if study.split is not None:
            prior = self._list_tilted_pairs(prior)
        elif not prior.is_certain:
            self._further = _linkage_features(regression)
        self._links = prior
        if prior.is_certain:
            is_one_table = isinstance(regression.linkage, LinkedRows) and study.split is None
            self._links = Diagonal() if is_one_table else Listed(prior.pairs)
        if not self.family.is_linear:
            kept = np.linalg.eigvalsh(self.information_kept).clip(0, 1)
            self.family = self.family.damped(1 - float(np.sqrt(kept.min())), damping)

    @cached_property
    def is_linear(self) -> bool:
        """Whether one Newton step finds the root."""
        return self.family.is_linear and not (isinstance(self._links, Prior) and self._is_weighted)

    def equation(self, coef: Floats) -> Equation:
        eta = self.design @ coef
        if self.offset is not None:
            eta += self.offset[:, None]
        equation = self.family.equation(self.design, eta, self._weighted(self._pairs(eta)))
        return equation._replace(scores=lambda k: self._by_response(equation.scores(k)))

    def blind(self) -> Floats:
        """Projects on the directions of the coefficients that the responses say nothing about."""
        size = self.design.shape[1]
        if not isinstance(self._links, Prior):
            return np.zeros((size, size))
        shares, axes = np.linalg.eigh(self.information_kept)
        return axes[:, shares < 1e-10] @ axes[:, shares < 1e-10].T

    @cached_property
    def information_kept(self) -> Floats:
        """The mean square of the expected design, which is I if the links are right."""
        if not isinstance(self._links, Prior):
            return np.eye(self.design.shape[1])
        if self.is_linear:
            return self._calibrated.mean_square[: self.design.shape[1], : self.design.shape[1]]
        expected = self._links.expected(self.design)
        if not self.family.has_intercept:
            expected -= expected.mean(axis=0)
        return expected.T @ expected / len(expected)

    def leverage(self) -> Floats | None:
        """Each response's pull on its own fitted value, if a linear model has further features."""
        has_features = self.family.is_linear and self._further is not None
        return self._calibrated.leverage() if has_features else None

    def working_model(self, coef: Floats) -> WorkingModel:
        """Regression on the expected design, with the family's variances at these coefficients."""
        regression, family = self.regression, self.regression.family
        if self.is_linear and isinstance(self._links, Prior):
            design = self._calibrated.expected_features[:, : self.design.shape[1]]  # with no copy
        else:
            design = self._expected(self.design)
        weights = np.ones(regression.n_responses)
        for each in regression.study.all_weights:
            weights *= regression.by_response(each)
        if isinstance(self._links, Prior) and self._links.relevance is not None:
            weights *= self._links.relevance
        if family.is_linear:
            return WorkingModel(design, weights, weights)
        offset = 0 if self.offset is None else self._expected(self.offset[:, None])
        strata = None
        if regression.study.strata is not None:
            strata = regression.by_response(regression.study.strata)
            family = family.on(family.responses, strata, np.ones(len(strata)))
        variances = family.variances(design @ coef + offset)[:, 0]
        precision = weights * variances
        if family.has_intercept:
            return WorkingModel(design, precision, weights)
        # Cox's model is Poisson's, with a constant for the level of each baseline hazard.
        if strata is not None:
            centred = design - group_means(design, precision, strata)
            return WorkingModel(centred, precision, weights, strata=strata)
        centred = design - precision @ design / precision.sum()
        on_baseline = weights * (family.responses[:, -1] - variances) / precision.sum()
        return WorkingModel(np.insert(centred, 0, 1, axis=1), precision, weights, on_baseline)

    def _expected(self, values: Floats) -> Floats:
        """For each response, the design's `values` that its partner is expected to have."""
        if isinstance(self._links, Diagonal):  # listed pairs start with the links as they are
            return values[: self.regression.n_responses]
        if isinstance(self._links, Prior):
            return self._links.expected(values)
        return self._links.expect(values)

    def _pairs(self, eta: Floats) -> Pairs:
        if not isinstance(self._links, Prior):
            return self._links
        if self.is_linear:
            return self._calibrated
        return self._calibrate(self.family.features(self.design, eta, self._is_weighted))

    def _weighted(self, pairs: Pairs) -> Pairs:
        return Reweighted(pairs, self._parts) if self._parts else pairs

    @cached_property
    def _is_weighted(self) -> bool:
        return any(weights.with_response for weights in self.regression.study.all_weights)

    @cached_property
    def _calibrated(self) -> Calibrated:
        return self._calibrate(None if self.offset is None else self.offset[:, None])

    def _calibrate(self, further: Floats | None) -> Calibrated:
        """Make the pairs unbiased for every function of the design row in the equation."""
        assert isinstance(self._links, Prior)
        own = [self.design]
        if not self.regression.coordinates.has_constant:
            own.append(np.ones((len(self.design), 1)))
        required = self.design.shape[1] + (not self.family.has_intercept)
        own += [] if further is None else [further]
        factors = [part.factor for part in self._parts if part.factor is not None]
        parts = [*own, *(scaled(each, factor) for factor in factors for each in own)]
        parts += [] if self._further is None else [self._further]
        return Calibrated(self._links, np.hstack(parts) if parts[1:] else parts[0], required)

    def _list_corrected_pairs(self) -> None:
        """Make each pair a record of its own, with the links as they are first."""
        regression, split = self.regression, self.regression.study.split
        assert isinstance(regression.linkage, LinkedRows)
        described = [regression.family.signal, *([] if split is None else [split.other])]
        index = np.sum([standardised(each).sum(1) / 3**k for k, each in enumerate(described)], 0)
        responses, design, weights = regression.linkage.corrected_pairs(regression.scenario, index)
        self.design, self.offset = self.design[design], _take(self.offset, design)
        if split is not None:
            self._combine_records(split.own[design], responses)
        self.family, self._parts = study_records(
            type(regression.family)(regression.family.responses[responses]),
            regression.study.paired(design, responses),
            regression.scenario,
            (responses == design).astype(float),
        )
        self._links = Diagonal(weights)
        self._by_response = _ByRow(responses, design, regression.n_responses)

    def _list_tilted_pairs(self, prior: Prior) -> Prior:
        split, n_design = self.regression.study.split, len(self.design)
        assert split is not None
        factors = [
            np.ones(n_design) if each.factor is None else each.factor for each in self._parts
        ]
        offset = np.zeros(n_design) if self.offset is None else self.offset
        values = np.column_stack([split.own, offset, *factors])
        prior, responses, values = tilted_pairs(
            split, prior, self.regression.linkage.design_blocks, values
        )
        own, further = np.hsplit(values, [split.own.shape[1]])
        self.offset, *factors = further.T
        self._parts = [
            part if part.factor is None else part._replace(factor=factor)
            for part, factor in zip(self._parts, factors, strict=True)
        ]
        self._combine_records(own, responses)
        return prior

    def _combine_records(self, own: Floats, responses: Indices) -> None:
        split, coordinates = self.regression.study.split, self.regression.coordinates
        assert split is not None
        self.design = coordinates.columns(own * split.other[responses] - coordinates.means)
        self.offset = split.offset[responses] + (0 if self.offset is None else self.offset)


def lists_pairs(regression: Regression) -> bool:
    """Whether both records enter a pair's terms, and enough links are right to correct them."""
    linkage, study = regression.linkage, regression.study
    has_strata = study.strata is not None and not study.strata.with_response
    if not isinstance(linkage, LinkedRows) or (study.split is None and not has_strata):
        return False
    return linkage.design_blocks is None or regression.scenario.at_random <= 1 - tuning.LEAST_RIGHT


def _linkage_features(regression: Regression) -> Floats | None:
    """Keys may predict the response. And where links fail more often the fit has less to go by,
    so it gets slopes of its own there, or it would describe the well-linked rows alone."""
    linkage, columns = regression.linkage, regression.columns
    if not isinstance(linkage, LinkedRows) or linkage.chances.log_odds is None:
        return linkage.key_columns()
    wrong = linkage.chances.before_review(regression.scenario.mismatch)
    return columns * (columns @ (columns.T @ (wrong - wrong.mean())) / len(wrong))[:, None]


class _ByRow:
    """A pair of two rows' records varies with both, so each of them gets its contribution."""

    def __init__(self, responses: Indices, design: Indices, n_rows: int) -> None:
        self._first = csr_array(one_each(responses, np.ones(len(design)), n_rows).T)
        self._second = csr_array(one_each(design, (responses != design) * 1.0, n_rows).T)

    def __call__(self, contributions: Floats) -> Floats:
        second = self._second @ contributions
        return self._first @ contributions + second - second.mean(axis=0)


def _take(values: Floats | None, rows: Indices) -> Floats | None:
    return None if values is None else values[rows]
