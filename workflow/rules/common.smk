# What all rules share. A rule's `call` names its function, under src/unshuffle/replication/.

import os
import re
from functools import partial
from pathlib import Path

from snakemake.utils import min_version

from unshuffle.replication.jobs.launch import call, launch
from unshuffle.replication.jobs.paths import Paths
from unshuffle.replication.present.disagreements import CLAIMS

min_version("9.0")

plan, context = launch(workflow)
paths = Paths(context.root)

# For every rule that is not local. Each job has one thread, and logs the memory that it used.
# On a cluster, the Snakemake processes that wrap a job take about 210 MB more.
RESOURCES = {"mem_mb": 1200, "runtime": 30}
PUBLISHED = ["table2.csv", "figure3.csv", "datasets.csv"]


def one_of(names):
    return "|".join(re.escape(str(name)) for name in names)


def final(category, *names):
    """Files under figures/, with their captions for `snakemake --report`."""
    mark = partial(report, category=category)
    return [
        mark(paths.figure(name), caption=f"../report/{Path(name).stem}.rst", labels={"file": name})
        for name in names
    ]


def evidence(experiments):
    """All that a table or figure reads: some records, and the paper's numbers."""
    return [*paths.records(experiments), *rules.copy_published.output]


def source(wildcards):
    receipt = paths.receipt(wildcards.dataset)
    return plan.sources[wildcards.dataset].numbered(receipt, context).as_json()


def presentation(wildcards):
    return plan.presentation.as_json()


def with_sources(experiments):
    """The records with the prepared files and receipts behind them.

    Targets ask for all of these. Snakemake deletes a file before rebuilding it, and would not
    notice that a killed or failed job left it missing while an old table still stands.
    """
    rows = plan.rows_of(experiments)
    receipts = {paths.receipt(plan.dataset_of[row]) for row in rows}
    return [*sorted(receipts), *map(paths.prepared, rows), *paths.records(experiments)]


def required(wildcards):
    return [paths.present(name) for name in plan.datasets if plan.config.require_all]


wildcard_constraints:
    dataset=one_of(plan.sources),
    row=one_of(plan.recipes),
    panel=one_of(plan.config.figure3.panels),
    number=one_of(CLAIMS),
