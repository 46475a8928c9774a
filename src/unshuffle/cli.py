"""The `unshuffle` command: its arguments, and one line for any error."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from unshuffle import __version__
from unshuffle.methods.registry import METHODS
from unshuffle.replication.records import ReplicationError
from unshuffle.text import printable


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(message)} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="unshuffle", description="Linear regression on shuffled or mis-linked records."
    )
    parser.add_argument("--version", action="version", version=f"unshuffle {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    fit = commands.add_parser("fit", help="fit a regression to your own files")
    fit.add_argument(
        "file", type=Path, help="a linked table, or the predictors' (CSV, TSV, xlsx, Parquet)"
    )
    fit.add_argument(
        "responses",
        type=Path,
        nargs="?",
        help="the responses' table, tied to the first by --block alone",
    )
    fit.add_argument("--formula", required=True, help='such as "price ~ area + C(kind)"')
    fit.add_argument(
        "--block",
        action="append",
        default=[],
        metavar="COLUMN",
        help="links can be wrong only among rows that agree on this; repeatable",
    )
    fit.add_argument("--safe", metavar="COLUMN", help="true for links known to be right")
    fit.add_argument(
        "--method",
        default="soft-em",
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: %(default)s)",
    )
    fit.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of the method; repeatable",
    )
    fit.add_argument(
        "--seed", type=_seed, default=0, help="the same seed gives the same result (default: 0)"
    )
    fit.add_argument(
        "--pairs",
        type=Path,
        metavar="FILE",
        help="write each row's best partner and its probability",
    )
    fit.add_argument(
        "--plot", type=Path, metavar="FILE", help="plot the coefficients (png, pdf or svg)"
    )
    fit.add_argument("--json", action="store_true", help="print only a JSON object")
    reading = fit.add_argument_group("for files that are ambiguous")
    reading.add_argument("--encoding", help="if neither Unicode nor Windows-1252")
    reading.add_argument("--sheet", help="the workbook's sheet")
    reading.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    reading.add_argument("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2024")
    reading.add_argument(
        "--not-missing",
        action="append",
        default=[],
        metavar="TEXT",
        help="a real label that looks like a gap, such as NA; repeatable",
    )
    reading.add_argument(
        "--exact-labels", action="store_true", help="compare labels exactly as written"
    )

    demo = commands.add_parser("demo", help="write a small synthetic file and fit it")
    demo.add_argument(
        "directory", type=Path, nargs="?", default=Path(), help="where to write it (default: here)"
    )

    init = commands.add_parser("init", help="write out the replication workflow")
    init.add_argument("directory", type=Path)

    audit = commands.add_parser("audit", help="show where a number of the replication came from")
    audit.add_argument("subject", nargs="?", help="a row such as ftp, or a panel such as figure3b")
    audit.add_argument("method", nargs="?")
    audit.add_argument(
        "--verify", action="store_true", help="recompute the entry from the raw file"
    )
    audit.add_argument("--all", action="store_true", help="check every link, without refitting")
    audit.add_argument("--json", action="store_true", help="print only a JSON object")
    audit.add_argument(
        "--directory",
        type=Path,
        default=Path(),
        help="the folder that holds results/ (default: here)",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = import_module(f"unshuffle.commands.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return int(status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError, RuntimeError, MemoryError, ReplicationError) as error:
        print(f"error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        return 1


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)
