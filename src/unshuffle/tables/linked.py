"""From one linked table, or two that are tied by blocks or candidates, to `unshuffle.fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from unshuffle.files.cells import Cells
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.formula.factors import Rows
from unshuffle.formula.knowledge import Knowledge, KnownLinks
from unshuffle.formula.model_frame import Columns, Model
from unshuffle.formula.origins import Origins, Record, as_arguments
from unshuffle.formula.selection import Needed, choose_rows, require_enough
from unshuffle.methods import registry
from unshuffle.numerics.arrays import Flags, Indices
from unshuffle.numerics.label_codes import joint_codes
from unshuffle.tables import shared_keys
from unshuffle.tables.blocking_keys import Keys
from unshuffle.tables.candidate_pairs import Candidates
from unshuffle.tables.fixed_links import report_fixed_links
from unshuffle.tables.loading import read_tables
from unshuffle.tables.option_columns import StudyColumns, StudyOptions
from unshuffle.text import abridge


@dataclass(frozen=True)
class Linked:
    """`design`, `responses` and the design's `keys` are indexed by their tables' row numbers.

    The lists have an entry for each table.
    """

    design: pd.DataFrame
    responses: pd.DataFrame
    keys: pd.DataFrame
    arguments: dict[str, Any]  # further keywords of `unshuffle.fit`, only those that apply
    model: Model
    table_names: list[str]
    row_numbers: list[Indices]
    dropped: list[list[int]]
    why_dropped: str
    notes: list[str]
    ids: list[Cells]  # the users' own, for the predictors and the responses; or none
    candidates: Candidates | None = None

    @property
    def is_randomly_linked(self) -> bool:
        """Whether two tables have equal blocks, in which every row has a partner."""
        own, other = self.arguments.get("blocks"), self.arguments.get("response_blocks")
        is_full = np.all(np.equal(self.arguments.get("overlap", 1), 1))
        return other is not None and bool(is_full) and np.array_equal(own, other)  # type: ignore[arg-type]

    @property
    def is_linked(self) -> Flags:
        """For each row of `responses`; false for one that is kept with no response."""
        return self.responses.iloc[:, 0].notna().to_numpy()

    def with_arguments(self, **arguments: Any) -> "Linked":
        return replace(self, arguments=self.arguments | arguments)

    def places(self, side: Literal[0, -1]) -> Indices:
        """Where the design's rows (0) or the responses' (−1) stand in their table."""
        return np.searchsorted(self.row_numbers[side], (self.design, self.responses)[side].index)

    def describe(self) -> list[str]:
        return [self.describe_rows(), self._describe_links(), *self.notes]

    def describe_rows(self) -> str:
        used = f"{len(self.design)} used"
        if len(self.table_names) == 2 and not self.is_randomly_linked:
            first, second = self.table_names
            used += f" from {first} and {len(self.responses)} from {second}"
        if "unlinked" in self.arguments:
            used += f" ({np.sum(~self.is_linked)} of them unlinked)"
        dropped = " and ".join(
            f"{len(rows)} dropped from {name} (rows {abridge(rows)})"
            for name, rows in zip(self.table_names, self.dropped, strict=True)
            if rows
        )
        return f"Rows: {used}, " + (f"{dropped}: {self.why_dropped}" if dropped else "0 dropped")

    def _describe_links(self) -> str:
        if self.candidates is not None:
            used, given = len(self.candidates.places), len(self.candidates.row_numbers)
            return f"Candidate pairs: {used} used, {given - used} left out"
        safe = self.arguments.get("safe")
        fixed = "" if safe is None else f"; {safe.sum()} safe links stay fixed"
        if self.keys.columns.empty:
            return f"Blocks: none, so any row may belong to any other{fixed}"
        codes: tuple[Any, Any] = self.arguments["blocks"], self.arguments.get("response_blocks")
        if codes[1] is None or self.is_randomly_linked:
            sizes = np.unique(codes[0][self.is_linked], return_counts=True, axis=0)[1]
            return f"Blocks: {len(sizes)}, of {sizes.min()} to {sizes.max()} rows{fixed}"
        codes = joint_codes(*codes)
        shared = np.intersect1d(*codes)
        first, second = (np.bincount(each)[shared] for each in codes)
        return (
            f"Blocks: {len(shared)} in both files, of {first.min()} to {first.max()} predictor "
            f"rows and {second.min()} to {second.max()} response rows"
        )


def load_linked(
    sources: Sequence[Any],
    formula: str,
    blocks: Sequence[str] = (),
    *,
    options: ReadingOptions | None = None,
    knowledge: Knowledge | None = None,
    study: StudyOptions | None = None,
    family: str | None = None,
    context: Mapping[str, Any] | None = None,
    method: str = "soft-em",
    seed: int | None = 0,
) -> Linked:
    """Sources are paths or data frames. Of two, the first holds the predictors."""
    knowledge, study = knowledge or Knowledge(), study or StudyOptions()
    blocks, model = list(dict.fromkeys(blocks)), Model(formula, family, context or {})
    knowledge.check(len(sources))
    study.check(len(sources), model.outcomes.family)
    further, options = [*study.columns, *study.with_response], options or ReadingOptions()
    read = read_tables(sources, model.left, model.right, blocks, knowledge, further, options)
    tables, candidates, ids = read.tables, read.pairs, [each.cells for each in read.ids]
    origins = Origins(tables, study.with_response, blocks)
    of_links = knowledge.columns if read.links is None else []
    values = model.read(origins, [*blocks, *of_links, *study.columns, *read.id_names])
    known, keys = KnownLinks(knowledge, read.links or tables[0]), Keys.read(tables, blocks)
    columns = StudyColumns(study, origins)
    if read.links is not None and candidates is not None:
        known.require_one_partner(candidates, read.links.name)
    for table in (*tables, *filter(None, [read.links])):
        table.release()

    needed = Needed(
        [*model.predictor_columns(values, False), *columns.needed(False)],
        list(known.needed.items()),
        model.response_columns(values),
        [*model.predictor_columns(values, True), *columns.needed(True)],
        keys.labels,
    )
    if len(tables) == 2 and model.with_response and not needed.design:
        raise InputError(
            f"every column of the formula is in {tables[1].name}, so no link can be wrong; fit "
            "that table alone"
        )
    kept, is_linked, why, notes = choose_rows(tables, needed, bool(study.unlinked))
    del needed
    if len(tables) == 2 and candidates is None and method not in registry.GENERAL:
        kept = keys.whole_blocks(kept, method)
        why += f"; with two files and {method}, a missing value drops its whole block"
    require_enough(kept, is_linked, why)

    rows = [Rows(table, np.flatnonzero(own)) for table, own in zip(tables, kept, strict=True)]
    design, responses = _fit_records(model, values, columns, rows, is_linked[kept[-1]])
    if candidates is None:
        arguments = known.arguments(rows[0].positions)
    else:
        candidates = candidates.among(*(each.positions for each in rows))
        if not len(candidates.places):
            raise InputError(f"every candidate pair has a row that was dropped ({why})")
        arguments = known.arguments(candidates.places) | {"links": tuple(candidates[:3])}
    if len(tables) == 2 and candidates is None:
        design, responses = shared_keys.tie_by_keys((design, responses), keys, kept, seed)
        if "overlap" in arguments:
            arguments["overlap"], notes = shared_keys.overlap_left(arguments["overlap"], keys, kept)
    elif blocks:
        arguments["blocks"] = keys.codes[0][kept[0]]
    if method != "naive":
        report_fixed_links(arguments, keys, kept, is_linked)

    with_response = list(dict.fromkeys([*model.with_response, *columns.names(True)]))
    arguments |= as_arguments(design, responses, with_response) | study.numbers
    if model.outcomes.family:
        arguments["family"] = model.outcomes.family
    return Linked(
        design.frame,
        responses.frame,
        keys.labels[0].loc[design.frame.index],
        arguments,
        model,
        keys.table_names,
        [table.row_numbers for table in tables],
        [table.row_numbers[~own].tolist() for table, own in zip(tables, kept, strict=True)],
        why,
        [*model.outcomes.notes, *notes],
        ids,
        candidates,
    )


def _fit_records(
    model: Model, values: Columns, study: StudyColumns, rows: list[Rows], is_linked: Flags
) -> tuple[Record, Record]:
    """The formula sees only linked rows, so that a level which no such row has makes no term."""
    first, last = rows[0], rows[-1]
    if is_linked.all():
        design, responses = model.fit(values, first, last)
    else:
        linked = Rows(last.table, last.positions[is_linked])
        records = model.fit(values, linked, linked)
        design, responses = (each.with_gaps(is_linked, last.numbers) for each in records)
    study.check_units(first, last)
    study.check_follow_up(responses.frame, last)
    design.columns.update(study.arguments(first, with_response=False))
    responses.columns.update(study.arguments(last, with_response=True))
    return design, responses
