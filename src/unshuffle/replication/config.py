"""Check the configuration, so that a wrong key or value is named before any job starts."""

import inspect
from collections.abc import Iterable, Iterator
from math import ceil
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from unshuffle.methods import registry
from unshuffle.replication.records import ReplicationError
from unshuffle.text import nearest_hint

Config = dict[str, Any]
RESERVED = ("all", "paper", "beyond", "report", "theorems", "published")
RESERVED_PREFIXES = ("table2", "figure", "disagreement")


def is_true(flag: bool | str) -> bool:
    """On the command line, `require_all=true` arrives as text."""
    return str(flag).lower() == "true"


def check_config(config: Config, schema_path: Path) -> None:
    if isinstance(flag := config.get("require_all"), str) and flag.lower() in ("true", "false"):
        config = config | {"require_all": is_true(flag)}
    schema = yaml.safe_load(schema_path.read_text(encoding="utf-8"))
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    problems = [_describe(error) for error in errors] or list(_cross_check(config))
    if problems:
        raise ReplicationError("\n  ".join(["the configuration is wrong:", *problems]))


def _describe(error: jsonschema.ValidationError) -> str:
    where = ".".join(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        return "; ".join(_unknown(where or "top level", "key", error.instance, known))
    return f"{where or 'top level'}: {error.message}"


def _unknown(where: str, kind: str, names: Iterable[Any], known: Iterable[str]) -> Iterator[str]:
    known = list(known)
    for name in names:
        if name not in known:
            hint = nearest_hint(str(name), known)
            yield f"{where}: unknown {kind} {name!r}{hint}; choose from {', '.join(known)}"


def _cross_check(config: Config) -> Iterator[str]:
    """Check what a schema cannot: names that must exist, and sizes that must fit together."""
    datasets, table, figure = config["datasets"], config["table2"], config["figure3"]
    variants, beyond = config["disagreements"], config["beyond"]
    rows = [row for dataset in datasets.values() for row in dataset["rows"]]
    every_row = [*rows, *variants["rows"]]
    for row in {row for row in every_row if every_row.count(row) > 1}:
        yield f"datasets: two rows are named {row!r}"
    for name, dataset in datasets.items():
        if name in RESERVED or name.startswith(RESERVED_PREFIXES):
            yield f"datasets.{name}: that name belongs to a target"
        yield from _check_recipe(f"datasets.{name}", dataset["recipe"], dataset.get("options", {}))
    if table["datasets"] != "all":
        yield from _unknown("table2.datasets", "dataset", table["datasets"], datasets)

    methods = registry.METHODS
    yield from _unknown("table2.methods", "method", table["methods"], ["oracle", *methods])
    yield from _unknown("beyond.methods", "method", beyond["methods"], methods)
    yield from _unknown("figure3.one_job_a_point", "method", figure["one_job_a_point"], methods)
    yield from _check_options("methods", config["methods"])
    in_paper = set(table["methods"])
    for name, panel in figure["panels"].items():
        where = f"figure3.panels.{name}"
        in_paper |= set(panel["methods"])
        yield from _unknown(f"{where}.methods", "method", panel["methods"], methods)
        yield from _check_options(f"{where}.options", panel.get("options", {}))
        if max([*panel["x"], *beyond["more_x"].get(name, []), panel["d"] + 1]) > panel["n"]:
            yield f"{where}: n = {panel['n']} must exceed d and reach every x and beyond.more_x"
    for method in in_paper.intersection(beyond["methods"]):
        yield f"beyond.methods: {method} is already in Table 2 or Figure 3"
    for key, largest in [
        ("figure1", config["figure1"]["k"]),
        ("theorems", max(config["theorems"]["k"])),
    ]:
        if largest > config[key]["n"]:
            yield f"{key}.k: {largest} exceeds n"
    n_rows = config["theorems"]["n"]
    for count in config["theorems"]["s"]:
        if ceil(n_rows / ceil(n_rows / count)) != count:
            yield f"theorems.s: no block size cuts {n_rows} rows into {count} blocks"

    for name, variant in variants["rows"].items():
        yield from _unknown(f"disagreements.rows.{name}.like", "row", [variant["like"]], rows)
        if "recipe" in variant:
            where = f"disagreements.rows.{name}"
            yield from _check_recipe(where, variant["recipe"], variant.get("options", {}))
    for name, run in variants["runs"].items():
        where = f"disagreements.runs.{name}"
        kind, known = ("panel", figure["panels"]) if "panel" in run else ("row", every_row)
        yield from _unknown(where, kind, [run[kind]], known)
        yield from _check_options(where, {run["method"]: run.get("options", {})})


def _check_recipe(where: str, recipe: str, options: dict[str, Any]) -> Iterator[str]:
    from unshuffle.replication.recipes import RECIPES  # slow to import, and only needed here

    yield from _unknown(f"{where}.recipe", "recipe", [recipe], RECIPES)
    if recipe in RECIPES:
        signature = inspect.signature(RECIPES[recipe])
        yield from _unknown(f"{where}.options", "option", options, list(signature.parameters)[1:])
        for name, parameter in list(signature.parameters.items())[1:]:
            if parameter.default is parameter.empty and name not in options:
                yield f"{where}.options: recipe {recipe} needs {name!r}"


def _check_options(where: str, by_method: dict[str, dict[str, Any]]) -> Iterator[str]:
    yield from _unknown(where, "method", by_method, registry.METHODS)
    for method, options in by_method.items():
        if method in registry.METHODS:
            try:
                registry.check_options(method, options)
            except ValueError as error:
                yield f"{where}.{method}: {error}"
