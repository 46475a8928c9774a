"""Hashes of source code, so that an edit reruns exactly the jobs that it can affect."""

import ast
from functools import cache
from pathlib import Path

from unshuffle.replication.records.files import digest, file_sha256
from unshuffle.replication.records.provenance import PACKAGE

# These only list names. Following them would tie every method to every other.
INDEXES = {"unshuffle", "unshuffle.methods.registry"}


@cache
def fingerprint(*modules: str) -> str:
    """Hash the modules and all that they import from this package."""
    hashes: dict[str, list[str]] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in hashes and module not in INDEXES and (path := _path(module)):
            hashes[module], imports = _read(module, path)
            waiting += imports
    return digest(hashes)


@cache
def _path(module: str) -> Path | None:
    package, *parts = module.split(".")
    stem = PACKAGE.joinpath(*parts)
    paths = (stem.with_suffix(".py"), stem / "__init__.py") if package == "unshuffle" else ()
    return next(filter(Path.exists, paths), None)


@cache
def _read(module: str, path: Path) -> tuple[list[str], list[str]]:
    """Return the hashes of a module's files, and the names that it imports."""
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    names = [module.rpartition(".")[0]]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = [package.rsplit(".", node.level - 1)[0]] if node.level else []
            base = ".".join(filter(None, [*parent, node.module]))
            names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    if "importlib.import_module" in names:  # a registry, which may load any of its neighbours
        names += [f"{package}.{each.stem}" for each in path.parent.iterdir()]
    files = filter(Path.exists, (path, path.with_suffix(".jinja")))
    return list(map(file_sha256, files)), names
