"""The small configuration on real data, run locally and as stand-alone cluster jobs."""

import os
import sys
from pathlib import Path

import yaml
from support.paths import REPOSITORY
from support.workflow import Project

# Runs the job at once, from another folder, without what the submitting Snakemake has set.
SUBMIT = """#!/bin/sh
head -2 "$1" >> submitted.log
unset UNSHUFFLE_PYTHON UNSHUFFLE_OUTPUT UNSHUFFLE_FLAGS UNSHUFFLE_MIRROR
cd / && sh "$1" >&2
"""


def test_cluster_jobs_give_the_local_values(tmp_path, mirror, cli):
    small = yaml.safe_load((REPOSITORY / "workflow" / "small.yaml").read_text())
    local, cluster = (Project(tmp_path / name, small) for name in ("local", "cluster"))
    for project in (local, cluster):
        project.environment["UNSHUFFLE_MIRROR"] = str(mirror)
        project.environment["PATH"] = (
            f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        )
    local.run()
    assert not (local.folder / "figures").exists()
    assert cli("audit", "--all", "--directory", local.folder / "small")[0] == 0

    submit = tmp_path / "submit"
    submit.write_text(SUBMIT)
    submit.chmod(0o755)
    tables = ["small/figures/table2.csv", "small/figures/figure3.csv"]
    cluster.run(
        *tables,
        "--executor",
        "cluster-generic",
        "--cluster-generic-submit-cmd",
        submit,
        "--jobs",
        100,
        "--seconds-between-status-checks",
        1,
    )
    for table in tables:
        assert (cluster.folder / table).read_bytes() == (local.folder / table).read_bytes()
    submitted = (cluster.folder / "submitted.log").read_text()
    assert '"rule": "fit_row"' in submitted
    assert '"rule": "download"' not in submitted
