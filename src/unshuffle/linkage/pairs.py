"""Weighted pairs: a matrix W, such that Σ W[i, j] · f(design row j) · g(response i) estimates the
sum of f · g over the true links. Some weights may be negative."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from unshuffle import tuning
from unshuffle.linkage.prior import Prior
from unshuffle.numerics.arrays import Floats, chunks, orthonormalising, weighted_product


class Term(NamedTuple):
    """The product f · scale · g. Of f and g, one may have a single column; `scale` has one."""

    f: Floats  # by design row
    g: Floats  # by response
    scale: Floats | None = None  # by design row; apart from f, to spare a large array

    def of_design(self, rows: slice) -> Floats:
        return self.f[rows] if self.scale is None else self.f[rows] * self.scale[rows]


Terms = Sequence[Term]


class Pairs(Protocol):
    def expect(self, values: Floats) -> Floats:
        """Return W · values, for values of the design's rows."""

    def spread(self, values: Floats) -> Floats:
        """Return Wᵀ · values, for values of the responses."""

    def contributions(self, terms: Terms) -> Floats:
        """Share out the weighted sum of the terms among the responses, as their influence on it."""

    def typical(self, values: Floats) -> Floats:
        """Like `expect`, but with no correction for false links, and so with little noise."""


@dataclass(frozen=True)
class Diagonal:
    """Response i is paired with design row i alone."""

    weights: Floats | None = None

    def expect(self, values: Floats) -> Floats:
        return scaled(values, self.weights)

    spread = expect

    def contributions(self, terms: Terms) -> Floats:
        shared = np.empty((len(terms[0].f), _width(terms)))
        for rows in chunks(len(shared)):
            own = _total([term.of_design(rows) * term.g[rows] for term in terms])
            shared[rows] = own if self.weights is None else own * self.weights[rows, None]
        return shared

    def typical(self, values: Floats) -> Floats:
        if self.weights is None:
            return values
        positive = self.weights.clip(0)
        return scaled(values, positive * self.weights.sum() / positive.sum())


@dataclass(frozen=True)
class Listed:
    """Probabilities that are given one by one."""

    matrix: csr_array

    def expect(self, values: Floats) -> Floats:
        return self.matrix @ values

    typical = expect

    def spread(self, values: Floats) -> Floats:
        return self.matrix.T @ values

    def contributions(self, terms: Terms) -> Floats:
        return _total([self.expect(term.of_design(slice(None))) * term.g for term in terms])


