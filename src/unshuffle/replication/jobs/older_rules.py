"""What keeps the rules running that release 0.2's `unshuffle init` wrote."""

from fnmatch import fnmatchcase
from pathlib import Path

MOVED = {"present.curves": "present.figure3", "present.report": "present.page"}
# Those rules do not name their files. The first pattern that fits a file gives today's name.
INPUT_NAMES = {
    "*results/sources/*": "receipt",
    "*.npz": "prepared",
    "*.json": "records",
    "*.csv": "published",
    "*.png": "pictures",
    "*.svg": "graph",
    "*": "other",
}
OUTPUT_NAMES = {
    "*results/links/*": "links",
    "*results/sources/*.json": "receipt",
    "*results/published/*": "published",
    "*figures/table2-published.md": "beside_published",
    "*figures/figure3-published.*": "overlaid",
    "*.npz": "prepared",
    "*.json": "record",
    "*.md": "markdown",
    "*.tex": "latex",
    "*.csv": "csv",
    "*.pdf": "figure",
    "*.png": "figure",
    "*.svg": "graph",
    "*.html": "page",
    "*": "mark",
}


def current_name(function: str) -> str:
    module, _, name = function.partition(":")
    return f"{MOVED.get(module, module)}:{name}"


def named_by_path(paths: list[Path], names: dict[str, str]) -> dict[str, list[Path]]:
    named: dict[str, list[Path]] = {}
    for path in paths:
        pattern = next(each for each in names if fnmatchcase(path.as_posix(), each))
        named.setdefault(names[pattern], []).append(path)
    return named
