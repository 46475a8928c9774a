"""The `unshuffle` command: its subcommands, and one line for any error."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from unshuffle import __version__
from unshuffle.options.spelling import naming_flags
from unshuffle.text import printable

# Each has a module in `commands`, with `add_arguments` and `run`.
COMMANDS = {
    "fit": "fit a regression to your own files",
    "crosstab": "tabulate one column from each record, corrected for wrong links",
    "demo": "write the files of an example, or try a first fit",
    "init": "write out the replication workflow",
    "audit": "show where a number of the replication came from",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {printable(message)} (see {self.prog} --help)\n")


def build_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that is named gets its flags, so that none waits for another's imports."""
    parser = _Parser(prog="unshuffle", description="Regression on shuffled or mis-linked records.")
    parser.add_argument("--version", action="version", version=f"unshuffle {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    named = next((word for word in argv if not word.startswith("-")), None)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(
            name, help=purpose, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if name == named:
            module = import_module(f"unshuffle.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser(argv).parse_args(argv)
        with warnings.catch_warnings(), naming_flags():
            warnings.showwarning = _show_warning
            status = arguments.run(arguments)
        sys.stdout.flush()
        return int(status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError, RuntimeError, MemoryError) as error:
        print(f"error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        return 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)
