"""From one linked table, or two that are tied by blocks or candidates, to `unshuffle.fit`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from unshuffle.arrays import Flags, Floats, Indices
from unshuffle.blocks import Blocks
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.formula.candidates import Candidates
from unshuffle.formula.factors import Rows
from unshuffle.formula.keys import Keys
from unshuffle.formula.knowledge import Knowledge, KnownLinks
from unshuffle.formula.model import Model
from unshuffle.formula.tables import read_tables
from unshuffle.text import abridge

Named = list[tuple[str, Any]]  # columns that a row needs, with their names


@dataclass(frozen=True)
class Linked:
    """`design`, `responses` and the design's `keys` are indexed by their tables' row numbers."""

    design: pd.DataFrame
    responses: pd.DataFrame
    keys: pd.DataFrame
    arguments: dict[str, Any]  # further keywords of `unshuffle.fit`, only those that apply
    model: Model
    table_names: list[str]
    dropped: list[list[int]]  # row numbers, by table
    why_dropped: str
    notes: list[str]
    candidates: Candidates | None = None

    @property
    def is_randomly_linked(self) -> bool:
        """Whether two tables with equal blocks were laid side by side, in a random order."""
        return len(self.table_names) == 2 and not {"response_blocks", "links"} & {*self.arguments}

    def describe_rows(self) -> str:
        used = f"{len(self.design)} used"
        if len(self.table_names) == 2 and not self.is_randomly_linked:
            first, second = self.table_names
            used += f" from {first} and {len(self.responses)} from {second}"
        dropped = " and ".join(
            f"{len(rows)} dropped from {name} (rows {abridge(rows)})"
            for name, rows in zip(self.table_names, self.dropped, strict=True)
            if rows
        )
        return f"Rows: {used}, " + (f"{dropped}: {self.why_dropped}" if dropped else "0 dropped")


def load_linked(
    sources: Sequence[Any],
    formula: str,
    blocks: Sequence[str] = (),
    *,
    options: ReadingOptions | None = None,
    knowledge: Knowledge | None = None,
    family: str | None = None,
    context: Mapping[str, Any] | None = None,
    equal_blocks_for: str | None = None,
    seed: int | None = 0,
) -> Linked:
    """Sources are paths or data frames. Of two, the first holds the predictors.

    `equal_blocks_for` names the method, if it is one that needs a partner for every row.
    """
    knowledge, blocks = knowledge or Knowledge(), list(dict.fromkeys(blocks))
    knowledge.check(len(sources))
    model = Model(formula, family, context or {})
    tables, candidates, ids = read_tables(
        sources, model.left, model.right, blocks, knowledge, options or ReadingOptions()
    )
    values = model.read(tables[0], tables[-1], [*blocks, *knowledge.columns, *ids])
    known, keys = KnownLinks(knowledge, tables[0]), Keys.read(tables, blocks)
    for table in tables:
        table.release()

    needed: list[Named] = [[] for _ in tables]
    needed[0] += [*model.predictor_columns(values), *known.needed.items()]
    needed[-1] += model.response_columns(values)
    kept, why = _complete_rows(needed, keys)
    del needed
    if len(tables) == 2 and candidates is None and equal_blocks_for:
        kept = keys.whole_blocks(kept, equal_blocks_for)
        why += f"; with two files and {equal_blocks_for}, a missing value drops its whole block"
    if (count := min(each.sum() for each in kept)) < 3:
        cause = "" if all(each.all() for each in kept) else f" ({why})"
        raise InputError(f"too few rows: {count} can be used{cause}")

    rows = [Rows(table, np.flatnonzero(own)) for table, own in zip(tables, kept, strict=True)]
    design, responses, arguments = model.fit(values, rows[0], rows[-1])
    arguments |= known.arguments(rows[0].positions)
    if blocks:
        arguments["blocks"] = keys.codes[0][kept[0]]
    dropped = [table.row_numbers[~own].tolist() for table, own in zip(tables, kept, strict=True)]
    linked = Linked(
        design,
        responses,
        keys.labels[0][kept[0]],
        arguments,
        model,
        keys.table_names,
        dropped,
        why,
        model.outcomes.notes,
    )
    if len(tables) == 1:
        return linked
    if candidates is None:
        return _tie_by_blocks(linked, keys, kept, seed)
    return _tie_by_candidates(linked, candidates.among(*(each.positions for each in rows)))


def _complete_rows(needed: list[Named], keys: Keys) -> tuple[list[Flags], str]:
    """Return each table's rows that have all of its needed columns, and what the others lack."""
    kept, gaps = [], Counter[str]()
    for columns, labels in zip(needed, keys.labels, strict=True):
        missing = {name: np.asarray(pd.isna(each)) for name, each in (*columns, *labels.items())}
        gaps += Counter({name: int(rows.sum()) for name, rows in missing.items()})
        kept.append(~np.any([np.zeros(len(labels), bool), *missing.values()], axis=0))
    return kept, "missing " + ", ".join(f"{name} ({count})" for name, count in gaps.items())


def _tie_by_candidates(linked: Linked, candidates: Candidates) -> Linked:
    if not len(candidates.link_rows):
        raise InputError(f"every candidate pair has a row that was dropped ({linked.why_dropped})")
    arguments = linked.arguments | {"links": tuple(candidates[:3])}
    return replace(linked, arguments=arguments, candidates=candidates)


def _tie_by_blocks(linked: Linked, keys: Keys, kept: list[Flags], seed: int | None) -> Linked:
    keys.require_shared(kept)
    codes = [each[own] for each, own in zip(keys.codes, kept, strict=True)]
    arguments, notes = dict(linked.arguments), list(linked.notes)
    if (share := keys.partners_left(kept)) < 1 and 0 < arguments.get("overlap", 1) <= 1:
        arguments["overlap"] = share * arguments.get("overlap", 1)
        notes.append(
            f"Overlap: {arguments['overlap']:.1%}, since dropped rows leave partners behind"
        )
    if arguments.get("overlap", 1) != 1 or np.not_equal(*keys.sizes(kept)).any():
        arguments |= {"blocks": codes[0], "response_blocks": codes[1]}
        return replace(linked, arguments=arguments, notes=notes)

    rng = np.random.default_rng(seed)
    arguments.pop("overlap", None)
    first = _forget_order(linked.design, codes[0], rng, arguments.get("offset"))
    second = _forget_order(linked.responses, codes[1], rng)
    arguments |= {name: arguments[name][first] for name in {"blocks", "offset"} & {*arguments}}
    return replace(
        linked,
        design=linked.design.iloc[first],
        responses=linked.responses.iloc[second],
        keys=linked.keys.iloc[first],
        arguments=arguments,
    )


def _forget_order(
    terms: pd.DataFrame, codes: Indices, rng: np.random.Generator, offset: Floats | None = None
) -> Indices:
    """Sort, so that the file's order cannot matter; then shuffle, so the sort links nothing."""
    order = np.lexsort([*([] if offset is None else [offset]), *terms.to_numpy().T, codes])
    return order[Blocks.from_labels(codes[order], len(order)).shuffle(rng)]
