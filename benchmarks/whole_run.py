"""The processor time of a whole run of the workflow, from no results and no compiled kernels."""

import argparse
import json
import os
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from shared.printing import print_table


def run(checkout: Path, output: Path, arguments: list[str]) -> float:
    """Return the processor seconds of Snakemake and all its jobs."""
    snakemake = [checkout / ".venv/bin/python", "-m", "snakemake", "--snakefile"]
    command = [*snakemake, checkout / "Snakefile", "--cores", "1", "--quiet", "all", *arguments]
    caches = {"NUMBA_CACHE_DIR": str(output / "numba"), "UNSHUFFLE_OFFLINE": "1"}
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every job would compile the source again
    before = os.times()
    subprocess.run(command, cwd=output, env=os.environ | caches, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def seconds_by_method(results: Path) -> Counter[str]:
    seconds: Counter[str] = Counter()
    for log in (results / "logs").rglob("*.log"):
        record = results / log.relative_to(results / "logs").with_suffix(".json")
        settings = json.loads(record.read_text())["settings"] if record.exists() else {}
        for used in re.findall(r"Used ([\d.]+) s", log.read_text()):
            seconds[settings.get("method", "other jobs")] += float(used)
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="The rest goes to Snakemake.")
    parser.add_argument("--checkout", type=Path, default=Path(), help="of any release, with .venv")
    parser.add_argument("--output", type=Path, help="a new folder in which to keep the results")
    given, rest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        output = (given.output or Path(scratch, "run")).absolute()
        output.mkdir(parents=True)
        total = run(given.checkout.absolute(), output, rest)
        parts = seconds_by_method(next(output.glob("**/results")))
    rows = [*parts.most_common(), ("Snakemake", total - parts.total()), ("all", total)]
    print_table(
        ["part", "processor time", "share"],
        ([name, f"{seconds:.0f} s", f"{seconds / total:.0%}"] for name, seconds in rows),
    )