class Calibrated:
    """The weights that are unbiased for every f in the span of some `features` F.

    Regress g on the expected features E = Q F (Lahiri and Larsen, 2005), and sum the fitted
    function against the real rows. With no wrong links this is the plain sum. The first
    `n_required` features must be determined by the data; the others get a slight ridge.
    """

    def __init__(self, prior: Prior, features: Floats, n_required: int) -> None:
        self._prior, self._features, self._expected = prior, features, prior.expected(features)
        relevance = prior.relevance
        self._relevance = (
            np.ones((len(self._expected), 1)) if relevance is None else relevance[:, None]
        )
        self._margin = prior.spread(self._relevance)
        gram = weighted_product(features, self._margin, features) / self._margin.sum()
        basis, rank = _nested_basis(gram, n_required)
        products = weighted_product(self._expected, self._relevance, self._expected)
        self.mean_square = products / self._relevance.sum()
        information = basis.T @ products @ basis
        lost = np.eye(len(information)) - information / self._relevance.sum()
        information[rank:, rank:] += tuning.CALIBRATION_RIDGE * lost[rank:, rank:]
        root = basis @ orthonormalising(information, 1e-10 * self._relevance.sum())
        self._inverse, self._projector = root @ root.T, basis @ basis.T / self._margin.sum()

    @property
    def expected_features(self) -> Floats:
        return self._expected

    def regress(self, values: Floats) -> Floats:
        """The coefficients on the features of the responses' `values`."""
        return self._inverse @ (self._expected.T @ (self._relevance * values))

    def influence(self, residuals: Floats) -> Floats:
        """Each response's on the coefficients of `regress`, as (responses, features, values)."""
        return np.einsum("ij,ik->ijk", self._expected @ self._inverse, self._relevance * residuals)

    def leverage(self) -> Floats:
        pieces = (self._expected[rows] for rows in chunks(len(self._expected)))
        own = [np.einsum("ij,ij->i", each @ self._inverse, each) for each in pieces]
        return np.concatenate(own) * self._relevance[:, 0]

    def expect(self, values: Floats) -> Floats:
        expected = self._expected @ self._totals(values)
        expected *= self._relevance
        return expected

    def spread(self, values: Floats) -> Floats:
        coef = self.regress(values)
        # What the features do not span keeps the prior's weights.
        rest = self._prior.spread(self._relevance * (values - self._expected @ coef))
        coef -= self._projector @ (self._features.T @ rest)
        return rest + self._margin * (self._features @ coef)

    def contributions(self, terms: Terms) -> Floats:
        fits = [(term, self.regress(term.g)) for term in terms]
        fitted = np.empty((len(self._features), _width(terms)))
        for rows in chunks(len(fitted)):
            features = self._features[rows]
            fitted[rows] = _total([term.of_design(rows) * (features @ coef) for term, coef in fits])
        shared = self._prior.expect(fitted)
        for (f, g, scale), coef in fits:
            if not np.ptp(g, axis=0).any():  # a constant leaves no residual
                continue
            totals = self._totals(f, scale)
            for rows in chunks(len(shared)):
                expected = self._expected[rows]
                shared[rows] += (expected @ totals) * (g[rows] - expected @ coef)
        shared *= self._relevance
        return shared

    def typical(self, values: Floats) -> Floats:
        return self._relevance * self._prior.expect(values)

    def _totals(self, values: Floats, scale: Floats | None = None) -> Floats:
        weights = self._margin if scale is None else self._margin * scale
        return self._inverse @ weighted_product(self._features, weights, values)


class Part(NamedTuple):
    records: csr_array  # weighs each response, and may copy it
    factor: Floats | None  # weighs each design row


@dataclass(frozen=True)
class Reweighted:
    """Σ records · W · diag(factor), over its parts."""

    pairs: Pairs
    parts: Sequence[Part]

    def expect(self, values: Floats) -> Floats:
        return _total([own @ self.pairs.expect(scaled(values, by)) for own, by in self.parts])

    def spread(self, values: Floats) -> Floats:
        return _total([scaled(self.pairs.spread(own.T @ values), by) for own, by in self.parts])

    def contributions(self, terms: Terms) -> Floats:
        reweighted = [
            Term(f, own.T @ g, _product(scale, by))
            for own, by in self.parts
            for f, g, scale in terms
        ]
        return self.pairs.contributions(reweighted)

    def typical(self, values: Floats) -> Floats:
        return _total([own @ self.pairs.typical(scaled(values, by)) for own, by in self.parts])


def scaled(values: Floats, factor: Floats | None) -> Floats:
    return values if factor is None else values * factor[:, None]


def _product(scale: Floats | None, factor: Floats | None) -> Floats | None:
    if scale is None:
        return None if factor is None else factor[:, None]
    return scaled(scale, factor)


def _width(terms: Terms) -> int:
    return max(each.shape[1] for term in terms for each in term[:2])


def _total(parts: list[Floats]) -> Floats:
    return sum(parts[1:], parts[0])


def _nested_basis(gram: Floats, n_first: int) -> tuple[Floats, int]:
    """An orthonormal basis whose leading columns, which are counted, span the first features."""
    scale = 1 / np.sqrt(np.diag(gram) + 1e-300)
    gram = gram * np.outer(scale, scale)
    first = np.eye(len(gram))[:, :n_first] @ orthonormalising(gram[:n_first, :n_first], 1e-12)
    rest = (np.eye(len(gram)) - first @ first.T @ gram)[:, n_first:]
    rest = rest @ orthonormalising(rest.T @ gram @ rest, 1e-10)
    return np.hstack([first, rest]) * scale[:, None], first.shape[1]
