"""The flags of `unshuffle fit`. docs/command.md describes each."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from unshuffle.commands.fit_output_flags import add_outputs
from unshuffle.families.registry import FAMILIES
from unshuffle.methods import registry

SHARE = re.compile(r"\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)", re.ASCII)


def add_all(parser: ArgumentParser) -> None:
    add_files(parser)
    _add_model(parser)
    study = add_linkage_and_study(parser)
    _add_missed_events(study)
    add_outputs(parser.add_argument_group("outputs"))
    add_reading(parser)


def add_linkage_and_study(parser: ArgumentParser) -> Any:
    """Add what `crosstab` takes too, and return the study's group."""
    _repeatable(
        parser, "--block", "COLUMN", "links can be wrong only among rows that agree on this"
    )
    parser.add_argument(
        "--seed", type=_seed, default=0, help="the same seed gives the same result (default: 0)"
    )
    _add_one_file(parser.add_argument_group("what you know about the links of one file"))
    _add_two_files(parser.add_argument_group("what you know about two files"))
    _add_study(study := parser.add_argument_group("the study"))
    return study


def _repeatable(group: Any, flag: str, metavar: str, purpose: str, **more: Any) -> None:
    group.add_argument(
        flag, action="append", default=[], metavar=metavar, help=f"{purpose}; repeatable", **more
    )


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        help="a linked table, or the predictors' (CSV, a workbook, Parquet, Feather, Stata, SPSS "
        "or SAS, perhaps compressed); - is standard input",
    )
    parser.add_argument(
        "responses",
        type=Path,
        nargs="?",
        help="the responses' table, tied to the first by --block or --links alone",
    )


def _add_model(parser: ArgumentParser) -> None:
    parser.add_argument("--formula", required=True, help='such as "price ~ area + C(kind)"')
    parser.add_argument(
        "--family", choices=FAMILIES, help="the kind of response (default: gaussian; cox for Surv)"
    )
    parser.add_argument(
        "--method",
        default="soft-em",
        metavar="NAME",
        help=f"{', '.join(registry.METHODS)} (default: %(default)s)",
    )
    _repeatable(parser, "--option", "NAME=VALUE", "an option of the method")


def _add_one_file(group: Any) -> None:
    group.add_argument(
        "--safe", metavar="COLUMN", help="true for links known to be right; also for --links"
    )
    group.add_argument(
        "--mismatch-rate",
        type=_share_or_column,
        metavar="NUMBER|LOW:HIGH|COLUMN",
        help="the share of wrong links, a range for it, or each link's chance of being wrong",
    )
    group.add_argument(
        "--reviewed",
        metavar="COLUMN",
        help="for a random sample of links: 1 if right, 0 if wrong; empty for the others; also "
        "for --links",
    )
    _repeatable(group, "--link-score", "COLUMN", "a number that predicts whether a link is right")


def _add_two_files(group: Any) -> None:
    group.add_argument(
        "--overlap",
        type=_share_or_range,
        metavar="NUMBER|LOW:HIGH",
        help="the share of rows on a block's smaller side that have a partner (default: 1 if all "
        "blocks are equal, or else a range)",
    )
    group.add_argument(
        "--links", type=Path, metavar="FILE", help="a linker's candidate pairs, such as splink's"
    )
    _repeatable(group, "--id", "COLUMN", "the files' ids, once or for each (default: unique_id)")
    _repeatable(group, "--links-id", "COLUMN", "in the links: the predictors' id, then the other")
    group.add_argument(
        "--links-probability",
        metavar="COLUMN",
        help="in the links: the probability (default: match_probability, or match_weight)",
    )
    group.add_argument(
        "--links-source", metavar="NAME", help="what splink's source_dataset calls the first file"
    )
    group.add_argument(
        "--links-rows-from",
        type=int,
        choices=(0, 1),
        help="the links hold row numbers that count from this, and not ids; 1 for fastLink",
    )


def _add_study(group: Any) -> None:
    _repeatable(group, "--with-response", "COLUMN", "another column from the response's record")
    group.add_argument("--weights", metavar="COLUMN", help="sampling weights")
    group.add_argument("--cluster", metavar="COLUMN", help="the units that were sampled")
    group.add_argument("--sampling-stratum", metavar="COLUMN", help="the strata of the sample")
    _repeatable(
        group, "--unlinked", "COLUMN", "rows with no response were not linked, and this predicts it"
    )


def _add_missed_events(group: Any) -> None:
    group.add_argument(
        "--missed-rate",
        type=_share_or_column,
        metavar="NUMBER|LOW:HIGH|COLUMN",
        help="the share of true events whose link to the register was missed",
    )
    group.add_argument(
        "--follow-up",
        type=_time_or_column,
        metavar="NUMBER|COLUMN",
        help="with --missed-rate and Surv: the time to which each person would have been followed",
    )


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for files that are ambiguous")
    _repeatable(group, "--missing", "TEXT", "a code that marks a gap, such as -99")
    _repeatable(group, "--not-missing", "TEXT", "a real label that looks like a gap, such as NA")
    group.add_argument("--encoding", help="if neither Unicode nor Windows-1252")
    group.add_argument("--sheet", help="the workbook's sheet, or the SAS transport file's member")
    group.add_argument(
        "--catalog", metavar="FILE", help="the sas7bcat file with a SAS file's labels"
    )
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2024")
    group.add_argument(
        "--exact-labels", action="store_true", help="compare labels exactly as written"
    )


def _share(text: str) -> float:
    if not (match := SHARE.fullmatch(text)):
        raise ArgumentTypeError(f"{text!r} is not a number")
    share = float(match[1].replace(",", ".")) / (100 if match[2] else 1)
    if not 0 <= share <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share: write 0.1 or 10% for a tenth")
    return share


def _share_or_range(text: str) -> float | tuple[float, float]:
    if text.count(":") != 1:
        return _share(text)
    low, high = map(_share, text.split(":"))
    if low > high:
        raise ArgumentTypeError(f"{text!r} is not a range: write its lower end first")
    return low, high


def _share_or_column(text: str) -> float | tuple[float, float] | str:
    if re.fullmatch(r"[\d.,%]+(?:-|–|\.\.)[\d.,%]+", text):
        raise ArgumentTypeError(f"{text!r} is not a number; write a range as 0.1:0.2")
    return _share_or_range(text) if all(map(SHARE.fullmatch, text.split(":"))) else text


def _time_or_column(text: str) -> float | str:
    if re.fullmatch(r"[\d.]*,[\d.,]*", text):
        raise ArgumentTypeError(f"{text!r} is ambiguous: write a time with no comma")
    return float(match[1]) if (match := SHARE.fullmatch(text)) and not match[2] else text


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)
