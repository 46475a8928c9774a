"""A study's weights, false and missed events, and strata, as weights on records and copies."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from unshuffle.families.family import Family
from unshuffle.linkage.base import Scenario
from unshuffle.linkage.pairs import Part
from unshuffle.linkage.study import Column, Study
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.sparse import sparse

# Even a scenario's highest missed rate leaves some events found.
MOST_MISSED = 0.999


class Records(NamedTuple):
    family: Family  # bound to the records
    parts: list[Part]  # none, if each response is one record of weight 1


class Copies(NamedTuple):
    """Changed copies of some responses. A copy's weight is taken from it and given to its row."""

    rows: Indices
    responses: Floats
    weights: Floats

    def transfer(self, first: int, n_records: int, n_rows: int) -> csr_array:
        """The copies are the records from `first` on."""
        places = np.append(self.rows, first + np.arange(len(self.rows)))
        weights = np.append(self.weights, -self.weights)
        return sparse(places, np.tile(self.rows, 2), weights, n_records, n_rows)


def study_records(family: Family, study: Study, scenario: Scenario, counts: Floats) -> Records:
    """`counts` says how many people each response stands for, in breaking ties."""
    if study.counts_each_once and np.all(counts == 1):
        return Records(family, [])
    n_rows, rows = len(counts), np.arange(len(counts))
    false = missed = Copies(rows[:0], family.responses[:0], counts[:0])
    if scenario.false_rate > 0:
        false = _false_events(family, scenario.false_rate)
    if scenario.missed_rate > 0:
        # A found event also stands for the missed ones, whose records show no event.
        events, copies = family.without_events(study.follow_up)
        missed = Copies(events, copies, np.ones(len(events)))
    sources = np.concatenate([rows, false.rows, missed.rows])
    responses = np.vstack([family.responses, false.responses, missed.responses])
    counts = np.pad(counts, (0, len(sources) - n_rows))
    shape = len(sources), n_rows
    of_false = false.transfer(n_rows, *shape)
    parts = [Part(eye_array(*shape, format="csr") + of_false, None)]
    if scenario.missed_rate > 0:
        pattern = study.missed_pattern or Column(np.ones(n_rows), with_response=True)
        rates = np.minimum(scenario.missed_rate * pattern.values, MOST_MISSED)
        # Only the true ones among the found events stand for missed ones.
        of_missed = Part(missed.transfer(n_rows + len(false.rows), *shape) + of_false, None)
        parts.append(_weighted(of_missed, pattern._replace(values=rates / (1 - rates))))
    for weights in study.all_weights:
        parts = [_weighted(part, weights) for part in parts]
    if study.strata is None or study.strata.with_response:
        strata = None if study.strata is None else study.strata.values[sources]
        return Records(family.on(responses, strata, counts), parts)
    return _in_every_stratum(family, responses, parts, study.strata.values)


def _false_events(family: Family, rate: float) -> Copies:
    """A row that had the chance φ of a false event, and shows none, stands for 1 / (1 − φ) rows.
    The chances are such that false events make up the share `rate` of those that were found."""
    from scipy.optimize import brentq  # slow to load

    assert family.is_event is not None
    rows, exposures, copies = family.with_events()
    n_false = rate * np.count_nonzero(family.is_event)

    def odds(chance: float) -> Floats:
        return chance * exposures / (1 - chance * exposures)

    weights = exposures
    if len(rows):
        most = (n_false + 1) / (n_false + 2) / exposures.max()
        weights = odds(brentq(lambda chance: odds(chance).sum() - n_false, 0, most, xtol=1e-15))
    count = len(copies)
    return Copies(np.tile(rows, count), np.vstack([*copies]), np.tile(weights / count, count))


def _weighted(part: Part, weights: Column) -> Part:
    if weights.with_response:
        return part._replace(records=csr_array(part.records.multiply(weights.values[None, :])))
    return part._replace(factor=weights.values * (1 if part.factor is None else part.factor))


def _in_every_stratum(
    family: Family, responses: Floats, parts: list[Part], strata: Indices
) -> Records:
    """A response is at risk in the stratum of its partner, and so it gets a record in each."""
    shares = np.bincount(strata) / len(strata)
    levels = range(len(shares))
    parts = [
        _weighted(
            part._replace(records=csr_array(vstack([part.records * (k == own) for k in levels]))),
            Column((strata == own).astype(float)),
        )
        for part in parts
        for own in levels
    ]
    stratum = np.repeat(levels, len(responses))
    return Records(family.on(np.tile(responses, (len(shares), 1)), stratum, shares[stratum]), parts)
