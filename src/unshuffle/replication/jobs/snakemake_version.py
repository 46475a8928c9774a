"""The versions of Snakemake that are tested. pyproject.toml has the same bounds."""

import re
import sys

OLDEST, NEWEST = "9.1", "9.27.2"


def require_tested(found: str) -> None:
    if not _numbers(OLDEST) <= _numbers(found) <= _numbers(NEWEST):
        sys.exit(
            f"error: this workflow needs Snakemake {OLDEST} to {NEWEST}, and this is {found}. It "
            "relies on parts of Snakemake that other versions may change. Run `make`, or install "
            f"snakemake=={NEWEST}"
        )


def _numbers(version: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", version)[:3]]
