"""The benchmarks are too slow to run here, but a rename must not break them unnoticed."""

import runpy

import pytest
from support.paths import REPOSITORY

FOLDER = REPOSITORY / "benchmarks"
SCRIPTS = [path for path in sorted(FOLDER.glob("*.py")) if "argparse" in path.read_text()]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_it_starts(script, monkeypatch, capsys):
    monkeypatch.chdir(REPOSITORY)
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr("sys.argv", [script.name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(script), run_name="__main__")
    assert "usage:" in capsys.readouterr().out
