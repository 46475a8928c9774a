"""`unshuffle.fit_formula`, and the step from loaded tables to a fit that the command shares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from unshuffle.files.options import InputError, ReadingOptions, report
from unshuffle.fitting import fit
from unshuffle.formula.candidates import LinkNames
from unshuffle.formula.knowledge import Knowledge
from unshuffle.formula.linked import Linked, load_linked
from unshuffle.methods import registry
from unshuffle.result import Fit

Names = str | Sequence[str] | None


def fit_formula(
    formula: str,
    data: Any,
    responses: Any = None,
    *,
    blocks: Names = None,
    method: str = "soft-em",
    seed: int | None = 0,
    family: str | None = None,
    safe: str | None = None,
    mismatch_rate: float | str | None = None,
    reviewed: str | None = None,
    link_scores: Names = None,
    overlap: float | None = None,
    links: Any = None,
    ids: Names = None,
    links_ids: Names = None,
    links_probability: str | None = None,
    links_source: str | None = None,
    context: Mapping[str, Any] | None = None,
    progress: Callable[[], object] | None = None,
    **options: Any,
) -> Fit:
    """Fit a formula to data frames, as `unshuffle fit` does to files.

    Parameters
    ----------
    formula : such as "price ~ area + C(kind)"
    data : a pandas or polars frame of linked records; or of the predictors, beside `responses`
    responses : a second frame, tied to the first by `blocks` or `links` alone
    blocks, link_scores : the name of a column, or several
    safe, reviewed : the name of a column
    mismatch_rate : a number, or the name of a column
    links : a linker's candidate pairs; `ids` and the `links_…` arguments name their columns
    context : your own functions and constants, for the formula to use; a column hides its namesake
    method, seed, family, overlap, progress : as in `unshuffle.fit`
    **options : the method's own; and for reading cells, `missing`, `not_missing`, `decimal`,
        `date_order` and `exact_labels`

    Returns
    -------
    A `Fit`, whose `predict` takes a frame. Rows with a missing value are dropped, so
    `details["design_rows"]` and `details["response_rows"]` give the positions of those used.

    Examples
    --------
    >>> homes = pd.DataFrame({"area": [50, 80, 60, 90], "price": [110, 170, 130, 190]})
    >>> result = fit_formula("price ~ area", homes, method="naive")
    >>> result.predict(pd.DataFrame({"area": [100]})).round()
    array([210.])
    """
    frames = list(data) if isinstance(data, tuple | list) else [data]
    frames += [] if responses is None else [responses]
    if len(frames) not in (1, 2):
        raise InputError(f"fit_formula takes one data frame or two, not {len(frames)}")
    given = [each.name for each in fields(ReadingOptions) if each.name in options]
    reading = ReadingOptions(**{name: options.pop(name) for name in given})
    registry.check_options(method, options)
    _names(safe=safe, reviewed=reviewed)
    if hasattr(mismatch_rate, "__len__"):
        _names(mismatch_rate=mismatch_rate)
    names = LinkNames(_names(ids=ids), _names(links_ids=links_ids), links_probability, links_source)
    scores = _names(link_scores=link_scores)
    linked = load_linked(
        frames,
        formula,
        _names(blocks=blocks),
        options=reading,
        knowledge=Knowledge(safe, mismatch_rate, reviewed, scores, overlap, links, names),
        family=family,
        context={
            name: value
            for name, value in (context or {}).items()
            if not any(name in getattr(frame, "columns", frame) for frame in frames)
        },
        equal_blocks_for=method,
        seed=seed,
    )
    if links is None:
        _report_indexes(frames)
    if any(linked.dropped):
        report(linked.describe_rows())
    result = fit_linked(linked, method, seed, progress, options)
    result.details = result.details | {
        "design_rows": linked.design.index.to_numpy(),
        "response_rows": linked.responses.index.to_numpy(),
        "notes": linked.notes,
    }
    if linked.candidates is not None:
        result.details["link_rows"] = linked.candidates.link_rows
    return result


def fit_linked(
    linked: Linked,
    method: str,
    seed: int | None,
    progress: Callable[[], object] | None = None,
    options: dict[str, Any] | None = None,
) -> Fit:
    options = dict(options or {})
    if linked.is_randomly_linked and "fully_shuffled" in registry.default_options(method):
        options["fully_shuffled"] = True
    # Row numbers are no index to match by, and two files' need not agree.
    design, responses = (each.reset_index(drop=True) for each in (linked.design, linked.responses))
    result = fit(
        design,
        responses.iloc[:, 0] if responses.shape[1] == 1 else responses,
        method=method,
        intercept=linked.model.predictors.has_intercept,
        seed=seed,
        progress=progress,
        **linked.arguments,
        **options,
    )
    result.encode = linked.model.predictors
    return result


def _names(**arguments: Any) -> tuple[str, ...]:
    """Return arguments that must name columns, as a tuple of names."""
    names: list[str] = []
    for keyword, given in arguments.items():
        if given is not None:
            names += list(given) if isinstance(given, list | tuple | pd.Index) else [given]
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"{keyword} must name columns of the data; unshuffle.fit takes values")
    return tuple(names)


def _report_indexes(frames: list[Any]) -> None:
    if len(frames) == 2 and all(isinstance(frame, pd.DataFrame) for frame in frames):
        first, second = (frame.index for frame in frames)
        if len(first) == len(second) and not first.equals(second):
            report(
                "the two frames' indexes disagree. Neither an index nor the order of rows links "
                "them, only `blocks`; if the index tells who is who, join the frames on it first"
            )
