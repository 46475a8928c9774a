"""A NumPy array whose axes also take names."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from unshuffle.text import nearest_hint


class NamedArray(np.ndarray):
    """`array["age"]` is the entry of that name, and the prompt shows the names.

    In all else it is the plain array. Whatever is computed from it, or cut from it, has no names.
    """

    names: Sequence[Sequence[str] | None] = ()  # for the leading axes

    def __new__(cls, values: Any, *names: Sequence[str] | None) -> Self:
        array = np.asarray(values).view(cls)
        array.names = names[: array.ndim]
        return array

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            return np.asarray(self)[tuple(map(self._position, key, range(len(key))))]
        return np.asarray(self)[self._position(key, 0)]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (np.asarray(self), *self.names)

    def __str__(self) -> str:
        return str(np.asarray(self))

    def __repr__(self) -> str:
        axes = zip(("rows", "columns", "layers"), self.names, strict=False)
        lines = [f"{axis}: {', '.join(names)}" for axis, names in axes if names]
        return "\n".join([repr(np.asarray(self)), *lines])

    def _position(self, key: Any, axis: int) -> Any:
        if isinstance(key, list) and key and isinstance(key[0], str):
            return [self._position(each, axis) for each in key]
        if not isinstance(key, str):
            return key
        names = [*(self.names[axis] or ())] if axis < len(self.names) else []
        if key not in names:
            hint = "; fit.results has the intercept" if key == "Intercept" else ""
            raise KeyError(f"no entry is named {key!r}{hint or nearest_hint(key, names)}")
        return names.index(key)
