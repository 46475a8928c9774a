"""What a run of Snakemake does before its first job and after its last."""

import atexit
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from unshuffle.replication.config.checks import read_config
from unshuffle.replication.datasets.source import missing_message
from unshuffle.replication.errors import ReplicationError, without_secrets
from unshuffle.replication.jobs.fingerprint import fingerprint
from unshuffle.replication.jobs.job import Context
from unshuffle.replication.jobs.plan import Plan
from unshuffle.replication.records.data import Receipt
from unshuffle.replication.records.files import read_record

NO_CONDA = (
    "error: this workflow does not deploy with conda. Its jobs run in Snakemake's own environment, "
    "where the plan reads the code that they will run. Create and activate the environment as "
    "envs/environment.yaml says, and leave out --sdm conda and --use-conda."
)


def launch(workflow: Any) -> tuple[Plan, Context]:
    """Check the configuration, and hand the jobs their context by way of the environment."""
    if any(each.name == "CONDA" for each in workflow.deployment_settings.deployment_method):
        sys.exit(NO_CONDA)
    try:
        config = read_config(workflow.config)
    except ReplicationError as error:
        sys.exit(f"error: {error}")
    root, own_mirror = Path(os.path.relpath(config.output)), os.environ.get("UNSHUFFLE_MIRROR")
    mirror = config.mirror and Path(workflow.basedir, config.mirror)
    context = Context.model_validate(
        {
            "root": root,
            "mirror": (mirror if own_mirror is None else own_mirror) or None,
            "download": config.download,
            "addresses": {name: dataset.urls for name, dataset in config.datasets.items()},
            "flags": list(map(without_secrets, _flags(workflow, root))),
        }
    )
    # `snakemake --report` prints this dictionary.
    workflow.config["datasets"] = json.loads(
        without_secrets(json.dumps(workflow.config["datasets"], default=str))
    )
    os.environ.update(UNSHUFFLE_PYTHON=sys.executable, UNSHUFFLE_CONTEXT=context.as_json())
    if workflow.is_main_process:
        # At exit, so that the message comes last, and also when there was nothing to do.
        atexit.register(_print_missing, workflow, Path.cwd(), root)
    return Plan(config), context


def call(function: str) -> str:
    """Return the shell command that runs `module:name`, a function under unshuffle.replication.

    It ends with the code's fingerprint, since Snakemake reruns a job whose command has changed.
    """
    code = fingerprint(f"unshuffle.replication.{function.partition(':')[0]}")
    return (
        f'"$UNSHUFFLE_PYTHON" -m unshuffle.replication.jobs {function} {{params:q}} '
        f"--inputs {{input:q}} --outputs {{output:q}} --log {{log:q}} --code {code}"
    )


def _flags(workflow: Any, root: Path) -> list[str]:
    flags = []
    if Path(workflow.basedir).resolve() != Path.cwd():
        flags += ["--snakefile", os.path.relpath(Path(workflow.basedir, "Snakefile"))]
    if files := workflow.config_settings.configfiles:
        flags += ["--configfile", *map(os.path.relpath, files)]
    given = dict(workflow.config_settings.config)
    given |= {"output": str(root)} if "output" in given else {}
    texts = {
        key: each if isinstance(each, str) else json.dumps(each) for key, each in given.items()
    }
    overrides = [f"{key}={text}" for key, text in texts.items() if key != "mirror"]
    return [*flags, "--config", *overrides] if overrides else flags


def _print_missing(workflow: Any, workdir: Path, root: Path) -> None:
    """Say which of the files that this run needed are out of reach, and where to put them."""
    jobs = workflow.dag.jobs if workflow.dag else []
    for path in sorted(job.output[0] for job in jobs if job.name == "download"):
        with suppress(ReplicationError):
            receipt = read_record(workdir / path, Receipt)
            if receipt.status != "done":
                # With --directory, Snakemake has gone back to where it was started.
                message = missing_message(Path(os.path.relpath(workdir / root)), receipt)
                print(f"\n{message}", file=sys.stderr)
