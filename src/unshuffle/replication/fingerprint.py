"""Hashes of source code, so that an edit reruns exactly the jobs that it can affect."""

import ast
from functools import cache
from pathlib import Path

from unshuffle.replication.records import digest, file_sha256

PACKAGE = Path(__file__).resolve().parents[1]
# These only list names. Following them would tie every method to every other.
INDEXES = {"unshuffle", "unshuffle.methods.registry"}


def fingerprint(*modules: str) -> str:
    """Hash the modules and all that they import from this package."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen and module not in INDEXES and _path(module):
            seen.add(module)
            waiting += _imports(module)
    return digest({module: _own_hash(module) for module in seen})


def source_sha256() -> str:
    """Hash every source file of the package."""
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.jinja")]
    return digest({path.relative_to(PACKAGE).as_posix(): file_sha256(path) for path in files})


@cache
def _path(module: str) -> Path | None:
    stem = PACKAGE.parent.joinpath(*module.split("."))
    return next(
        (path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.exists()), None
    )


@cache
def _own_hash(module: str) -> list[str]:
    path = _path(module)
    assert path is not None
    return [file_sha256(each) for each in (path, path.with_suffix(".jinja")) if each.exists()]


@cache
def _imports(module: str) -> list[str]:
    path = _path(module)
    assert path is not None
    names: list[str] = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = module.split(".")[: -node.level + (path.name == "__init__.py") or None]
            base = ".".join([*(parent if node.level else []), *filter(None, [node.module])])
            names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return [name for name in names if name.startswith("unshuffle.")]
