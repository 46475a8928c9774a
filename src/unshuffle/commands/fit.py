"""unshuffle fit"""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from unshuffle.arrays import Floats
from unshuffle.atomic import replacing
from unshuffle.blocks import Blocks
from unshuffle.files.linked import Linked, load_linked
from unshuffle.files.options import InputError, ReadingOptions
from unshuffle.files.outputs import check_destination, write_pairs
from unshuffle.fitting import fit
from unshuffle.methods import registry
from unshuffle.plots import PLOT_FORMATS, write_plot
from unshuffle.result import Fit
from unshuffle.text import abridge, printable


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a linked table, or the predictors' (CSV, TSV, xlsx, Parquet)"
    )
    parser.add_argument(
        "responses",
        type=Path,
        nargs="?",
        help="the responses' table, tied to the first by --block alone",
    )
    parser.add_argument("--formula", required=True, help='such as "price ~ area + C(kind)"')
    parser.add_argument(
        "--block",
        action="append",
        default=[],
        metavar="COLUMN",
        help="links can be wrong only among rows that agree on this; repeatable",
    )
    parser.add_argument("--safe", metavar="COLUMN", help="true for links known to be right")
    parser.add_argument(
        "--method",
        default="soft-em",
        metavar="NAME",
        help=f"{', '.join(registry.METHODS)} (default: %(default)s)",
    )
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of the method; repeatable",
    )
    parser.add_argument(
        "--seed", type=_seed, default=0, help="the same seed gives the same result (default: 0)"
    )
    parser.add_argument(
        "--pairs",
        type=Path,
        metavar="FILE",
        help="write each row's best partner and its probability",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="plot the coefficients (png, pdf or svg)"
    )
    parser.add_argument("--json", action="store_true", help="print only a JSON object")
    reading = parser.add_argument_group("for files that are ambiguous")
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


def run(arguments: Namespace) -> int:
    paths = [arguments.file, *filter(None, [arguments.responses])]
    method, options = arguments.method, _parse_options(arguments.option)
    registry.check_options(method, options)
    if len(paths) == 2 and "fully_shuffled" in registry.default_options(method):
        options["fully_shuffled"] = True
    if arguments.pairs:
        check_destination(arguments.pairs, paths)
    if arguments.plot:
        check_destination(arguments.plot, [*paths, *filter(None, [arguments.pairs])], PLOT_FORMATS)

    reading = ReadingOptions(
        **{each.name: getattr(arguments, each.name) for each in fields(ReadingOptions)}
    )
    linked = load_linked(
        paths, arguments.formula, arguments.block, arguments.safe, reading, arguments.seed
    )
    inputs = (linked.design, linked.responses, linked.blocks)
    # disable=None shows the count on a terminal only.
    with tqdm(desc=method, unit=" rounds", delay=1, leave=False, disable=None) as bar:
        result = fit(
            *inputs,
            method,
            linked.intercept,
            arguments.seed,
            safe=linked.safe,
            progress=bar.update,
            **options,
        )
        bar.set_description_str("standard errors", refresh=False)
        names, estimates, errors = result.terms()
    naive = fit(*inputs, "naive", linked.intercept)

    with ExitStack() as outputs:
        if arguments.pairs:
            write_pairs(
                outputs.enter_context(replacing(arguments.pairs)),
                arguments.pairs.suffix.lower(),
                linked,
                result,
            )
        if arguments.plot:
            write_plot(
                outputs.enter_context(replacing(arguments.plot)),
                arguments.plot.suffix.lower(),
                result,
                naive,
            )

    if arguments.json:
        if any(linked.dropped):
            print(_describe_rows(paths, linked), file=sys.stderr)
        if not result.converged:
            print(f"warning: {method} did not converge in {result.n_iter} rounds", file=sys.stderr)
        answer = {
            "coef": _by_response(result, names, estimates),
            "stderr": None if errors is None else _by_response(result, names, errors),
            "n": len(linked.design),
            "mismatch_rate": result.mismatch_rate,
        }
        print(json.dumps(answer, indent=2))
    else:
        facts = [_describe_rows(paths, linked), _describe_blocks(linked)]
        print(result.summary(None if method == "naive" else naive, facts))
    return 0


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)


def _parse_options(pairs: list[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--option takes NAME=VALUE, not {pair!r}")
        try:
            options[name] = json.loads(text.lower())
        except ValueError:
            options[name] = text
    return options


def _by_response(
    result: Fit, names: list[str], values: Floats
) -> dict[str, dict[str, float | None]]:
    return {
        response: {
            name: float(value) if np.isfinite(value) else None
            for name, value in zip(names, column, strict=True)
        }
        for response, column in zip(result.response_names, values.T, strict=True)
    }


def _describe_rows(paths: list[Path], linked: Linked) -> str:
    if not any(linked.dropped):
        return f"Rows: {len(linked.design)} used, 0 dropped"
    dropped = " and ".join(
        f"{len(rows)} dropped from {path.name} (rows {abridge(rows)})"
        for path, rows in zip(paths, linked.dropped, strict=True)
        if rows
    )
    return printable(f"Rows: {len(linked.design)} used, {dropped}: {linked.why_dropped}")


def _describe_blocks(linked: Linked) -> str:
    safe = "" if linked.safe is None else f"; {linked.safe.sum()} safe links stay fixed"
    if linked.blocks is None:
        return f"Blocks: none, so any row may belong to any other{safe}"
    sizes = Blocks.from_labels(linked.blocks, len(linked.design)).sizes
    return f"Blocks: {len(sizes)}, of {sizes.min()} to {sizes.max()} rows{safe}"
