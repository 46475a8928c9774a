"""The versions of Snakemake that are tested. pyproject.toml has the same bounds."""

import sys

from packaging.version import Version

OLDEST, NEWEST = "9.1", "9.27.2"


def require_tested(found: str) -> None:
    if not Version(OLDEST) <= Version(found) <= Version(NEWEST):
        sys.exit(
            f"error: this workflow needs Snakemake {OLDEST} to {NEWEST}, and this is {found}. It "
            "relies on parts of Snakemake that other versions may change. Run `make`, or install "
            f"snakemake=={NEWEST}"
        )
