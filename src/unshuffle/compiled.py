"""The one way in which loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Inputs are checked to be finite. Sums keep their order, so results repeat exactly.
_OPTIONS = {"fastmath": {"nnan", "ninf", "nsz", "contract"}, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile with Numba and cache the machine code on disk.

    Numba notices edits to a kernel's own file only, so a kernel calls no kernel of another file.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable: compile in each process
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small helper into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
