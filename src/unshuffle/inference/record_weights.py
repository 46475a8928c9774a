"""A study's weights, missed events and strata, as weights on the responses' records and copies."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from unshuffle.families.family import Family
from unshuffle.linkage.pairs import Part
from unshuffle.linkage.study import Column, Study
from unshuffle.numerics.arrays import Floats, Indices
from unshuffle.numerics.sparse import one_each

# Even a scenario's highest missed rate leaves some events found.
MOST_MISSED = 0.999


class Records(NamedTuple):
    family: Family  # bound to the records
    parts: list[Part]  # none, if each response is one record of weight 1


def study_records(family: Family, study: Study, missed_rate: float, counts: Floats) -> Records:
    """`counts` says how many people each response stands for, in breaking ties."""
    n_rows, responses = len(counts), family.responses
    if study.counts_each_once and np.all(counts == 1):
        return Records(family, [])
    sources = np.arange(n_rows)
    parts = [Part(one_each(sources, np.ones(n_rows), n_rows), None)]
    if missed_rate > 0:
        # A found event also stands for the missed ones, whose records show no event.
        events, copies = family.without_events(study.follow_up)
        found = one_each(sources, np.isin(sources, events).astype(float), n_rows)
        copied = one_each(events, np.ones(len(events)), n_rows)
        pattern = study.missed_pattern or Column(np.ones(n_rows), with_response=True)
        rates = np.minimum(missed_rate * pattern.values, MOST_MISSED)
        missed = Part(csr_array(vstack([found, -copied])), None)
        parts = [
            Part(csr_array(vstack([parts[0].records, 0 * copied])), None),
            _weighted(missed, pattern._replace(values=rates / (1 - rates))),
        ]
        sources, responses = np.append(sources, events), np.vstack([responses, copies])
    for weights in study.all_weights:
        parts = [_weighted(part, weights) for part in parts]
    if study.strata is None or study.strata.with_response:
        strata = None if study.strata is None else study.strata.values[sources]
        return Records(family.on(responses, strata, counts[sources]), parts)
    return _in_every_stratum(family, responses, parts, study.strata.values)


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
