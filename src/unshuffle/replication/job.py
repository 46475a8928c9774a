"""The command behind every rule: python -m unshuffle.replication.job SETTINGS --outputs ..."""

import argparse
import json
import os
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from unshuffle.replication.records import (
    ReplicationError,
    content_digest,
    file_sha256,
    write_record,
)
from unshuffle.replication.task import Task
from unshuffle.replication.usage import peak_memory_mb

THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", type=json.loads)
    parser.add_argument("--inputs", nargs="*", type=Path, default=[])
    parser.add_argument("--outputs", nargs="+", type=Path, required=True)
    parser.add_argument("--threads", default="1")
    parser.add_argument("--log", type=Path, required=True)
    arguments = parser.parse_args()
    # BLAS reads these as it loads, which is why nothing above imports NumPy.
    os.environ.update({f"{name}_NUM_THREADS": arguments.threads for name in THREAD_VARIABLES})
    os.environ["VECLIB_MAXIMUM_THREADS"] = arguments.threads

    settings = arguments.settings
    root = Path(os.environ.get("UNSHUFFLE_OUTPUT", "."))
    task = Task(root, settings, arguments.inputs, arguments.outputs)
    terminal = os.fdopen(os.dup(2), "w")
    with arguments.log.open("w") as log, terminal:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
        try:
            module, function = settings["task"].split(":")
            getattr(import_module(f"unshuffle.replication.{module}"), function)(task)
            if task.outputs[-1].parent == root / "results" / "links":
                _write_links(task)
        except Exception as error:
            traceback.print_exc()
            plain = isinstance(error, ReplicationError | ValueError | OSError)
            print(f"error: {error if plain else repr(error)}", file=terminal)
            return 1
    print(f"Used {time.process_time():.1f} s of processor time and {peak_memory_mb()} MB.")
    return 0


def _write_links(task: Task) -> None:
    """Tie a table or figure to what it was made from, for `unshuffle audit --all`."""
    inputs = {task.relative(path): content_digest(path) for path in task.inputs}
    outputs = {task.relative(path): file_sha256(path) for path in task.outputs[:-1]}
    write_record(
        task.outputs[-1], {"settings": task.settings, "inputs": inputs, "outputs": outputs}
    )


if __name__ == "__main__":
    sys.exit(main())
