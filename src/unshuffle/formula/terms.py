"""Expand a side of a formula into terms. On the right, formulaic does it, and is watched."""

import ast
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

from formulaic import Formula
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Factor, Operator, Term

from unshuffle.errors import InputError, report
from unshuffle.files import limits
from unshuffle.files.texts import fold
from unshuffle.formula.syntax import STAND_IN, Side, mask_quotes

# formulaic lists every product before it drops the repeats.
MOST_PRODUCTS = 20 * limits.TERMS.most


class Predictors(NamedTuple):
    terms: list[Term]  # with the intercept, if there is one
    offsets: list[Term]
    strata: list[Term]  # one for each argument of strata(), as categories


def predictor_terms(side: Side, set_aside: Collection[str] = ()) -> Predictors:
    """`set_aside` names columns that `.` leaves out anyway, so removing them is no surprise."""
    terms, offsets, strata = [], [], []
    for term in _parse(side, _wrap_conditions(side.code), {fold(name) for name in set_aside}):
        is_offset = any(map(_is_offset, term.factors))
        if not is_offset and not any(each.expr.startswith("strata(") for each in term.factors):
            terms.append(term)
        elif len(term.factors) > 1:
            what = "an offset" if is_offset else "strata()"
            remedy = "" if is_offset else "; for a slope in each stratum, write x:C(g) + strata(g)"
            raise InputError(
                f"{what} cannot be part of an interaction: {side.restore(str(term))}{remedy}"
            )
        elif is_offset:
            offsets.append(term)
        else:
            strata += _strata(side, term.factors[0].expr)
    return Predictors(terms, offsets, strata)


def stratifying_columns(side: Side) -> list[str]:
    calls = re.findall(r"\bstrata\([^()]*\)", side.code)
    return [name for call in calls for name in side.names_in(call)]


def response_terms(side: Side) -> list[Term]:
    """`a + b` and cbind(a, b) are several responses. Other arithmetic is computed, as in R."""
    masked = mask_quotes(side.code)
    code = re.sub(r"\^", lambda at: "**" if masked[at.start()] == "^" else "^", side.code)
    try:
        whole = ast.parse(f"({code})", mode="eval").body
    except SyntaxError:  # a:b, or a fault that formulaic will name
        return _parse(side, f"0 + {side.code}")
    if is_call(whole, "cbind"):
        parts = whole.args  # type: ignore[attr-defined]
    else:
        parts = _summands(whole)
        if not all(STAND_IN.search(ast.unparse(part)) for part in parts):
            parts = [whole]
    terms = [term for part in parts for term in _response(side, part, f"({code})")]
    if len(parts) > 1 and not is_call(whole, "cbind") and any(map(_is_arithmetic, parts)):
        report(
            f"{side.text} is read as {len(parts)} responses, split at +; for one, write "
            f"I({side.text})"
        )
    return list(dict.fromkeys(terms))


def survival_terms(side: Side) -> list[Term] | None:
    """Return any entry, the time and the event of Surv(), or None for any other left side."""
    if not re.search(r"\bSurv\s*\(", side.code):
        return None
    call = ast.parse(side.code, mode="eval").body
    if isinstance(call, ast.Call) and is_call(call, "Surv"):
        count = len(call.args) + len(call.keywords)
        parts = ("time", "event") if count == 2 else ("time", "time2", "event")  # R's names
        given = {str(keyword.arg): keyword.value for keyword in call.keywords}
        given |= zip([part for part in parts if part not in given], call.args, strict=False)
        if set(given) == set(parts) and count == len(parts):
            return [_computed(ast.unparse(given[part])) for part in parts]
    raise InputError(
        f"cannot use {side.text!r}: the left side must be Surv(time, event) or "
        "Surv(entry, exit, event) alone"
    )


def is_call(node: ast.AST | None, *functions: str) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) in functions


def _wrap_conditions(code: str) -> str:
    """R and statsmodels take (age > 60) as a term. formulaic needs I(age > 60)."""
    masked, starts = mask_quotes(code), set[int]()
    groups: list[int | None] = []  # where each open bracket stands; None inside Python
    for token in re.finditer(r"[\w\]]\s*\(|[(\[{]|[)\]}]|[<>]|[=!]=", masked):
        if token[0][-1] in "([{":
            groups.append(token.start() if token[0] == "(" and None not in groups else None)
        elif token[0] in ")]}":
            del groups[-1:]
        elif groups and groups[-1] is not None:
            starts.add(groups[-1])
    return "".join("I" * (at in starts) + character for at, character in enumerate(code))


