"""What the Snakemake rules ask for: file names, each job's settings, and the jobs' environment."""

import json
import os
import shlex
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from unshuffle.replication.config import Config, check_config, is_true
from unshuffle.replication.plan import Plan, job
from unshuffle.replication.present.disagreements import CLAIMS, needed_experiments
from unshuffle.replication.records import ReplicationError, digest, file_sha256, read_record
from unshuffle.replication.sources import attempt_number, missing_message

PUBLISHED = ("table2.csv", "figure3.csv", "datasets.csv")
PAPER_TARGETS = {"paper", "table2", "figure3"}
BEYOND_TARGETS = {"all", "beyond", "report"}


class Layout:
    def __init__(self, config: Config, workflow: Any) -> None:
        self.base = Path(workflow.basedir)
        try:
            # A cluster job reads the Snakefile again, and need not repeat the check.
            if workflow.is_main_process:
                check_config(config, self.base / "workflow" / "schemas" / "config.schema.yaml")
        except ReplicationError as error:
            sys.exit(f"error: {error}")
        self.config, self.plan = config, Plan(config)
        self.root = Path(os.path.relpath(config["output"]))
        self._workflow, self._workdir = workflow, Path.cwd()
        self._export(workflow)

    @property
    def targets(self) -> set[str]:
        """What was asked for. It is known only after the Snakefile is read: in input functions."""
        settings = self._workflow.dag_settings
        return (set(settings.targets) or {"all"}) if settings else set()

    @cached_property
    def with_beyond(self) -> bool:
        """Whether the CSV files hold the results beyond the paper: if asked for, or built."""
        only_paper = self.targets & PAPER_TARGETS and not self.targets & BEYOND_TARGETS
        return not only_paper or Path(self.figure("beyond.md")).exists()

    def path(self, *parts: str) -> str:
        return self.root.joinpath(*parts).as_posix()

    def figure(self, name: str) -> str:
        return self.path("figures", name)

    def log(self, name: str) -> str:
        return self.path("results", "logs", f"{name}.log")

    def links(self, name: str) -> str:
        return self.path("results", "links", f"{name}.json")

    def receipt(self, dataset: str) -> str:
        return self.path("results", "sources", f"{dataset}.json")

    def prepared(self, row: str) -> str:
        return self.path("data", "prepared", f"{row}.npz")

    def record(self, name: str) -> str:
        return self.path("results", f"{name}.json")

    def published(self) -> list[str]:
        return [self.path("results", "published", name) for name in PUBLISHED]

    def published_originals(self) -> list[str]:
        return [os.path.relpath(self.base / "data" / "published" / name) for name in PUBLISHED]

    def row_records(self, *groups: str, rows: list[str] | None = None) -> list[str]:
        return [self.record(name) for name in self.plan.select(*groups, row=rows or self.plan.rows)]

    def curve_records(self, *groups: str, panel: str | None = None) -> list[str]:
        panels = [panel] if panel else list(self.config["figure3"]["panels"])
        return [self.record(name) for name in self.plan.select(*groups, panel=panels)]

    def csv_records(self, name: str) -> list[str]:
        select = self.row_records if name == "table2" else self.curve_records
        return select(name, *(["beyond"] if self.with_beyond else []))

    def dataset_records(self, dataset: str) -> list[str]:
        return self.row_records(
            "table2", "beyond", rows=list(self.config["datasets"][dataset]["rows"])
        )

    def disagreement_records(self, number: str | None = None) -> list[str]:
        names = self.plan.select("table2", row=self.plan.rows) + self.plan.select(
            "figure3", "disagreements"
        )
        return list(map(self.record, needed_experiments(names, int(number) if number else None)))

    def beyond_records(self) -> list[str]:
        """The results beyond the paper, and AltMin's to compare them with."""
        names = self.plan.select("table2", row=self.plan.rows, method=["altmin-k", "altmin-r"])
        names += self.plan.select("figure3", method=["altmin-k", "altmin-r"])
        return [
            *map(self.record, names),
            *self.row_records("beyond"),
            *self.curve_records("beyond"),
        ]

    def chain(self, records: list[str]) -> list[str]:
        """Return the records with the prepared files and receipts behind them.

        Targets ask for all of these. Snakemake deletes a file before rebuilding it, and would not
        notice that a killed or failed job left it missing while an old table still stands.
        """
        wanted = set(records)
        rows = {
            settings["row"]: None
            for name, settings in self.plan.experiments.items()
            if "row" in settings and self.record(name) in wanted
        }
        receipts = {self.receipt(self.plan.dataset_of[row]): None for row in rows}
        return [*receipts, *map(self.prepared, rows), *records]

    def named_targets(self) -> dict[str, list[str]]:
        """One target for each dataset, panel and disagreement."""
        targets = {}
        for name in self.config["datasets"]:
            table = self.figure(f"datasets/{name}.md")
            targets[name] = [*self.required([name]), *self.chain(self.dataset_records(name)), table]
        for panel in self.config["figure3"]["panels"]:
            records = self.curve_records("figure3", panel=panel)
            targets[f"figure3{panel}"] = [*records, self.figure(f"figure3{panel}.pdf")]
        for number in range(1, len(CLAIMS) + 1):
            records = self.chain(self.disagreement_records(str(number)))
            targets[f"disagreement{number}"] = [*records, self.figure(f"disagreements/{number}.md")]
        return targets

    def rules_digest(self) -> str:
        return digest(
            [file_sha256(path) for path in sorted(self.base.glob("workflow/rules/*.smk"))]
        )

    def required(self, datasets: list[str] | None = None) -> list[str]:
        """Marks that exist only if the sources do: for named datasets, or under `require_all`."""
        datasets = datasets or (self.plan.datasets if is_true(self.config["require_all"]) else [])
        return [self.path("results", "sources", f"{name}.present") for name in datasets]

    def fetch_job(self, dataset: str) -> str:
        source = self.plan.sources[dataset]
        attempt = attempt_number(self.root, Path(self.receipt(dataset)), source)
        return json.dumps({"task": "fetch:fetch", "source": source, "attempt": attempt})

    def experiment_job(self, name: str) -> str:
        return job("experiments:run_experiment", **self.plan.experiments[name])

    def present_job(self, task: str, **settings: Any) -> str:
        datasets = self.config["datasets"]
        notes = {
            row: {key: dataset[key] for key in ("note", "credit") if key in dataset}
            for dataset in datasets.values()
            for row in dataset["rows"]
        }
        return job(f"present.{task}", verdict=self.config["verdict"], notes=notes, **settings)

    def print_missing(self) -> None:
        """Say which files are out of reach, and where to put them, if the targets needed them."""
        names = self.targets & set(self.config["datasets"])
        if self.targets & {"paper", "table2", *BEYOND_TARGETS}:
            names |= set(self.plan.datasets)
        # With --directory, Snakemake has gone back to where it was started.
        root = Path(os.path.relpath(self._workdir / self.root))
        for name in sorted(names):
            with suppress(ReplicationError):
                receipt = read_record(self._workdir / self.receipt(name))
                if receipt["status"] != "done":
                    print(f"\n{missing_message(root, receipt)}", file=sys.stderr)

    def _export(self, workflow: Any) -> None:
        """Pass on what jobs need but no result depends on; in `params` it would cause reruns."""
        if "UNSHUFFLE_MIRROR" not in os.environ and self.config["mirror"]:
            os.environ["UNSHUFFLE_MIRROR"] = str(self.base / self.config["mirror"])
        os.environ["UNSHUFFLE_PYTHON"] = sys.executable
        os.environ["UNSHUFFLE_OUTPUT"] = str(self.root)
        os.environ["UNSHUFFLE_DOWNLOAD"] = json.dumps(self.config["download"])
        flags = []
        if self.base.resolve() != Path.cwd():
            flags += ["--snakefile", os.path.relpath(self.base / "Snakefile")]
        if files := workflow.config_settings.configfiles:
            flags += ["--configfile", *(os.path.relpath(file) for file in files)]
        overrides = dict(workflow.config_settings.config)
        overrides.pop("mirror", None)
        if "output" in overrides:
            overrides["output"] = str(self.root)
        if overrides:
            texts = {
                key: value if isinstance(value, str) else json.dumps(value)
                for key, value in overrides.items()
            }
            flags += ["--config", *(f"{key}={text}" for key, text in texts.items())]
        os.environ["UNSHUFFLE_FLAGS"] = shlex.join(flags)
