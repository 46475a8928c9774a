"""Users' block labels, of any hashable type, as numbers."""

from typing import Any

import numpy as np

from unshuffle.numerics.arrays import Indices


def sortable_codes(labels: Any, name: str = "blocks") -> Any:
    """Return an array that is equal exactly where the labels are."""
    plain = _plain(labels, name)
    return plain if isinstance(plain, np.ndarray) else _numbered(plain, {}, name)


def joint_codes(design: Any, responses: Any) -> tuple[Indices, Indices]:
    """Number two files' labels alike."""
    if hasattr(design, "columns") and set(design.columns) == set(getattr(responses, "columns", ())):
        responses = responses[list(design.columns)]
    first, second = _plain(design, "blocks"), _plain(responses, "response_blocks")
    are_arrays = isinstance(first, np.ndarray) and isinstance(second, np.ndarray)
    if are_arrays and first.dtype.kind == second.dtype.kind:
        codes = np.unique(np.concatenate([first, second]), return_inverse=True)[1]
        return codes[: len(first)], codes[len(first) :]
    numbers: dict[Any, int] = {}
    # As Python's numbers, a long integer is compared with a float exactly.
    first, second = (each.tolist() if hasattr(each, "tolist") else each for each in (first, second))
    return _numbered(first, numbers, "blocks"), _numbered(second, numbers, "response_blocks")


def sample_labels(labels: Any) -> str:
    plain = _plain(labels, "blocks")[:1000]
    distinct = dict.fromkeys(plain.tolist() if isinstance(plain, np.ndarray) else plain)
    return ", ".join(repr(label)[:40] for label in list(distinct)[:3])


def _plain(labels: Any, name: str) -> Any:
    """Return an array of a simple type, or else a list, in which a table's rows are tuples."""
    if isinstance(labels, str | bytes) or not hasattr(labels, "__len__"):
        raise TypeError(f"{name} must hold one label a row, not {labels!r}")
    if hasattr(labels, "null_count"):  # polars, whose arrays hide a null or round beside it
        for column in labels.get_columns() if hasattr(labels, "get_columns") else [labels]:
            if column.is_null().to_numpy().any():
                raise _missing_label(int(np.argmax(column.is_null().to_numpy())), name)
    if len(getattr(labels, "shape", ())) == 2 and labels.shape[1] == 1:
        labels = np.asarray(labels)[:, 0]
    # One array for a whole table would round long integers beside floats.
    if hasattr(labels, "itertuples"):
        return list(labels.itertuples(index=False, name=None))
    if hasattr(labels, "iter_rows"):
        return list(labels.iter_rows())
    if not hasattr(labels, "__array__"):
        return list(labels)
    labels = np.asarray(labels)
    if labels.ndim == 2 and labels.dtype.kind in "biu":
        return list(zip(*labels.T.tolist(), strict=True))
    if labels.ndim == 1 and labels.dtype.kind in "biufUSM":
        if labels.dtype.kind in "fM" and np.isnan(labels).any():
            raise _missing_label(int(np.argmax(np.isnan(labels))), name)
        return labels
    return list(map(tuple, labels)) if labels.ndim == 2 else list(labels)


def _numbered(labels: list[Any], numbers: dict[Any, int], name: str) -> Indices:
    try:
        codes = np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=int)
    except TypeError as error:
        raise TypeError(f"block labels must be hashable: {error}") from None
    for label, code in numbers.items():
        if _is_missing(label):
            raise _missing_label(int(np.argmax(codes == code)), name)
    return codes


def _is_missing(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(_is_missing, label))
    try:
        return bool(label != label)
    except TypeError:  # pandas.NA has no truth value
        return True


def _missing_label(row: int, name: str) -> ValueError:
    return ValueError(f"{name} has a missing label in row {row} (counting from 0)")


def key_levels(labels: Any, rows: Indices) -> list[Indices]:
    """Number each key's levels in the listed rows, if the labels are made of several keys."""
    if len(getattr(labels, "shape", ())) == 2:
        picked = _plain(labels.iloc[rows] if hasattr(labels, "iloc") else labels[rows], "blocks")
    elif isinstance(plain := _plain(labels, "blocks"), list):
        picked = [plain[row] for row in rows]
    else:
        return []
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in picked}
    if len(lengths) > 1 or lengths <= {0, 1}:
        return []
    return [_numbered(list(key), {}, "blocks") for key in zip(*picked, strict=True)]
