"""`unshuffle.fit`: check the inputs, run one method, and wrap its answer."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from unshuffle.arrays import Floats, as_matrix, column_names
from unshuffle.blocks import Blocks
from unshuffle.families.registry import find_family
from unshuffle.linkage.describe import describe
from unshuffle.linkage.linked_rows import LinkedRows
from unshuffle.methods import registry
from unshuffle.methods.problem import DivergenceError, IdentificationWarning, Problem, do_nothing
from unshuffle.result import Fit, Names


def fit(
    design: Any,
    responses: Any,
    blocks: Any = None,
    method: str = "soft-em",
    intercept: bool = True,
    seed: int | None = 0,
    *,
    safe: Any = None,
    mismatch_rate: Any = None,
    reviewed: Any = None,
    link_scores: Any = None,
    response_blocks: Any = None,
    overlap: float | None = None,
    links: Any = None,
    family: str = "gaussian",
    offset: Any = None,
    progress: Callable[[], object] | None = None,
    **options: Any,
) -> Fit:
    """Fit Y = P B X + W, or another family's model, where the pairing P is unknown.

    Parameters
    ----------
    design : array or data frame B, (n, d) or (n,)
    responses : array or data frame Y, (n, m) or (n,). Rows are linked by position.
    blocks : n hashable labels in any order, a table of key columns, or None for one block
    method : a name from `unshuffle.methods.registry.METHODS`
    intercept : whether to fit one
    seed : the same seed gives the same result
    safe : n booleans; a true one marks a link known to be right, which stays fixed
    mismatch_rate : the share of wrong links, or each link's chance of being wrong
    reviewed : for a random sample of the links, 1 if right and 0 if wrong; NaN for the others
    link_scores : columns of numbers that predict whether a link is right
    response_blocks : the responses' labels, for two files; `blocks` are then the design's
    overlap : the share of each block's smaller side that has a partner in it; by default 1
    links : a linker's candidate pairs, as its table, whose ids are the frames' indexes, or as
        (design rows, response rows, probabilities)
    family : gaussian, logistic, poisson, gamma, or cox, whose responses are (time, event)
    offset : a term with coefficient 1, such as log exposure, for each row of the design
    progress : called with no arguments after each round
    **options : the method's own

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=(600, 1))
    >>> y = 2 * x[:, 0] + 0.1 * rng.normal(size=600)
    >>> shuffled = rng.permuted(y.reshape(-1, 6), axis=1).ravel()
    >>> fit(x, shuffled, blocks=np.arange(600) // 6).coef.round(1)
    array([2.])
    """
    registry.check_options(method, options)
    model, rng = find_family(family), np.random.default_rng(seed)
    features, targets = as_matrix(design, "design"), as_matrix(responses, "responses")
    offsets = None if offset is None else _as_offset(offset, len(features))
    names = Names(
        column_names(design, "x", features.shape[1]),
        column_names(responses, "y", targets.shape[1]),
        are_columns=hasattr(design, "columns"),
    )
    told = {
        "safe": safe,
        "mismatch_rate": mismatch_rate,
        "reviewed": reviewed,
        "link_scores": link_scores,
    }
    if hasattr(links, "shape") and not isinstance(links, np.ndarray):
        from unshuffle.formula.candidates import positions

        links = positions(links, _ids(design, len(features)), _ids(responses, len(targets)))
    shape = len(features), len(targets)
    described = describe(shape, rng, blocks, response_blocks, overlap, links, **told)
    bound = model(targets)
    if (rows := described.selection) is None:
        _compare_indexes(design, responses=responses, blocks=blocks, offset=offset, **told)
    else:
        features, targets = features[rows.design], targets[rows.responses]
        offsets, bound = None if offsets is None else offsets[rows.design], model(targets)

    design_means, response_means = None, np.zeros(targets.shape[1] if model.is_linear else 1)
    if intercept or not model.has_intercept:
        features, design_means = _centre(features)
        if model.is_linear:
            targets, response_means = _centre(targets)
            bound = model(targets)
    linkage = described.linkage
    problem = Problem(
        features,
        targets,
        linkage.blocks
        if isinstance(linkage, LinkedRows)
        else Blocks.from_labels(None, len(features)),
        rng,
        design_means,
        progress or do_nothing,
        linkage,
        bound,
        offsets,
    )
    _check_design(problem)
    _check_method(method, problem)
    try:
        estimate = registry.load(method)(problem, **options)
    except DivergenceError as error:
        raise ValueError(_blame(error, problem, names.terms)) from None
    for caution in estimate.cautions:
        warnings.warn(caution, IdentificationWarning, stacklevel=2)
    constant = None
    if design_means is not None and model.has_intercept:
        constant = response_means + estimate.constant - design_means @ estimate.coef
    return Fit(
        estimate,
        replace(problem, tick=do_nothing),
        described,
        names,
        method=method,
        intercept=constant,
        is_vector=np.ndim(responses) == 1 or not model.has_intercept,
    )


def _check_design(problem: Problem) -> None:
    n_rows, n_terms = min(len(problem.design), len(problem.responses)), problem.design.shape[1]
    intercept = problem.design_means is not None
    if n_rows < n_terms + intercept:
        raise ValueError(
            f"too few rows: {n_rows} cannot determine {n_terms + intercept} coefficients"
        )
    if (rank := problem.factors.rank) == 0:
        raise ValueError("no column of the design varies, so there is nothing to regress on")
    if rank < n_terms:
        _warn(
            f"the design's {n_terms} columns have rank {rank}: some are collinear or constant, "
            "and their coefficients are one choice of many"
        )
    if n_rows == rank + intercept:
        _warn("there are as many coefficients as rows, so any pairing fits exactly")


def _check_method(method: str, problem: Problem) -> None:
    if method in registry.GENERAL:
        return
    linkage, instead = problem.linkage, "use soft-em or moments"
    if not problem.family.is_linear:
        raise ValueError(
            f"{method} fits the gaussian family only; for {problem.family.name}, {instead}"
        )
    if problem.offset is not None:
        raise ValueError(f"{method} takes no offset; {instead}")
    if not isinstance(linkage, LinkedRows):
        raise ValueError(
            f"{method} needs a partner for every row, in blocks of equal size; for unequal blocks, "
            f"overlap or links, {instead}"
        )
    if not linkage.is_untold:
        _warn(f"{method} uses only blocks and links known to be right; for the rest, {instead}")


def _blame(error: DivergenceError, problem: Problem, terms: list[str]) -> str:
    sizes = np.abs(error.direction) * problem.factors.column_norms
    culprits = [name for name, size in zip(terms, sizes, strict=True) if size >= 0.3 * sizes.max()]
    return f"{error}. The coefficient of {', '.join(culprits[:5])} has no finite estimate"


def _compare_indexes(design: Any, **others: Any) -> None:
    own: Any = getattr(design, "index", None)
    for name, other in others.items():
        index = getattr(other, "index", None)
        if hasattr(own, "equals") and hasattr(index, "equals") and not own.equals(index):
            _warn(
                f"the indexes of design and {name} disagree. Rows are linked by position, not by "
                "index: if the index tells who is who, align them first",
                UserWarning,
            )


def _warn(message: str, category: type[Warning] = IdentificationWarning) -> None:
    warnings.warn(message, category, stacklevel=4)


def _ids(table: Any, n_rows: int) -> Any:
    return table.index if hasattr(table, "iloc") else np.arange(n_rows)


def _as_offset(offset: Any, n_rows: int) -> Floats:
    values = as_matrix(offset, "offset")
    if values.shape != (n_rows, 1):
        raise ValueError(f"offset must hold one number for each of the design's {n_rows} rows")
    return values[:, 0]


def _centre(values: Floats) -> tuple[Floats, Floats]:
    # Going by way of the first row makes a constant column exactly zero.
    centred = values - values[0]
    shift = centred.mean(axis=0)
    centred -= shift
    return centred, values[0] + shift
