"""Snakemake's rule graph as SVG, laid out here because pip cannot install Graphviz."""

import os
import re
import subprocess
import sys
from functools import cache
from html import escape
from itertools import cycle
from statistics import fmean

from unshuffle.files.atomic import write_text
from unshuffle.replication.bootstrap import BOOTSTRAP
from unshuffle.replication.failures import ReplicationError
from unshuffle.replication.job import Job

WIDTH, HEIGHT, COLUMN, ROW = 150, 26, 205, 40
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def draw_rule_graph(job: Job) -> None:
    snakemake = [sys.executable, "-P", str(BOOTSTRAP), "snakemake"]
    command = [*snakemake, "all", "--rulegraph", "--nolock", *job.context.flags]
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if result.returncode:
        raise ReplicationError(f"Snakemake could not list its rules:\n{result.stderr}")
    write_text(job.output("graph"), to_svg(result.stdout))


def to_svg(dot: str) -> str:
    """Put each rule in the column after the last of its inputs, near their mean height."""
    names = dict(re.findall(r'(\d+)\[label = "([^"]+)"', dot))
    edges = sorted({(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot) if a != b})
    edges = [edge for edge in edges if edge[1] != "all"]
    parents = {
        name: [a for a, b in edges if b == name] for name in sorted(set(names.values()) - {"all"})
    }

    @cache
    def depth(name: str) -> int:
        return max((depth(parent) + 1 for parent in parents[name]), default=0)

    columns: dict[int, list[str]] = {}
    for name in parents:
        # A rule with no inputs sits just before its first use, which keeps its edges short.
        uses = [depth(b) - 1 for a, b in edges if a == name and not parents[name]]
        columns.setdefault(min(uses, default=depth(name)), []).append(name)
    tallest = max(map(len, columns.values()))
    place: dict[str, tuple[float, float]] = {}
    for number, column in sorted(columns.items()):
        column.sort(key=lambda name: fmean([place[parent][1] for parent in parents[name]] or [1e6]))
        for rank, name in enumerate(column):
            place[name] = (2 + number * COLUMN, (rank + 0.5 + (tallest - len(column)) / 2) * ROW)

    # Long edges pass behind other rules, so each takes the colour of the rule that it leaves.
    colours = dict(zip(place, cycle(COLOURS), strict=False))
    parts = []
    for a, b in edges:
        (left, start), (right, end) = place[a], place[b]
        left, middle = left + WIDTH, (left + WIDTH + right) / 2
        parts.append(
            f'<path d="M{left} {start}C{middle} {start} {middle} {end} {right} {end}" '
            f'fill="none" stroke="{colours[a]}"/>'
        )
    for name, (x, y) in place.items():
        parts.append(
            f'<rect x="{x}" y="{y - HEIGHT / 2}" width="{WIDTH}" height="{HEIGHT}" rx="5" '
            f'fill="#fff" stroke="{colours[name]}" stroke-width="2"/>'
        )
        parts.append(
            f'<text x="{x + WIDTH / 2}" y="{y + 4}" text-anchor="middle" '
            f'font-size="13">{escape(name)}</text>'
        )
    box = f"0 0 {max(columns) * COLUMN + WIDTH + 4} {tallest * ROW}"
    return (
        f'<svg viewBox="{box}" role="img" aria-label="Rule graph, flowing left to '
        f'right">{"".join(parts)}</svg>\n'
    )
