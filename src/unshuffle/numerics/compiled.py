"""The ways in which loops are compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Inputs are checked to be finite before they reach a kernel.
FAST_MATH = {"nnan", "ninf", "nsz", "contract"}
# A kernel holds the code of those that it calls, whose options are set in this file.
THIS_FILE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


class _Cache(FunctionCache):
    """Numba's cache, which left alone ignores compile options and lets a bad disk end a call."""

    FAULTS = (OSError, EOFError, UnpicklingError)

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        ordered = {
            key: sorted(each) if isinstance(each, set) else each for key, each in options.items()
        }
        self._options = repr(
            [THIS_FILE, sorted(ordered.items()), numba.config.BOUNDSCHECK, numba.config.OPT]
        )

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), self._options)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except self.FAULTS:
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except self.FAULTS:
            self._forget()

    def _forget(self) -> None:
        """The index is written first, and may now name a file that still holds older code."""
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel(function: Function, **options: Any) -> Function:
    """Compile with Numba and cache the machine code on disk.

    Numba notices edits to a kernel's own file only, so a kernel calls no kernel of another file.
    """
    options = {"fastmath": FAST_MATH, "nogil": True, "error_model": "numpy"} | options
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder is writable: compile in each process
        dispatcher._cache = _Cache(function, options)
    return cast(Function, dispatcher)


def reordering_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered into vector code. The order is fixed at compile time."""
    return kernel(function, fastmath=FAST_MATH | {"reassoc"})


def inlined(function: Function) -> Function:
    """A small helper that is compiled into the kernels that call it."""
    return kernel(function, inline="always")
