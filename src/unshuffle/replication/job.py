"""What the function behind a rule is handed, besides its settings."""

import os
import shlex
import time
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import Field

from unshuffle.replication.records.provenance import Provenance, describe_run
from unshuffle.replication.records.validation import Count, Model, NonNegative, Positive

Files = dict[str, list[Path]]


class DownloadLimits(Model):
    timeout: Positive
    attempts: Count
    backoff: NonNegative
    max_wait: NonNegative = 60
    max_seconds: Positive = 900
    max_megabytes: Positive = 1000


class Context(Model):
    """What jobs need but no result depends on. In a rule's `params` it would cause reruns."""

    root: Path  # the folder that holds data/, results/ and figures/
    mirror: Path | None
    download: DownloadLimits
    addresses: dict[str, list[str]]  # by dataset; settings, which Snakemake logs, have no secrets
    own_files: dict[str, str] = Field(default_factory=dict)  # by dataset, from the working folder
    flags: list[str]  # those that make another Snakemake see the same configuration
    deployment: list[str] = Field(default_factory=list)  # and those that give it the same packages


@dataclass(frozen=True)
class Job:
    """`inputs` and `outputs` hold the files under the names that the rule gives them."""

    context: Context
    inputs: Files
    outputs: Files
    started: float = field(default_factory=time.perf_counter)

    def relative(self, path: Path) -> str:
        """Records name files from the root, so that the folder can be moved."""
        return Path(os.path.relpath(path, self.context.root)).as_posix()

    def input(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return path

    def output(self, name: str) -> Path:
        (path,) = self.outputs[name]
        return path

    def provenance(self) -> Provenance:
        command = ["snakemake", os.path.relpath(self.output("record")), "--force", "--cores", "1"]
        command += self.context.deployment + self.context.flags
        return describe_run(shlex.join(command), time.perf_counter() - self.started)
