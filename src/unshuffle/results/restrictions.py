"""From what a user writes about the terms, such as "age - 2 * pay = 1", to a matrix."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice, permutations
from typing import Any, NamedTuple

import numpy as np

from unshuffle.numerics.arrays import Floats
from unshuffle.text import nearest_hint

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# What a formula puts after a factor's name, for each of its levels or basis functions.
LEVEL_SUFFIX = re.compile(r"\[[^\[\]]*\](?=:|$)")
FACTOR = re.compile(r"(?:\[[^\]]*\]|[^:])+")  # a level in brackets may hold a colon
MOST_ORDERS = 24  # those of four factors


class Restrictions(NamedTuple):
    """Each row stands for `matrix @ terms + constants`, which a test compares with zero."""

    names: list[str]
    matrix: Floats
    constants: Floats


# A name, and a weight for each term followed by the constant.
Row = tuple[str, Floats]


def as_restrictions(given: Any, terms: list[str]) -> Restrictions:
    """`given` is text, a {term: weight} mapping, a row of weights, or a list of those."""
    rows = list(_rows(given, terms))
    if not rows:
        raise ValueError("no contrast is given")
    names, weights = [name for name, _ in rows], np.array([own for _, own in rows])
    for name, own in rows:
        if not np.isfinite(own).all() or not own[:-1].any():
            raise ValueError(f"{name!r} must have finite weights, and one that is not zero")
    return Restrictions(names, weights[:, :-1], weights[:, -1])


def _rows(given: Any, terms: list[str]) -> Iterator[Row]:
    if isinstance(given, str):
        yield from _from_text(given, terms)
    elif hasattr(given, "columns"):
        yield from _rows(given.to_dict("records"), terms)
    elif hasattr(given, "items"):
        yield _from_mapping(dict(given.items()), terms)
    elif not hasattr(given, "__len__"):
        raise TypeError(f"a contrast is text, a dict or a row of weights, not {given!r}")
    elif len(given) and all(isinstance(each, int | float | np.number) for each in given):
        if len(given) != len(terms):
            raise ValueError(
                f"a row of weights needs one for each of the {len(terms)} terms, in the order of "
                f"params, not {len(given)}"
            )
        weights = np.array([*given, 0], float)
        yield _spelt(weights, terms), weights
    else:
        for each in given:
            yield from _rows(each, terms)


def _from_mapping(given: Mapping[str, float], terms: list[str]) -> Row:
    weights = np.zeros(len(terms) + 1)
    places = {} if given.keys() <= {*terms} else _in_any_order(terms)
    for name, weight in given.items():
        if name not in terms and name not in places:
            raise _unknown(str(name), terms)
        weights[terms.index(name) if name in terms else places[name]] += weight
    return _spelt(weights, terms), weights


def _from_text(text: str, terms: list[str]) -> Iterator[Row]:
    """Terms' names may hold any character, so they are matched whole, the longest first."""
    if text not in terms and (levels := _terms_of(text, terms)):
        yield from (_from_mapping({term: 1}, terms) for term in levels)
        return
    terms_as_written = _in_any_order(terms)
    names = "|".join(map(re.escape, sorted(terms_as_written, key=len, reverse=True)))
    summand = re.compile(
        rf"\s*(?P<sign>[+-]?)\s*(?:(?:(?P<weight>{NUMBER})\s*\*\s*)?(?P<term>{names})"
        rf"|(?P<constant>{NUMBER}))\s*(?:(?P<next>[=,]|$)|(?=[+-]))"
    )
    weights, side, start, place = np.zeros(len(terms) + 1), 1, 0, 0
    while True:
        match = summand.match(text, place)
        if match is None or (match["next"] == "=" and side < 0):
            raise _unreadable(text, place, terms)
        size = float(match["sign"] + (match["weight"] or match["constant"] or "1"))
        weights[-1 if match["term"] is None else terms_as_written[match["term"]]] += side * size
        place, side = match.end(), -1 if match["next"] == "=" else side
        if match["next"] in (",", ""):
            yield text[start : match.start("next")].strip(), weights
            weights, side, start = np.zeros(len(terms) + 1), 1, place
        if match["next"] == "":
            return


def _terms_of(factor: str, terms: list[str]) -> list[str]:
    """The terms that code a factor, or an interaction of factors in any order."""
    wanted = sorted(factor.split(":"))
    return [term for term in terms if sorted(LEVEL_SUFFIX.sub("", term).split(":")) == wanted]


def _in_any_order(terms: list[str]) -> dict[str, int]:
    """Each term's place, under its own name and with an interaction's factors in other orders."""
    reordered = {
        ":".join(order): place
        for place, term in enumerate(terms)
        for order in islice(permutations(FACTOR.findall(term)), MOST_ORDERS)
    }
    return reordered | {term: place for place, term in enumerate(terms)}


def _spelt(weights: Floats, terms: list[str]) -> str:
    parts = (
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} * '}{term}"
        for weight, term in zip(weights[:-1], terms, strict=True)
        if weight
    )
    return " ".join(parts).removeprefix("+ ")


def _unreadable(text: str, place: int, terms: list[str]) -> ValueError:
    word = re.match(rf"[\s+-]*(?:{NUMBER}\s*\*\s*)?([^\s=,+*/-]*)", text[place:])
    if word and word[1] and word[1] not in terms and not re.fullmatch(NUMBER, word[1]):
        return _unknown(word[1], terms)
    return ValueError(f"cannot read {text!r}: write a sum of terms, such as 'a - 2 * b = 1'")


def _unknown(name: str, terms: list[str]) -> ValueError:
    return ValueError(f"the fit has no term {name!r}{nearest_hint(name, terms)}")
