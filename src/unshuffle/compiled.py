"""The ways in which loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Inputs are checked to be finite before they reach a kernel.
FAST_MATH = {"nnan", "ninf", "nsz", "contract"}


def kernel(function: Function, **options: Any) -> Function:
    """Compile with Numba and cache the machine code on disk.

    Numba notices edits to a kernel's own file only, so a kernel calls no kernel of another file.
    """
    options = {"fastmath": FAST_MATH, "nogil": True, "error_model": "numpy"} | options
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable: compile in each process
        return cast(Function, numba.njit(**options)(function))


def reordering_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered into vector code. The order is fixed at compile time."""
    return kernel(function, fastmath=FAST_MATH | {"reassoc"})


def inlined(function: Function) -> Function:
    """A small helper that is compiled into the kernels that call it."""
    return kernel(function, inline="always")
