"""The benchmarks are too slow to run here, but a rename must not break them unnoticed."""

import ast
import runpy

import pytest
from support.paths import REPOSITORY

FOLDER = REPOSITORY / "benchmarks"
SCRIPTS = [path for path in sorted(FOLDER.glob("*.py")) if "argparse" in path.read_text()]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_it_starts(script, monkeypatch, capsys):
    monkeypatch.chdir(REPOSITORY)
    monkeypatch.setattr("sys.argv", [script.name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(script), run_name="__main__")
    assert "usage:" in capsys.readouterr().out


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


def test_no_benchmark_is_imported():
    scripts = {path.stem for path in FOLDER.glob("*.py")}
    imported = {name for path in FOLDER.rglob("*.py") for name in imported_packages(path)}
    assert "shared" in imported
    assert imported & scripts == set()
