"""Imports inside replication/ point one way, those for annotations included."""

import ast
from graphlib import TopologicalSorter

from support.paths import REPOSITORY

SOURCE = REPOSITORY / "src" / "unshuffle" / "replication"
# Each may import those after it.
LAYERS = ["audit", "jobs", "config", "present", "experiments", "datasets", "job", "records"]
LAYERS += ["layout", "bootstrap", "failures"]
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCE.rglob("*.py")
    if path != SOURCE / "__init__.py"
}


def imported_by(path):
    names = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                full = f"{node.module}.{alias.name}"
                is_module = full.removeprefix("unshuffle.replication.") in MODULES
                names.add(full if is_module else node.module)
    return {name.removeprefix("unshuffle.replication.") for name in names if "replication." in name}


def test_no_import_runs_in_a_circle_or_up_a_layer():
    graph = {name: imported_by(path) for name, path in MODULES.items()}
    assert {*TopologicalSorter(graph).static_order()} == {*MODULES}
    rank = {name: LAYERS.index(name.split(".")[0]) for name in MODULES}
    upward = [(name, each) for name in graph for each in graph[name] if rank[each] < rank[name]]
    assert upward == []
