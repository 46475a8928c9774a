"""unshuffle init"""

import shlex
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from unshuffle.atomic import write_new

PACKAGE = Path(__file__).resolve().parents[1]
PARTS = ("Snakefile", "config.yaml", "envs/*", "workflow/**/*", "data/published/*")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("directory", type=Path)


def run(arguments: Namespace) -> int:
    # A wheel carries the workflow inside the package; a checkout has it at the top.
    source = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]
    files = [path for pattern in PARTS for path in source.glob(pattern) if path.is_file()]
    write_new({arguments.directory / path.relative_to(source): path.read_bytes() for path in files})
    print(
        f"Wrote the workflow. Run it with:\n\n  cd {shlex.quote(str(arguments.directory))}\n  "
        "snakemake --cores 8"
    )
    if find_spec("snakemake") is None:
        print(
            "\nSnakemake is not installed here: first install unshuffle with its `workflow` extra."
        )
    return 0
