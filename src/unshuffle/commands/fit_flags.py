"""The flags of `unshuffle fit`. docs/command.md describes each."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from unshuffle.methods import registry


def add_all(parser: ArgumentParser) -> None:
    _add_model(parser)
    _add_one_file(parser.add_argument_group("what you know about the links of one file"))
    _add_outputs(parser.add_argument_group("outputs"))
    _add_reading(parser.add_argument_group("for files that are ambiguous"))


def _repeatable(group: Any, flag: str, metavar: str, purpose: str, **more: Any) -> None:
    group.add_argument(
        flag, action="append", default=[], metavar=metavar, help=f"{purpose}; repeatable", **more
    )


def _add_model(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        help="a linked table, or the predictors' (CSV, a workbook, Parquet, Stata, SPSS or SAS, "
        "perhaps compressed); - is standard input",
    )
    parser.add_argument(
        "responses",
        type=Path,
        nargs="?",
        help="the responses' table, tied to the first by --block alone",
    )
    parser.add_argument("--formula", required=True, help='such as "price ~ area + C(kind)"')
    _repeatable(
        parser, "--block", "COLUMN", "links can be wrong only among rows that agree on this"
    )
    parser.add_argument(
        "--method",
        default="soft-em",
        metavar="NAME",
        help=f"{', '.join(registry.METHODS)} (default: %(default)s)",
    )
    _repeatable(parser, "--option", "NAME=VALUE", "an option of the method")
    parser.add_argument(
        "--seed", type=_seed, default=0, help="the same seed gives the same result (default: 0)"
    )


def _add_one_file(group: Any) -> None:
    group.add_argument("--safe", metavar="COLUMN", help="true for links known to be right")


def _add_outputs(group: Any) -> None:
    group.add_argument(
        "--pairs",
        type=Path,
        metavar="FILE",
        help="write each row's best partner and its probability",
    )
    group.add_argument(
        "--plot", type=Path, metavar="FILE", help="plot the coefficients (png, pdf or svg)"
    )
    group.add_argument("--json", action="store_true", help="print only a JSON object")


def _add_reading(group: Any) -> None:
    _repeatable(group, "--missing", "TEXT", "a code that marks a gap, such as -99")
    _repeatable(group, "--not-missing", "TEXT", "a real label that looks like a gap, such as NA")
    group.add_argument("--encoding", help="if neither Unicode nor Windows-1252")
    group.add_argument("--sheet", help="the workbook's sheet")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2024")
    group.add_argument(
        "--exact-labels", action="store_true", help="compare labels exactly as written"
    )


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)
