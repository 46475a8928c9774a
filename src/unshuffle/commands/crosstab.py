"""unshuffle crosstab"""

import json
import sys
import warnings
from argparse import ArgumentParser, Namespace

from unshuffle.commands import flags
from unshuffle.commands.fit_inputs import load
from unshuffle.methods.problem import IdentificationWarning
from unshuffle.tables.cross_levels import as_formula
from unshuffle.tabulating import METHOD, tabulate_linked
from unshuffle.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_files(parser)
    parser.add_argument(
        "--rows", required=True, metavar="COLUMN", help="a column of the predictors' record"
    )
    parser.add_argument(
        "--columns", required=True, metavar="COLUMN", help="a column of the response's record"
    )
    parser.add_argument("--json", action="store_true", help="print only a JSON object")
    flags.add_linkage_and_study(parser)
    flags.add_reading(parser)
    parser.set_defaults(method=METHOD, family=None, missed_rate=None, follow_up=None)


def run(arguments: Namespace) -> int:
    arguments.formula = as_formula(arguments.rows, arguments.columns)
    linked = load(arguments, [arguments.file, *filter(None, [arguments.responses])])
    # Both outputs hold the cautions.
    with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
        table = tabulate_linked(linked, arguments.seed)
    if arguments.json:
        print("\n".join(map(printable, table.facts)), file=sys.stderr)
    print(json.dumps(table.as_dict(), indent=2) if arguments.json else table.summary())
    return 0
