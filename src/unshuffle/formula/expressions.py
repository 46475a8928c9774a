"""Find what each piece of Python in a formula does with the columns that it names."""

import ast
from collections import Counter
from datetime import date, timedelta
from typing import Any

import numpy as np

from unshuffle.errors import InputError, report
from unshuffle.formula.advice import CONDITIONS
from unshuffle.formula.functions import STATEFUL
from unshuffle.formula.syntax import Side
from unshuffle.formula.terms import is_call
from unshuffle.formula.variables import Use, Variable
from unshuffle.options.spelling import setting

CATEGORISERS = ("C", "factor")
LOOK_UPS = ("isin", "map", "replace", "eq", "ne")
NOT_OFFERED = ("strata", "cluster", "frailty", "tt", "Surv", "cbind")
ABOUT_GAPS = ("fillna", "isna", "isnull", "notna", "notnull", "isnan", "nan_to_num")
ABOUT_TIMES = (
    *("dt", "to_datetime", "to_timedelta", "Timestamp", "Timedelta", "DateOffset"),
    *("datetime64", "timedelta64"),
)
TIME_TYPES = (date, timedelta, np.datetime64, np.timedelta64)
LEVEL = "unshuffle_level"


class Expression:
    """One factor of a term. In `code`, each use of a column is a key of `variables`.

    A value that is compared with a column is wrapped in `LEVEL(key, value)`, which finds it
    however the file spells it.
    """

    def __init__(self, side: Side, source: str, alone: Use) -> None:
        self.source, self.variables = source, dict[str, Variable]()
        with side.explaining(source):
            tree = ast.parse(source, mode="eval")
            parents = {
                child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)
            }
            literals: dict[ast.AST, str] = {}
            has_times = any(_is_about_times(node, side) for node in ast.walk(tree))
            for node in ast.walk(tree):
                _check(node, side.restore(source, as_typed=True))
                if isinstance(node, ast.Name) and (name := side.name_of(node.id)):
                    use, named = _find_use(node, parents, alone)
                    use = Use.CALENDAR if use is Use.VALUE and has_times else use
                    node.id += use.name
                    self.variables[node.id] = Variable(name, use)
                    literals |= dict.fromkeys(named, node.id)
            _tell_repeats_apart(tree)
            self.code = ast.unparse(_Wrapper(literals).visit(tree))

    @property
    def only_variable(self) -> str | None:
        """The key of the column that this is, if it is nothing more."""
        return next((key for key in self.variables if self.code in (key, f"I({key})")), None)


class _Wrapper(ast.NodeTransformer):
    def __init__(self, literals: dict[ast.AST, str]) -> None:
        self._literals = literals

    def visit(self, node: ast.AST) -> Any:
        if node not in self._literals:
            return self.generic_visit(node)
        return ast.Call(ast.Name(LEVEL), [ast.Constant(self._literals[node]), node], [])  # type: ignore[list-item]


def _is_about_times(node: ast.AST, side: Side) -> bool:
    """Whether this needs dates in pandas' types, and not as counts of days."""
    if isinstance(node, ast.Name):
        return node.id == "as_date" or isinstance(side.context.get(node.id), TIME_TYPES)
    return isinstance(node, ast.Attribute) and node.attr in ABOUT_TIMES


def _tell_repeats_apart(tree: ast.AST) -> None:
    """formulaic keeps a transform's state by its text, and gives it to only one of two alike."""
    seen = Counter[str]()
    for node in reversed(list(ast.walk(tree))):
        if isinstance(node, ast.Call) and is_call(node, *STATEFUL) and node.args:
            seen[text := ast.unparse(node)] += 1
            for _ in range(seen[text] - 1):
                node.args[0] = ast.Call(ast.Name("I"), [node.args[0]], [])


