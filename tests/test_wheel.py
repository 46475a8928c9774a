"""The wheel, installed outside the checkout over the pins that `make` installs."""

import os
import re
import subprocess
import sys
import zipfile

from support.environment import runtime_environment
from support.paths import REPOSITORY


def test_the_installed_wheel_fits_and_writes_out_a_working_workflow(tmp_path):
    def run(*command, folder=tmp_path):
        environment = os.environ | {"UNSHUFFLE_MIRROR": ""}
        result = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    # With no flags, the wheel is built from the source distribution, so that is checked too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, REPOSITORY)
    wheel = next(tmp_path.glob("*.whl"))
    with zipfile.ZipFile(wheel) as archive:
        metadata = archive.read(
            next(name for name in archive.namelist() if name.endswith("METADATA"))
        ).decode()
    always = [
        line
        for line in metadata.splitlines()
        if line.startswith("Requires-Dist") and "extra" not in line
    ]
    assert always
    assert not any(heavy in line for line in always for heavy in ("snakemake", "cvxpy", "scikit"))
    for needed in ("pygments", "snakemake-executor-plugin-slurm"):
        assert re.search(rf"Requires-Dist: {needed}.*extra == 'workflow'", metadata)

    python = runtime_environment(tmp_path / "env")
    command, packages = python.with_name("unshuffle"), tmp_path / "env" / "lib"
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )
    assert str(packages) in run(python, "-c", "import unshuffle; print(unshuffle.__file__)")

    assert "Estimated mismatch rate" in run(command, "demo")
    assert "linked.csv" in run(command, "demo", "survey")
    run(command, "init", "project")
    assert "write_report" in run(
        python, "-m", "snakemake", "--dry-run", folder=tmp_path / "project"
    )
    run(python, "-m", "snakemake", "--cores", "8", "theorems", folder=tmp_path / "project")
    assert (tmp_path / "project" / "figures" / "theorems.pdf").read_bytes().startswith(b"%PDF")
