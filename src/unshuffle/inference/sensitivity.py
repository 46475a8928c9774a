"""Between an assumption's values and the user's levels. They differ for the mismatch rate alone."""

from collections.abc import Iterable

import numpy as np

from unshuffle.inference.assumptions import Assumption
from unshuffle.inference.regression import Regression
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.numerics.arrays import Floats


def levels_of(regression: Regression, assumption: Assumption, values: Iterable[float]) -> Floats:
    return np.array(list(values), float) * _scale(regression, assumption)


def values_of(regression: Regression, assumption: Assumption, levels: Iterable[float]) -> Floats:
    given, most = np.array(list(levels), float), _scale(regression, assumption)
    if given.ndim != 1 or len(given) == 0:
        raise ValueError("levels must be a list of numbers")
    is_outside = ~((given >= 0) & (given <= most + 1e-9))
    is_outside |= given == {"overlap": 0, "missed_rate": 1, "false_rate": 1}.get(
        assumption.field, np.nan
    )
    for level in given[is_outside][:1]:
        raise ValueError(
            f"the {assumption.name} cannot be {level:g}: its levels lie between 0 and {most:.3g}"
        )
    return np.minimum(given / (most or 1), 1)


def _scale(regression: Regression, assumption: Assumption) -> float:
    if assumption.field == "mismatch" and isinstance(regression.linkage, LinkedRows):
        return float(regression.linkage.chances.caps.mean())
    return 1.0
