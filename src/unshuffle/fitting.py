"""`unshuffle.fit`: check the inputs, run one method, and wrap its answer."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from unshuffle.arrays import Flags, Floats, as_matrix
from unshuffle.blocks import Blocks
from unshuffle.methods import registry
from unshuffle.methods.problem import IdentificationWarning, Problem, do_nothing
from unshuffle.result import Fit


def fit(
    design: Any,
    responses: Any,
    blocks: Any = None,
    method: str = "soft-em",
    intercept: bool = True,
    seed: int | None = 0,
    *,
    safe: Any = None,
    progress: Callable[[], object] | None = None,
    **options: Any,
) -> Fit:
    """Fit Y = P B X + W, where the permutation P is unknown and stays inside the blocks.

    Parameters
    ----------
    design : array or data frame B, (n, d) or (n,)
    responses : array or data frame Y, (n, m) or (n,). Rows are linked by position.
    blocks : n hashable labels in any order, a table of key columns, or None for one block
    method : a name from `unshuffle.methods.registry.METHODS`
    intercept : whether to fit one
    seed : the same seed gives the same result
    safe : n booleans; a true one marks a link known to be right, which stays fixed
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
    features, targets = as_matrix(design, "design"), as_matrix(responses, "responses")
    n_rows, n_terms = features.shape
    if len(targets) != n_rows:
        raise ValueError(f"design has {n_rows} rows but responses have {len(targets)}")
    if n_rows < n_terms + intercept:
        raise ValueError(
            f"too few rows: {n_rows} cannot determine {n_terms + intercept} coefficients"
        )
    partition = Blocks.from_labels(blocks, n_rows)
    if safe is not None:
        partition = partition.isolate(_as_flags(safe, n_rows))

    design_means, response_means = np.zeros(n_terms), np.zeros(targets.shape[1])
    if intercept:
        features, design_means = _centre(features)
        targets, response_means = _centre(targets)
    problem = Problem(
        features,
        targets,
        partition,
        np.random.default_rng(seed),
        design_means if intercept else None,
        progress or do_nothing,
    )
    if (rank := problem.factors.rank) == 0:
        raise ValueError("no column of the design varies, so there is nothing to regress on")
    if rank < n_terms:
        warnings.warn(
            f"the design's {n_terms} columns have rank {rank}: some are collinear or constant, "
            "and their coefficients are one choice of many",
            IdentificationWarning,
            stacklevel=2,
        )
    if n_rows == rank + intercept:
        warnings.warn(
            "there are as many coefficients as rows, so any pairing fits exactly",
            IdentificationWarning,
            stacklevel=2,
        )
    estimate = registry.load(method)(problem, **options)
    return Fit(
        estimate,
        method=method,
        offsets=response_means - design_means @ estimate.coef if intercept else None,
        is_vector=np.ndim(responses) == 1,
        term_names=_column_names(design, "x", n_terms),
        response_names=_column_names(responses, "y", targets.shape[1]),
    )


def _centre(values: Floats) -> tuple[Floats, Floats]:
    # Going by way of the first row makes a constant column exactly zero.
    centred = values - values[0]
    shift = centred.mean(axis=0)
    centred -= shift
    return centred, values[0] + shift


def _as_flags(safe: Any, n_rows: int) -> Flags:
    flags = as_matrix(safe, "safe")
    if flags.shape != (n_rows, 1) or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"safe must hold one True or False for each of the {n_rows} rows")
    return flags[:, 0] == 1


def _column_names(table: Any, prefix: str, count: int) -> list[str]:
    if hasattr(table, "columns"):
        return [str(name) for name in table.columns]
    if getattr(table, "name", None) is not None:
        return [str(table.name)]
    return [prefix] if count == 1 else [f"{prefix}{column}" for column in range(count)]
