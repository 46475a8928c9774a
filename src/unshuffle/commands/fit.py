"""unshuffle fit"""

import json
import sys
from argparse import Namespace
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
from unshuffle.files.outputs import PLOT_FORMATS, check_destination, write_pairs, write_plot
from unshuffle.fitting import fit
from unshuffle.methods import registry
from unshuffle.result import Fit
from unshuffle.text import abridge, printable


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
