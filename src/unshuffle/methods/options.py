"""Types for methods' options. A method annotates its options, and the registry checks them."""

from math import inf
from numbers import Integral, Real
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

Count = Annotated[int, "a whole number of at least 1", lambda value: value >= 1]
Natural = Annotated[int, "a whole number of at least 0", lambda value: value >= 0]
Positive = Annotated[float, "a positive number", lambda value: 0 < value < inf]
NonNegative = Annotated[float, "a number of at least 0", lambda value: 0 <= value < inf]


def check_value(name: str, value: Any, annotation: Any) -> None:
    """Raise if `value` does not fit a type of this module, a Literal, a bool or an Optional."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        if value is not None or type(None) not in arguments:
            check_value(name, value, arguments[0])
        return
    if origin is Annotated:
        kind, wanted, test = arguments
        is_number = isinstance(value, Integral if kind is int else Real)
        fits = is_number and not isinstance(value, bool) and test(value)
    elif origin is Literal or annotation is bool:
        choices = arguments or (False, True)
        wanted, fits = f"one of {', '.join(map(str, choices))}", value in choices
    else:
        return
    if not fits:
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
