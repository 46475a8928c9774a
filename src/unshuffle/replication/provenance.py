"""The code and environment behind a result."""

import os
import platform
import shlex
import subprocess
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from threadpoolctl import threadpool_info

import unshuffle
from unshuffle.replication.fingerprint import PACKAGE, source_sha256
from unshuffle.replication.task import Task
from unshuffle.replication.usage import peak_memory_mb

PACKAGES = ("numpy", "scipy", "numba", "pandas", "cvxpy", "scs", "snakemake")
BLAS_FIELDS = ("internal_api", "version", "architecture", "num_threads")


def describe_run(task: Task, seconds: float) -> dict[str, Any]:
    target = shlex.quote(os.path.relpath(task.outputs[0]))
    flags = os.environ.get("UNSHUFFLE_FLAGS", "")
    return {
        "code": {
            "version": unshuffle.__version__,
            **_git_state(),
            "source_sha256": source_sha256(),
        },
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {name: _version(name) for name in PACKAGES},
        "blas": [
            {key: library.get(key) for key in BLAS_FIELDS}
            for library in threadpool_info()
            if library["user_api"] == "blas"
        ],
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 3),
        "peak_memory_mb": peak_memory_mb(),
        "command": f"snakemake {target} --force --cores 1 {flags}".strip(),
    }


def _git_state() -> dict[str, Any]:
    try:
        # An installed copy may sit inside somebody else's repository, whose commit means nothing.
        _git("ls-files", "--error-unmatch", "__init__.py")
        return {"commit": _git("rev-parse", "HEAD"), "dirty": bool(_git("status", "--porcelain"))}
    except (OSError, subprocess.CalledProcessError):
        return {"commit": None, "dirty": None}


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    return subprocess.run(
        command, cwd=PACKAGE, capture_output=True, text=True, check=True
    ).stdout.strip()


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
