"""unshuffle init"""

import shlex
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path
from tempfile import mkdtemp

from unshuffle.files.atomic import write_new

PACKAGE = Path(__file__).resolve().parents[1]
CONFIG = Path("config.yaml")
PARTS = ("Snakefile", CONFIG.name, "envs/*", "workflow/**/*", "data/published/*")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, help="where to write the workflow")
    parser.add_argument(
        "--upgrade",
        action="store_true",
        help="renew an older release's workflow; the config, data and results stay as they are",
    )


def run(arguments: Namespace) -> int:
    # A wheel carries the workflow inside the package; a checkout has it at the top.
    source = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]
    files = [path for pattern in PARTS for path in source.glob(pattern) if path.is_file()]
    contents = {path.relative_to(source): path.read_bytes() for path in files}
    if arguments.upgrade:
        if not (arguments.directory / CONFIG).is_file():
            raise FileNotFoundError(f"{arguments.directory} has no {CONFIG}: nothing to upgrade")
        del contents[CONFIG]
        _set_aside(arguments.directory, contents)
    write_new({arguments.directory / name: content for name, content in contents.items()})
    print(
        f"Wrote the workflow. Run it with:\n\n  cd {shlex.quote(str(arguments.directory))}\n  "
        "snakemake --cores 8"
    )
    if find_spec("snakemake") is None:
        print(
            "\nSnakemake is not installed here: first install unshuffle with its `workflow` extra."
        )
    return 0


def _set_aside(folder: Path, contents: dict[Path, bytes]) -> None:
    """Move away the files that are to be replaced, since the user may have edited them."""
    old = [name for name in contents if (folder / name).exists()]
    if changed := [name for name in old if (folder / name).read_bytes() != contents[name]]:
        aside = Path(mkdtemp(prefix="before-upgrade-", dir=folder))
        for name in changed:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(aside / name)
        print(f"Moved {len(changed)} older file(s) to {aside}.")
