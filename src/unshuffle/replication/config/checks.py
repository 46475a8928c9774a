"""Check the configuration, so that a wrong key or value is named before any job starts."""

import inspect
from collections.abc import Iterable, Iterator
from math import ceil
from typing import Any

from pydantic import ValidationError, create_model

from unshuffle.methods import registry
from unshuffle.replication.config.schema import Config, Options, PanelRun
from unshuffle.replication.datasets.recipes import RECIPES
from unshuffle.replication.failures import ReplicationError, unknown_name
from unshuffle.replication.records.validation import Model

RESERVED = ("all", "paper", "beyond", "report", "theorems", "published")
RESERVED_PREFIXES = ("table2", "figure", "disagreement")


def read_config(content: dict[str, Any]) -> Config:
    try:
        config = Config.model_validate(content)
        problems = [*_check_datasets(config), *_check_methods(config), *_check_sizes(config)]
    except ValidationError as error:
        problems = list(_describe(error))
    if problems:
        raise ReplicationError("\n  ".join(["the configuration is wrong:", *problems]))
    return config


def _describe(error: ValidationError, *parents: str) -> Iterator[str]:
    for each in error.errors():
        path, text = [*parents, *map(str, each["loc"])], each["msg"]
        if each["type"] == "missing":
            text = f"{path.pop()!r} is required"
        elif each["type"] == "value_error":
            text = str(each["ctx"]["error"])
        elif each["type"] in ("model_type", "dict_type"):
            text = f"{each['input']!r} should be a mapping"
        else:  # the library's messages begin with the kind of value: "Input should be …"
            text = f"{each['input']!r} {text.removeprefix(text.split(' should ')[0] + ' ')}"
        yield f"{'.'.join(path).removesuffix('.[key]') or 'top level'}: {text}"


def _unknown(where: str, kind: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    known = list(known)
    return (f"{where}: {unknown_name(kind, name, known)}" for name in names if name not in known)


def _check_datasets(config: Config) -> Iterator[str]:
    variants = config.disagreements
    rows = [*config.rows, *variants.rows]
    for row in {row for row in rows if rows.count(row) > 1}:
        yield f"datasets: two rows are named {row!r}"
    for name, dataset in config.datasets.items():
        if name in RESERVED or name.startswith(RESERVED_PREFIXES):
            yield f"datasets.{name}: that name belongs to a target"
        yield from _check_recipe(f"datasets.{name}", dataset.recipe, dataset.options)
    if config.table2.datasets != "all":
        yield from _unknown("table2.datasets", "dataset", config.table2.datasets, config.datasets)
    for name, variant in variants.rows.items():
        where = f"disagreements.rows.{name}"
        yield from _unknown(f"{where}.like", "row", [variant.like], config.rows)
        if variant.recipe:
            yield from _check_recipe(where, variant.recipe, variant.options or {})
    for name, run in variants.runs.items():
        where = f"disagreements.runs.{name}"
        if isinstance(run, PanelRun):
            yield from _unknown(where, "panel", [run.panel], config.figure3.panels)
        else:
            yield from _unknown(where, "row", [run.row], rows)
        yield from _check_options(where, {run.method: run.options})
    for name, replay in config.replay.items():
        where = f"replay.{name}"
        yield from _unknown(f"{where}.row", "row", [replay.row], rows)
        yield from _unknown(where, "method", replay.methods, ["oracle", *registry.METHODS])
        yield from _check_options(f"{where}.options", replay.options)
        if name in rows:
            yield f"{where}: a row has that name, so the audit could not tell them apart"


def _check_recipe(where: str, recipe: str, options: dict[str, Any]) -> Iterator[str]:
    yield from _unknown(f"{where}.recipe", "recipe", [recipe], RECIPES)
    if recipe in RECIPES:
        _, *parameters = inspect.signature(RECIPES[recipe]).parameters.values()
        fields: dict[str, Any] = {
            each.name: (each.annotation, ... if each.default is each.empty else each.default)
            for each in parameters
        }
        try:
            create_model(recipe, __base__=Model, **fields).model_validate(options)
        except ValidationError as error:
            yield from _describe(error, where, "options")


def _check_methods(config: Config) -> Iterator[str]:
    methods, table, figure = registry.METHODS, config.table2, config.figure3
    yield from _unknown("table2.methods", "method", table.methods, ["oracle", *methods])
    yield from _unknown("beyond.methods", "method", config.beyond.methods, methods)
    yield from _unknown("figure3.one_job_a_point", "method", figure.one_job_a_point, methods)
    for each in table.shuffles if isinstance(table.shuffles, list) else []:
        rows = [*config.rows, *config.disagreements.rows]
        yield from _unknown("table2.shuffles", "row", each.rows or [], rows)
        yield from _unknown("table2.shuffles", "method", each.methods or [], methods)
    yield from _check_options("methods", config.methods)
    for name, panel in figure.panels.items():
        yield from _unknown(f"figure3.panels.{name}.methods", "method", panel.methods, methods)
        yield from _check_options(f"figure3.panels.{name}.options", panel.options)
    in_paper = set(table.methods).union(*(panel.methods for panel in figure.panels.values()))
    for method in in_paper.intersection(config.beyond.methods):
        yield f"beyond.methods: {method} is already in Table 2 or Figure 3"


def _check_options(where: str, by_method: dict[str, Options]) -> Iterator[str]:
    yield from _unknown(where, "method", by_method, registry.METHODS)
    for method in filter(registry.METHODS.__contains__, by_method):
        try:
            registry.check_options(method, by_method[method])
        except ValueError as error:
            yield f"{where}.{method}: {error}"


def _check_sizes(config: Config) -> Iterator[str]:
    for name, panel in config.figure3.panels.items():
        if max(*panel.x, *config.beyond.more_x.get(name, []), panel.d + 1) > panel.n:
            where = f"figure3.panels.{name}"
            yield f"{where}: n = {panel.n} must exceed d and reach every x and beyond.more_x"
    if config.figure1.k > config.figure1.n:
        yield f"figure1.k: {config.figure1.k} exceeds n"
    n_rows = config.theorems.n
    if max(config.theorems.k) > n_rows:
        yield f"theorems.k: {max(config.theorems.k)} exceeds n"
    for count in config.theorems.s:
        if ceil(n_rows / ceil(n_rows / count)) != count:
            yield f"theorems.s: no block size cuts {n_rows} rows into {count} blocks"
