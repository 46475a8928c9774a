"""From the arguments of `unshuffle.fit` to one linkage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unshuffle.blocks import Blocks, Selection, shared_blocks
from unshuffle.labels import key_levels
from unshuffle.linkage.base import Linkage
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.linkage.told import as_share, linked_rows


@dataclass(frozen=True)
class Described:
    linkage: Linkage
    # For two files: the rows that take part, and the linkage as the user sees it.
    selection: Selection | None = None
    two_files: Any = None
    lone_blocks: tuple[int, int] | None = None


def describe(
    shape: tuple[int, int],
    rng: np.random.Generator,
    blocks: Any,
    response_blocks: Any,
    overlap: Any,
    links: Any,
    **told: Any,
) -> Described:
    """`shape` counts the design's rows and the responses'. `told` is what is known of one table."""
    n_design, n_responses = shape
    if links is None and response_blocks is None:
        if overlap is not None:
            raise ValueError("overlap describes two files tied by keys: give response_blocks too")
        if n_design != n_responses:
            raise ValueError(
                f"design has {n_design} rows but responses have {n_responses}; for two files, "
                "give response_blocks or links"
            )
        return Described(linked_rows(Blocks.from_labels(blocks, n_design), **told))

    if links is not None:
        from unshuffle.linkage.candidates import Candidates

        others = {"blocks": blocks, "response_blocks": response_blocks, "overlap": overlap}
        _refuse(told | others, "links, whose probabilities say all that is known of the pairs")
        candidates, selection = Candidates.of(links, n_design, n_responses)
        return Described(candidates, selection, candidates)

    from unshuffle.linkage.unequal_blocks import UnequalBlocks

    _refuse(told, "response_blocks: two files tied by keys have no links to judge")
    doubt = 0.0 if overlap is None else 1 - as_share(overlap, "overlap")
    if doubt == 1:
        raise ValueError("overlap is 0: with no partners at all there is nothing to fit")
    sides, selection, lone = shared_blocks(blocks, response_blocks, n_design, n_responses)
    # Order inside a block means nothing, and must not pass for links.
    design = selection.design
    if (sides.design.sizes > sides.responses.sizes).any():
        design = design[sides.design.shuffle(rng)]
    responses = selection.responses[sides.responses.shuffle(rng)]
    selection = selection._replace(design=design, responses=responses)
    unequal = UnequalBlocks(sides, doubt)
    if doubt == 0 and np.array_equal(sides.design.starts, sides.responses.starts):
        shuffled = replace(LinkedRows.of(sides.design), is_shuffled=True)
        return Described(shuffled, selection, unequal, lone)
    unequal = replace(unequal, keys=key_levels(blocks, design[sides.design.starts[:-1]]))
    return Described(unequal, selection, unequal, lone)


def _refuse(arguments: dict[str, Any], other: str) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} cannot be combined with {other}")
