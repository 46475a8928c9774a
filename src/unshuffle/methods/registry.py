"""Method names, and the module that holds each one's `fit`."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from unshuffle.methods.options import check_value
from unshuffle.text import nearest_hint

METHODS = {
    "naive": "naive",
    "altmin-r": "altmin_r",
    "altmin-k": "altmin_k",
    "rlus": "rlus",
    "l2-reg": "l2_reg",
    "ds-plus": "ds_plus",
    "spectral": "spectral",
    "biconvex": "biconvex",
    "stochastic-altmin": "stochastic_altmin",
    "altmin-restarts": "altmin_restarts",
    "soft-em": "soft_em",
    "moments": "moments_only",
    "likelihood": "likelihood",
}
# These allow for wrong links in their standard errors.
CORRECTING = ("soft-em", "moments", "likelihood")
# These read a problem's linkage and family. The others know only its blocks.
GENERAL = (*CORRECTING, "naive")


def module_name(method: str) -> str:
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    return f"unshuffle.methods.{METHODS[method]}"


def load(method: str) -> Callable[..., Any]:
    """Import a method on first use, so that a job pays for no other."""
    return import_module(module_name(method)).fit


def default_options(method: str) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in _options(method).items()}


def check_options(method: str, options: dict[str, Any], keywords: Sequence[str] = ()) -> None:
    """`keywords` are the caller's own, of which an unknown option may be a misspelling."""
    known = _options(method)
    for name, value in options.items():
        if name not in known:
            if hint := nearest_hint(name, [*keywords, *known], cutoff=0.7):
                raise ValueError(f"unknown option {name!r}{hint}")
            listing = f"its options are {', '.join(known)}" if known else "it takes no options"
            raise ValueError(f"unknown option {name!r} for {method}; {listing}")
        check_value(name, value, known[name].annotation)


@cache
def _options(method: str) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(load(method), eval_str=True).parameters
    return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}
