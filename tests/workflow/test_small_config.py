"""The small configuration on real data, run locally and as stand-alone cluster jobs."""

import os
import re
import sys
from pathlib import Path

import yaml
from support.paths import REPOSITORY
from support.workflow import Project

# Runs the job at once, from another folder, without what the submitting Snakemake has set.
SUBMIT = """#!/bin/sh
head -2 "$1" >> submitted.log
unset UNSHUFFLE_PYTHON UNSHUFFLE_CONTEXT UNSHUFFLE_MIRROR
cd / && sh "$1" >&2
"""
# One output of each rule that computes. With these gone, every table and figure is made again.
REDONE = [
    "results/theorems.json",
    "results/table2/ftp/ds-plus.json",
    "results/beyond/figure3d/soft-em.json",
    "data/prepared/ftp-latest.npz",
]


def test_cluster_jobs_give_the_local_values(tmp_path, mirror, cli):
    project = Project(tmp_path, yaml.safe_load((REPOSITORY / "workflow/small.yaml").read_text()))
    project.environment["UNSHUFFLE_MIRROR"] = str(mirror)
    project.environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    project.run()
    small = tmp_path / "small"
    assert not (tmp_path / "figures").exists()
    assert cli("audit", "--all", "--directory", small)[0] == 0
    names = ["table2.csv", "figure3.csv", "disagreements.md", "theorems.png"]
    local = {name: (small / "figures" / name).read_bytes() for name in names}

    for path in [*REDONE, *(f"figures/{name}" for name in names)]:
        (small / path).unlink()
    submit = tmp_path / "submit"
    submit.write_text(SUBMIT)
    submit.chmod(0o755)
    cluster = ["--forcerun", "compile_kernels", "--jobs", 100]
    cluster += ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", submit]
    project.run("all", "paper", "figure3", *cluster, "--seconds-between-status-checks", 1)
    assert {name: (small / "figures" / name).read_bytes() for name in names} == local
    submitted = set(re.findall(r'"rule": "(\w+)"', (tmp_path / "submitted.log").read_text()))
    assert submitted == {"compile_kernels", "prepare", "fit_row", "fit_curve", "measure_theorems"}