def _summands(node: ast.expr) -> list[ast.expr]:
    """a + b − c splits as a and b − c."""
    parts: list[ast.expr] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        parts[:0] = _summands(node.right)
        node = node.left
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
        *before, last = _summands(node.left)
        # (a + b) − c starts before its left operand does, and stays whole.
        if before and node.col_offset == node.left.col_offset:
            return [*before, ast.BinOp(last, node.op, node.right), *parts]
    return [node, *parts]


def _is_arithmetic(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)


def _response(side: Side, node: ast.expr, code: str) -> list[Term]:
    if isinstance(node, ast.Set):  # formulaic's braces
        return _parse(side, f"0 + {ast.unparse(node)}")
    as_typed = ast.get_source_segment(code, node) if _is_arithmetic(node) else None
    return [_computed(" ".join(as_typed.splitlines()) if as_typed else ast.unparse(node))]


def _computed(code: str) -> Term:
    return Term([Factor(code, eval_method="python")])


def _strata(side: Side, source: str) -> list[Term]:
    with side.explaining(source):
        call = ast.parse(source, mode="eval").body
    if not isinstance(call, ast.Call) or call.keywords or not STAND_IN.search(source):
        raise InputError(f"cannot use {side.restore(source)}: write strata(a) or strata(a, b)")
    return [_computed(f"C({ast.unparse(argument)})") for argument in call.args]


def _is_offset(factor: Factor) -> bool:
    return factor.expr.startswith("offset(")


def _is_number(term: Term) -> bool:
    return term != "1" and all(
        factor.eval_method is Factor.EvalMethod.LITERAL for factor in term.factors
    )


def _parse(side: Side, code: str, set_aside: Collection[str] = ()) -> list[Term]:
    limits.TERMS.check(len(set(STAND_IN.findall(code))), "the formula")
    resolver = _WatchedOperators(partial(_watch, side, set_aside))
    parser = DefaultFormulaParser(resolver, feature_flags=DefaultFormulaParser.FeatureFlags.NONE)
    with side.explaining():
        terms = list(Formula(code, _parser=parser))
    limits.TERMS.check(len(terms), "the formula")
    return terms


class _WatchedOperators(DefaultOperatorResolver):
    """Shows each operator's operands to `watch` before it is applied."""

    def __init__(self, watch: Callable[..., None]) -> None:
        super().__init__()
        self._watch = watch

    @property
    def operators(self) -> list[Operator]:
        operators = super().operators
        for operator in operators:
            operator.to_terms = partial(self._apply, operator.symbol, operator.to_terms)
        return operators

    def _apply(self, symbol: str, apply: Callable[..., Any], *operands: Any, **context: Any) -> Any:
        if operands and symbol != "+":
            self._watch(symbol, list(operands[0]) if len(operands) > 1 else [], list(operands[-1]))
        return apply(*operands, **context)


def _watch(
    side: Side, set_aside: Collection[str], symbol: str, left: list[Term], right: list[Term]
) -> None:
    """Report operators that would drop a term without a word, or make too many."""
    first, last = (side.restore(str(each[0]), True) if each else "" for each in (left, right))
    products = len(left) * len(right)
    if symbol == "-":
        for term in [term for term in right if term not in set(left) and term != "1"]:
            _report_idle_removal(side, term, set_aside)
        return
    if symbol in ("^", "**") and last.isdecimal():
        if len(left) == 1 and int(last) > 1:
            raise InputError(
                f"in a formula, {first}{symbol}{last} crosses {first} with itself, which is only "
                f"{first}; for the power, write I({first}**{last})"
            )
        products = len(left) ** min(int(last), 64)
    elif any(_is_number(term) for term in (*left, *right)):
        raise InputError(
            f"in a formula, {symbol} crosses terms and does no arithmetic; for that, write "
            f"I({first} {symbol.replace(':', '*')} {last})"
        )
    elif symbol in (":", "*") and left == right and len(left) == 1:
        report(f"{first}{symbol}{first} is only {first}; for the square, write I({first}**2)")
    if products > MOST_PRODUCTS:
        raise InputError(
            f"the formula's {symbol} makes more than {MOST_PRODUCTS:,} products of terms, which "
            "is the limit"
        )


def _report_idle_removal(side: Side, term: Term, set_aside: Collection[str]) -> None:
    shown = side.restore(str(term))
    if any(map(_is_offset, term.factors)):
        raise InputError(f"an offset cannot be subtracted; put the minus sign inside {shown}")
    if not (side.has_dot and fold(shown) in set_aside):
        report(
            f"the formula removes {shown}, which is not among the terms before it, so {shown} "
            "plays no part; for a difference, write I(a - b)"
        )
