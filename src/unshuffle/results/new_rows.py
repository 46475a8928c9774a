"""The rows that a fit is asked to predict."""

from typing import Any

import numpy as np

from unshuffle.errors import report
from unshuffle.numerics.arrays import Floats, as_matrix


def read_rows(design: Any, offset: Any, terms: list[str], by_name: bool) -> tuple[Floats, Floats]:
    """Return the columns of `terms`, and a column of offsets."""
    if by_name and hasattr(design, "columns"):
        design = _by_name(design, terms)
    features = as_matrix(design, "design")
    if features.shape[1] != len(terms):
        raise ValueError(f"design has {features.shape[1]} columns, not {len(terms)}")
    offsets = as_matrix(np.atleast_1d(0.0 if offset is None else offset), "offset")
    if offsets.shape not in ((1, 1), (len(features), 1)):
        raise ValueError(f"offset must hold one number for each of the {len(features)} rows")
    return features, offsets


def _by_name(frame: Any, terms: list[str]) -> Any:
    columns = {str(name): name for name in frame.columns}
    if list(map(str, frame.columns)) == terms:
        return frame
    missing = [name for name in terms if name not in columns]
    if not missing:
        return frame[[columns[name] for name in terms]]
    if len(missing) < len(terms) or len(columns) != len(missing):
        raise ValueError(f"design has no column {missing[0]!r}, which the fit had")
    report("design has none of the fit's column names; they go by position", UserWarning)
    return frame