def _find_use(
    node: ast.Name, parents: dict[ast.AST, ast.AST], alone: Use
) -> tuple[Use, list[ast.expr]]:
    """Return a column's use, and the values in the formula that stand for its cells."""
    parent = parents[node]
    above = parents.get(parent)
    if isinstance(parent, ast.Expression) or (
        is_call(parent, "I") and isinstance(above, ast.Expression)
    ):
        return alone, []
    if isinstance(parent, ast.Compare):
        named = _literals(parent.left, *parent.comparators)
        is_equality = all(isinstance(each, ast.Eq | ast.NotEq) for each in parent.ops)
        return _by_literals(named, Use.WORDS if is_equality else Use.RANKS), named
    if isinstance(parent, ast.Attribute) and parent.attr == "str":
        return Use.WORDS, []
    if (
        isinstance(parent, ast.Attribute)
        and parent.attr in LOOK_UPS
        and isinstance(above, ast.Call)
    ):
        named = _literals(*above.args[:1])
        return _by_literals(named, Use.WORDS), named
    if isinstance(parent, ast.Call) and parent.args[:1] == [node]:
        others = [*parent.args[1:], *(keyword.value for keyword in parent.keywords)]
        if is_call(parent, "np.isin"):
            return _by_literals(_literals(*others[:1]), Use.WORDS), _literals(*others[:1])
        if is_call(parent, *CATEGORISERS):
            named = _named_levels(parent, others)
            return Use.NUMBERED if named and not _has_text(named) else Use.CATEGORY, named
    return Use.FLAG if _is_logical(parent) else Use.VALUE, []


def _named_levels(call: ast.Call, arguments: list[ast.expr]) -> list[ast.expr]:
    named = _literals(*(keyword.value for keyword in call.keywords if keyword.arg == "levels"))
    for each in arguments:
        if isinstance(each, ast.Call) and is_call(
            each, "Treatment", "contr.treatment", "contr.SAS"
        ):
            named += _literals(*each.args, *(keyword.value for keyword in each.keywords))
    return named


def _literals(*nodes: ast.expr | None) -> list[ast.expr]:
    found: list[ast.expr] = []
    for node in nodes:
        if isinstance(node, ast.List | ast.Tuple | ast.Set):
            found += _literals(*node.elts)
        elif isinstance(node, ast.Dict):
            found += _literals(*node.keys)
        elif isinstance(node, ast.Constant):
            found.append(node)
    return found


def _has_text(literals: list[ast.expr]) -> bool:
    return any(isinstance(ast.literal_eval(each), str) for each in literals)


def _by_literals(literals: list[ast.expr], with_text: Use) -> Use:
    return with_text if _has_text(literals) else Use.VALUE


def _is_logical(node: ast.AST) -> bool:
    return isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)


def _is_condition(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return _is_condition(node.left) or _is_condition(node.right)
    return isinstance(node, ast.Compare)


def _check(node: ast.AST, shown: str) -> None:
    """Catch what R and Python would read differently."""
    if isinstance(node, ast.Call) and is_call(node, *NOT_OFFERED):
        remedy = f"; name the column with {setting('clusters')}" * is_call(node, "cluster")
        raise InputError(
            f"{ast.unparse(node.func)}() is not offered in this place: {shown}{remedy}"
        )
    if isinstance(node, ast.Attribute) and node.attr in ABOUT_GAPS:
        raise InputError(
            f"in {shown}, {node.attr} would see no gap, since rows with one are dropped; make "
            "this a column of the table"
        )
    if isinstance(node, ast.Compare) and any(map(_is_logical, [node.left, *node.comparators])):
        raise InputError(f"in {shown}, Python applies & and | before it compares; {CONDITIONS}")
    if not isinstance(node, ast.BinOp):
        return
    are_conditions = _is_condition(node.left) and _is_condition(node.right)
    if isinstance(node.op, ast.BitXor) and not are_conditions:
        power = shown.replace(" ^ ", "**")
        raise InputError(f"in {shown}, ^ is Python's exclusive or; for a power, write {power}")
    if isinstance(node.op, ast.Add) and are_conditions:
        report(f"in {shown}, + between two conditions means 'or'; to count them, put 1* before one")
