"""From data frames, and keywords that name their columns, to loaded tables."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from numbers import Real
from typing import Any

import pandas as pd

from unshuffle.files.options import InputError, ReadingOptions, report
from unshuffle.formula.knowledge import Knowledge
from unshuffle.tables.candidate_pairs import LinkNames
from unshuffle.tables.linked import Linked, load_linked
from unshuffle.tables.option_columns import StudyOptions

Names = str | Sequence[str] | None
READING = [each.name for each in fields(ReadingOptions)]


def load_frames(formula: str, data: Any, keywords: Mapping[str, Any]) -> Linked:
    """`keywords` are those of `fit_formula`. Only `method` and `seed` must be there."""
    frames = list(data) if isinstance(data, tuple | list) else [data]
    frames += [] if keywords.get("responses") is None else [keywords["responses"]]
    if len(frames) not in (1, 2):
        raise InputError(f"the data must be one data frame or two, not {len(frames)}")
    given = _Keywords(keywords)
    link_names = LinkNames(
        given.names("ids"),
        given.names("links_ids"),
        *map(keywords.get, ("links_probability", "links_source", "links_rows_from")),
    )
    knowledge = Knowledge(
        given.name("safe"),
        given.numbers_or_name("mismatch_rate"),
        given.name("reviewed"),
        given.names("link_scores"),
        keywords.get("overlap"),
        keywords.get("links"),
        link_names,
    )
    study = StudyOptions(
        given.names("with_response"),
        given.name("weights"),
        given.name("clusters"),
        given.name("sampling_strata"),
        given.names("unlinked"),
        given.numbers_or_name("missed_rate"),
        given.numbers_or_name("follow_up", may_be_range=False),
    )
    linked = load_linked(
        frames,
        formula,
        given.names("blocks"),
        options=ReadingOptions(**{name: keywords[name] for name in READING if name in keywords}),
        knowledge=knowledge,
        study=study,
        family=keywords.get("family"),
        context=_not_hidden(keywords.get("context") or {}, frames),
        method=keywords["method"],
        seed=keywords["seed"],
    )
    if knowledge.links is None:
        _report_indexes(frames)
    if any(linked.dropped):
        report(linked.describe_rows())
    return linked


class _Keywords:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given

    def names(self, keyword: str) -> tuple[str, ...]:
        if (given := self._given.get(keyword)) is None:
            return ()
        names = tuple(given) if isinstance(given, list | tuple | pd.Index) else (given,)
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"{keyword} must name columns of the data; unshuffle.fit takes values")
        return names

    def name(self, keyword: str) -> str | None:
        if len(names := self.names(keyword)) > 1:
            raise TypeError(f"{keyword} must name one column, not {len(names)}")
        return names[0] if names else None

    def numbers_or_name(self, keyword: str, may_be_range: bool = True) -> Any:
        given: Any = self._given.get(keyword)
        is_pair = may_be_range and isinstance(given, list | tuple) and len(given) == 2
        if is_pair and all(isinstance(end, Real) for end in given):
            return tuple(given)
        return self.name(keyword) if hasattr(given, "__len__") else given


def _not_hidden(context: Mapping[str, Any], frames: list[Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in context.items()
        if not any(name in getattr(frame, "columns", ()) for frame in frames)
    }


def _report_indexes(frames: list[Any]) -> None:
    if len(frames) == 2 and all(isinstance(frame, pd.DataFrame) for frame in frames):
        first, second = (frame.index for frame in frames)
        if len(first) == len(second) and not first.equals(second):
            report(
                "the two frames' indexes disagree. Neither an index nor the order of rows links "
                "them, only `blocks`; if the index tells who is who, join the frames on it first"
            )
