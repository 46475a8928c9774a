"""How far each unit pulls the fit toward itself, and the correction for that, CR2.

In coordinates where the information is I, a unit holds a part P of it, and its residuals keep only
I − P of their variance. Bell and McCaffrey (2002) multiply its influence by (I − P)^(−1/2). The
unit's leverage is the trace of P.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from unshuffle.numerics.arrays import (
    Flags,
    Floats,
    Indices,
    chunks,
    orthonormalising,
    weighted_product,
)
from unshuffle.numerics.sparse import one_each

# A tolerance. Under this leverage, or share of a variance, a unit is treated to first order, which
# spares a large fit nearly all the work. An interval's width changes by about this share at most.
NEGLIGIBLE = 1e-3
ROUND_OFF = 1e-8


class WorkingModel(NamedTuple):
    """The weighted linear regression that a fit resembles, with a row for each response."""

    design: Floats
    precision: Floats  # each row's weight in that regression
    weights: Floats  # the part of the precision that is a sampling weight
    # Each row's influence on a constant that comes first in the design, and is not reported.
    on_baseline: Floats | None = None


class UnitMatrices(NamedTuple):
    """A matrix for each unit, kept as rows whose outer products sum to it."""

    rows: Floats
    owners: Indices
    n_units: int

    @classmethod
    def of(cls, rows: Floats, owners: Indices, count: int) -> "UnitMatrices":
        """Turn each unit's rows into its principal axes, whose squared lengths are eigenvalues."""
        order, sizes = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=count)
        starts, width = np.cumsum(sizes) - sizes, rows.shape[1]
        axes, new_owners = [rows[:0]], [owners[:0]]
        for size in np.unique(sizes):
            units = np.flatnonzero(sizes == size)
            own = rows[order[starts[units, None] + np.arange(size)]]
            if size > width:
                values, vectors = np.linalg.eigh(own.swapaxes(1, 2) @ own)
                own = vectors.swapaxes(1, 2) * np.sqrt(values.clip(0))[..., None]
            elif size > 1:
                own = np.linalg.eigh(own @ own.swapaxes(1, 2))[1].swapaxes(1, 2) @ own
            axes.append(own.reshape(-1, width))
            new_owners.append(np.repeat(units, own.shape[1]))
        return cls(np.vstack(axes), np.concatenate(new_owners), count)

    def take(self, is_kept: Flags) -> "UnitMatrices":
        rows = is_kept[self.owners]
        places = np.cumsum(is_kept) - 1
        return UnitMatrices(self.rows[rows], places[self.owners[rows]], int(is_kept.sum()))

    def times(self, vectors: Floats, scale: Floats | float = 1.0) -> Floats:
        """Each unit's matrix, with its eigenvalues scaled, times that unit's vector."""
        along = scale * np.einsum("ij,ij->i", self.rows, vectors[self.owners])
        return one_each(self.owners, along, self.n_units).T @ self.rows

    def quadratic(self, vectors: Floats) -> Floats:
        """vᵀ P v, with a row for each unit and a column for each of the vectors."""
        summing = one_each(self.owners, np.ones(len(self.owners)), self.n_units).T
        return summing @ (self.rows @ vectors.T) ** 2

    @property
    def eigenvalues(self) -> Floats:
        return np.einsum("ij,ij->i", self.rows, self.rows)

    def enlarge(self, vectors: Floats) -> Floats:
        """(I − P)^(−1/2) times each unit's vector. An axis that the unit alone sets is dropped."""
        left = 1 - self.eigenvalues
        root = np.sqrt(left.clip(ROUND_OFF))
        return vectors + self.times(vectors, np.where(left > ROUND_OFF, 1 / (root + root**2), -1))


class Leverage:
    """`units` numbers each response's unit, from 0 to under `count`."""

    def __init__(self, model: WorkingModel, units: Indices, count: int) -> None:
        design, precision = model.design, model.precision
        information = weighted_product(design, precision[:, None], design)
        whiten = orthonormalising(information, 1e-11 * np.trace(information))
        first = int(model.on_baseline is not None)
        self._model, self._units, self._whiten = model, units, whiten
        # Contrasts and influences change coordinates by inverse matrices.
        self.of_contrasts, self._of_influences = whiten[first:], (information @ whiten)[first:]

        pieces = (design[rows] @ whiten for rows in chunks(len(design)))
        self.of_rows = precision * np.concatenate([np.einsum("ij,ij->i", u, u) for u in pieces])
        self.of_units = np.bincount(units, self.of_rows, count)
        self.is_exact = self.of_units > NEGLIGIBLE
        self.information = self._matrices(precision)
        ranks = np.bincount(units, minlength=count).clip(1, max(whiten.shape[1], 1))
        # What the other units' variances are multiplied by.
        self.factors = np.where(self.is_exact, 0, 1 / (1 - self.of_units.clip(0, 0.5) / ranks))
        self._baseline: Floats | float = 0.0
        if model.on_baseline is not None:
            totals = np.bincount(units, model.on_baseline, count)[self.is_exact]
            self._baseline = np.outer(totals, information[0] @ whiten)

    def corrected(self, totals: Floats) -> Floats:
        """Enlarge the influences of the exact units. Several fits' may stand side by side."""
        parts = []
        for part in np.hsplit(totals, totals.shape[1] // len(self.of_contrasts)):
            own = part @ self._of_influences + self._baseline
            parts.append(part + (self.information.enlarge(own) - own) @ self.of_contrasts.T)
        return np.hstack(parts)

    def rests_on_one_unit(self, contrasts: Floats) -> Flags:
        """Whether one unit alone sets a part of each contrast, and so leaves it no residual."""
        own, shares = contrasts @ self.of_contrasts, self.information
        alone = shares.rows[1 - shares.eigenvalues <= ROUND_OFF]
        return np.asarray(np.sum((own @ alone.T) ** 2, 1) > ROUND_OFF * np.sum(own**2, 1))

    @cached_property
    def variance(self) -> UnitMatrices:
        """Of the exact units' scores. Sampling weights make it differ from the information."""
        model = self._model
        if np.ptp(model.weights) == 0 and model.weights[0] == 1:
            return self.information
        return self._matrices(model.precision * model.weights)

    @cached_property
    def total_variance(self) -> Floats:
        design, precision, weights, _ = self._model
        total = weighted_product(design, (precision * weights)[:, None], design)
        return self._whiten.T @ total @ self._whiten

    @cached_property
    def remainder(self) -> tuple[Floats, float]:
        """The variance of the other units' scores, and how many equal units they are worth."""
        sizes = np.bincount(self._units, self.of_rows * self._model.weights, len(self.is_exact))
        sizes, rows = sizes[~self.is_exact], self.variance.rows
        count = sizes.sum() ** 2 / (sizes @ sizes) if sizes.any() else np.inf
        return self.total_variance - rows.T @ rows, float(count)

    def _matrices(self, precision: Floats) -> UnitMatrices:
        kept = np.flatnonzero(self.is_exact[self._units])
        rows = self._model.design[kept] @ self._whiten
        rows *= np.sqrt(precision[kept])[:, None]
        owners = np.searchsorted(np.flatnonzero(self.is_exact), self._units[kept])
        return UnitMatrices.of(rows, owners, int(self.is_exact.sum()))
