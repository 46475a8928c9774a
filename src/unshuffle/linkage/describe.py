"""From the arguments of `unshuffle.fit` to one linkage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unshuffle.linkage.base import Linkage, Range, TwoFiles
from unshuffle.linkage.candidates import Candidates
from unshuffle.linkage.checks import as_range, linked_rows
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.unequal_blocks import UnequalBlocks
from unshuffle.numerics.blocks import Blocks, Selection, shared_blocks
from unshuffle.numerics.label_codes import key_levels


@dataclass(frozen=True)
class Described:
    linkage: Linkage
    selection: Selection | None = None  # the rows that take part, if not all do in their order
    # Two files as the user sees them. With equal blocks, `linkage` is one shuffled table.
    two_files: TwoFiles | None = None
    lone_blocks: tuple[int, int] | None = None


def describe(
    shape: tuple[int, int],
    rng: np.random.Generator,
    blocks: Any,
    response_blocks: Any,
    overlap: Any,
    links: Any,
    **known: Any,
) -> Described:
    """`shape` counts the design's rows and the responses'. `known` is what is said of links."""
    n_design, n_responses = shape
    if links is None and response_blocks is None:
        if overlap is not None:
            raise ValueError("overlap describes two files tied by keys: give response_blocks too")
        if n_design != n_responses:
            raise ValueError(
                f"design has {n_design} rows but responses have {n_responses}; for two files, "
                "give response_blocks or links"
            )
        return Described(linked_rows(Blocks.from_labels(blocks, n_design), **known))

    if links is not None:
        verdicts = {name: known.pop(name) for name in ("safe", "reviewed")}
        others = {"blocks": blocks, "response_blocks": response_blocks, "overlap": overlap}
        _refuse(known | others, "links, whose probabilities say all that is known of the pairs")
        candidates, selection = Candidates.of(links, shape, **verdicts)
        return Described(candidates, selection, candidates)

    _refuse(known, "response_blocks: two files tied by keys have no links to judge")
    stated = None if overlap is None else as_range(overlap, "overlap")
    if stated is not None and stated.low == 0:
        raise ValueError("overlap is 0: with no partners at all there is nothing to fit")
    sides, selection, lone = shared_blocks(blocks, response_blocks, n_design, n_responses)
    # Order inside a block means nothing, and must not pass for links.
    design = selection.design
    if (sides.design.sizes > sides.responses.sizes).any():
        design = design[sides.design.shuffle(rng)]
    responses = selection.responses[sides.responses.shuffle(rng)]
    selection = selection._replace(design=design, responses=responses)
    keys, full = key_levels(blocks, design[sides.design.starts[:-1]]), Range(1.0, 1.0)
    if stated in (None, full) and np.array_equal(sides.design.starts, sides.responses.starts):
        shuffled = replace(LinkedRows.of(sides.design), is_shuffled=True, keys=keys)
        return Described(shuffled, selection, UnequalBlocks(sides, full, keys), lone)
    unequal = UnequalBlocks(sides, stated, keys)
    return Described(unequal, selection, unequal, lone)


def _refuse(arguments: dict[str, Any], other: str) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} cannot be combined with {other}")
