"""From one linked file, or two files tied by their blocks, to the inputs of `unshuffle.fit`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from unshuffle.arrays import Flags, Indices
from unshuffle.blocks import Blocks
from unshuffle.files.formula import split_formula, unused_columns
from unshuffle.files.labels import read_labels
from unshuffle.files.numbers import TRUTH, read_truths
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.reading import read_table
from unshuffle.files.table import Table, fold

NAMED_BLOCKS = 5


@dataclass(frozen=True)
class Linked:
    """`design` and `responses` are indexed by the row numbers of their files."""

    design: pd.DataFrame
    responses: pd.DataFrame
    intercept: bool
    keys: pd.DataFrame
    safe: Flags | None
    dropped: list[list[int]]  # row numbers, by file
    why_dropped: str

    @property
    def blocks(self) -> pd.DataFrame | None:
        return self.keys if len(self.keys.columns) else None


def load_linked(
    paths: Sequence[Path],
    formula: str,
    blocks: Sequence[str] = (),
    safe: str | None = None,
    options: ReadingOptions | None = None,
    seed: int = 0,
) -> Linked:
    """With two paths, the first holds the predictors and the second the responses."""
    if safe and len(paths) == 2:
        raise InputError(
            "--safe marks links, and two files have none; join them into one file first"
        )
    response_side, design_side = split_formula(formula)
    blocks = list(dict.fromkeys(blocks))
    others = [*response_side.names, *blocks, *filter(None, [safe])]
    tables = [
        read_table(path, [*design_side.names, *others], options or ReadingOptions())
        for path in paths
    ]
    design_side.expand_dot(unused_columns(tables[0], others))
    frames = [design_side.read(tables[0]), response_side.read(tables[-1])]
    labels = {name: read_labels(tables, name) for name in blocks}
    keys = [
        pd.DataFrame(
            {name: each[place] for name, each in labels.items()}, table.row_numbers, dtype=object
        )
        for place, table in enumerate(tables)
    ]

    gaps: Counter[str] = Counter()
    for side, frame in zip((design_side, response_side), frames, strict=True):
        gaps |= Counter(dict(zip(side.names, frame.isna().sum(), strict=True)))
    gaps |= sum((Counter(dict(each.isna().sum())) for each in keys), Counter())
    why = "missing " + ", ".join(f"{name} ({count})" for name, count in gaps.items())
    if len(tables) == 1:
        whole = np.flatnonzero(~pd.concat([*frames, keys[0]], axis=1).isna().any(axis=1))
        kept = [whole, whole]
    else:
        kept = _whole_blocks(tables, frames, keys)
        why += "; with two files, a missing value drops its whole block"
    if len(kept[0]) < 3:
        raise InputError(
            f"too few rows: {len(kept[0])} can be used" + (f" ({why})" if gaps else "")
        )

    design, intercept = design_side.evaluate(frames[0].iloc[kept[0]], tables[0].name)
    responses, _ = response_side.evaluate(frames[1].iloc[kept[1]], tables[-1].name)
    if design.shape[1] == 0 or responses.shape[1] == 0:
        raise InputError("the formula needs a response, and a predictor that varies")
    if len(tables) == 2:
        rng = np.random.default_rng(seed)
        design, responses = (
            _forget_order(terms, each, rng)
            for terms, each in zip((design, responses), keys, strict=True)
        )
    _require_independent(design, intercept)
    dropped = [
        np.delete(table.row_numbers, rows).tolist()
        for table, rows in zip(tables, kept, strict=False)
    ]
    flags = _read_safe(tables[0], safe)[kept[0]] if safe else None
    return Linked(design, responses, intercept, keys[0].loc[design.index], flags, dropped, why)


def _key_tuples(keys: pd.DataFrame) -> list[tuple[str, ...]]:
    return list(map(tuple, keys.to_numpy()))


def _whole_blocks(
    tables: list[Table], frames: list[pd.DataFrame], keys: list[pd.DataFrame]
) -> list[Indices]:
    """Keep blocks with no missing value: a gap's partner in the other file is unknown."""
    labelled = [~each.isna().any(axis=1).to_numpy() for each in keys]
    first, second = (
        Counter(_key_tuples(each[rows])) for each, rows in zip(keys, labelled, strict=True)
    )
    if uneven := [key for key in first | second if first[key] != second[key]]:
        listing = "; ".join(
            f"{', '.join(map(repr, key)) or 'all rows'} ({first[key]} and {second[key]})"
            for key in uneven[:NAMED_BLOCKS]
        )
        more = f"; and {len(uneven) - NAMED_BLOCKS} more" if len(uneven) > NAMED_BLOCKS else ""
        if unlabelled := sum(int((~rows).sum()) for rows in labelled):
            more += f"; {unlabelled} row(s) have no block label"
        raise InputError(
            f"blocks have different numbers of rows in {tables[0].name} and {tables[1].name}: "
            f"{listing}{more}"
        )
    spoilt = {
        key
        for frame, each in zip(frames, keys, strict=True)
        for key in _key_tuples(each[frame.isna().any(axis=1)])
    }
    return [
        np.flatnonzero(rows & np.array([key not in spoilt for key in _key_tuples(each)]))
        for each, rows in zip(keys, labelled, strict=True)
    ]


def _forget_order(
    terms: pd.DataFrame, keys: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Sort, so that the file's order cannot matter; then shuffle, so the sort links nothing."""
    labels = _key_tuples(keys.loc[terms.index])
    ranks = {label: rank for rank, label in enumerate(sorted(set(labels)))}
    codes = np.array([ranks[label] for label in labels])
    order = np.lexsort([*terms.to_numpy().T, codes])
    return terms.iloc[order[Blocks.from_labels(codes[order], len(order)).shuffle(rng)]]


def _read_safe(table: Table, name: str) -> Flags:
    """A link that is not marked is not safe."""
    if (truths := read_truths(table, name)) is not None:
        return truths == 1
    cells = enumerate(table.column(name))
    place = next(
        (at for at, cell in cells if not table.is_missing(cell) and fold(str(cell)) not in TRUTH), 0
    )
    raise table.error(name, place, "is neither true nor false")


def _require_independent(design: pd.DataFrame, intercept: bool) -> None:
    count = design.shape[1] + intercept
    if len(design) <= count:
        raise InputError(
            f"too few rows: {count} coefficients need at least {count + 1}, and {len(design)} "
            "can be used"
        )
    values = design.to_numpy()
    if intercept:
        values = values - values[0]
        values -= values.mean(axis=0)
    norms = np.linalg.norm(values, axis=0)
    if not norms.all():
        raise InputError(
            "constant, and so collinear with the intercept: "
            f"{', '.join(design.columns[norms == 0])}"
        )
    _, singular, directions = np.linalg.svd(np.linalg.qr(values / norms, mode="r"))
    involved = np.abs(directions[singular < 1e-9 * singular[0]]).max(axis=0, initial=0) > 1e-6
    if involved.any():
        raise InputError(
            "these predictors are collinear, so drop one of them: "
            f"{', '.join(design.columns[involved])}"
        )
