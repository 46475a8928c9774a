"""Let the manifests among the results decide which jobs run.

Snakemake goes by file times and by its notes in .snakemake/, and a folder that is moved, copied or
unpacked keeps neither. Its public interface can make a stale job run, through an input that is
rewritten, but cannot keep a sound one from running. Marking every input `ancient` does that, and
then a forced job no longer reruns those after it, and an input dated in the future still fails.

So this file replaces three methods of its DAG for the jobs of `Outline.call`, and `launch` accepts
only the versions on which that is tested. Forcing a job, and rerunning what follows, stay its own.
"""

import json
import os
from collections.abc import AsyncIterator, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import snakemake.api  # noqa: F401 (Snakemake's import cycles resolve only from here)
from snakemake.dag import DAG
from snakemake.jobs import Reason

from unshuffle.replication.jobs.outline import NAMES_FLAG, Outline
from unshuffle.replication.records.hashes import file_sha256
from unshuffle.replication.records.manifests import Manifest

FROM_NOTES = {"params_changed", "code_changed", "input_changed", "software_stack_changed"}
FROM_NOTES |= {"no_metadata", "outdated_metadata"}
_sha256 = cache(file_sha256)


def decide_by_manifests(outline: Outline) -> None:
    by_snakemake, check_times = DAG.reason, getattr(DAG, "check_output_mtime", None)
    summarise = DAG.summary

    def is_ours(job: Any) -> bool:
        return job.rule.shellcmd in outline.functions

    @cache
    def by_manifest(job: Any) -> _ManifestReason:
        return _ManifestReason(_difference(outline, job))

    def reason(dag: DAG, job: Any) -> Reason:
        return by_manifest(job) if is_ours(job) else by_snakemake(dag, job)

    async def check_output_mtime(dag: DAG, job: Any, outputs: Any) -> None:
        """An archive from another time zone can date an input in the future, which is no fault."""
        if check_times and not is_ours(job):
            await check_times(dag, job, outputs)

    async def summary(dag: DAG, detailed: bool = False) -> AsyncIterator[str]:
        """Snakemake fills the column `status` from its notes, whatever the job's reason."""
        jobs = {str(path): job for job in filter(is_ours, dag.jobs) for path in job.output}
        async for line in summarise(dag, detailed=detailed):
            path, *middle, status, plan = line.split("\t")
            if path in jobs and status != "missing":
                status = by_manifest(jobs[path]).status
            yield "\t".join([path, *middle, status, plan])

    DAG.reason, DAG.check_output_mtime, DAG.summary = reason, check_output_mtime, summary


def _difference(outline: Outline, job: Any) -> str:
    """Say why the job's outputs are not what it would write now, or return ""."""
    function, root = outline.functions[job.rule.shellcmd], Path(outline.root)
    if not all(Path(path).exists() for path in job.output):
        return "an output is missing"
    if not (manifest := Manifest.of(root, os.path.relpath(job.output[0], root))):
        return "no manifest says how its outputs were made"
    settings = next((each for each in job.params if not each.startswith(NAMES_FLAG)), "{}")
    changed = manifest.changed_settings(json.loads(settings))
    code = (function, outline.code(function))
    if "code" in changed or (manifest.function, manifest.code) != code:
        return "its code or packages differ"
    if changed:
        return f"its settings differ in {', '.join(changed)}"
    # By content alone: the way from the output folder to the checkout changes as either moves.
    if _contents(job.input) != list(manifest.inputs.values()):
        return "its inputs differ"
    return "an output was changed" * (_contents(job.output) != list(manifest.outputs.values()))


def _contents(files: list[str]) -> list[str]:
    return [_sha256(path) for path in map(Path, files) if path.exists()]


class _ManifestReason(Reason):
    """Drops what Snakemake finds from its notes and from file times."""

    def __init__(self, difference: str) -> None:
        super().__init__()
        self.difference = difference

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, False if name in FROM_NOTES else value)

    @property
    def updated_input(self) -> set[str]:
        return set()

    @property
    def status(self) -> str:
        return self.difference or ("an input is to be rebuilt" if self.updated_input_run else "ok")

    def __bool__(self) -> bool:
        return super().__bool__() or (bool(self.difference) and not self.finished)

    def __str__(self) -> str:
        return super().__str__() or self.difference.capitalize()

    def get_names(self) -> Iterator[str]:
        return iter(list(super().get_names()) or [self.difference])
