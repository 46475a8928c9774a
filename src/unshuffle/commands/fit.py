"""unshuffle fit"""

import json
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from unshuffle.commands import flags
from unshuffle.commands.fit_files import check_files, write_files
from unshuffle.commands.fit_inputs import load
from unshuffle.files.options import InputError
from unshuffle.files.progress import progress_bar
from unshuffle.formula.result import FormulaFit, fit_linked
from unshuffle.methods import registry
from unshuffle.results import summary
from unshuffle.results.fit_result import Fit
from unshuffle.results.json_report import as_json
from unshuffle.results.sensitivity_table import Sensitivity, assumes_nothing
from unshuffle.tables.linked import Linked
from unshuffle.text import cause_of, printable


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_all(parser)


def run(arguments: Namespace) -> int:
    method, options = arguments.method, _parse_options(arguments.option)
    # What can be refused is refused first, so that no work is lost to it.
    registry.check_options(method, options)
    wants_sensitivity = bool(arguments.sensitivity or arguments.levels or arguments.vary)
    if wants_sensitivity and method not in ("soft-em", "moments"):
        raise InputError(assumes_nothing(method))
    paths: list[Path] = [arguments.file, *filter(None, [arguments.responses])]
    check_files(arguments, [*paths, *filter(None, [arguments.links])])
    linked = load(arguments, paths)

    failures: dict[str, str] = {}
    with _held_warnings() as printed, progress_bar(method, unit=" rounds") as bar:
        result = FormulaFit(
            fit_linked(linked, method, arguments.seed, bar.update, **options), linked
        )
        bar.set_description_str("standard errors", refresh=False)
        cautions = result.cautions
        printed.update(() if arguments.json else cautions)
        if cause := result.comparison.failure:
            failures["plain"] = cause
        bar.set_description_str("sensitivity", refresh=False)
        sensitivity = _sensitivity(result, arguments, failures) if wants_sensitivity else None

    try:
        if arguments.json:
            _print_json(linked, result, sensitivity, failures)
        else:
            print(summary.as_text(result, has_sensitivity=wants_sensitivity))
            if sensitivity is not None:
                print(f"\n{sensitivity.table()}")
        sys.stdout.flush()
    finally:  # the pairs can take long, so they come last; a closed pipe must not cost the files
        is_written = write_files(arguments, linked, result, sensitivity)
    return 0 if is_written else 1


def _sensitivity(result: Fit, arguments: Namespace, failures: dict[str, str]) -> Sensitivity | None:
    try:
        return result.sensitivity(arguments.levels, arguments.vary)
    except Exception as error:  # whatever it is, the fit stands
        failures["sensitivity"] = cause_of(error)
        warnings.warn(f"there is no sensitivity table: {cause_of(error)}", stacklevel=1)
        return None


def _print_json(
    linked: Linked, result: Fit, sensitivity: Sensitivity | None, failures: dict[str, str]
) -> None:
    """What the report would have said of the rows and of any trouble goes to standard error."""
    lines = [linked.describe_rows()] * any(linked.dropped) + linked.notes
    if not result.converged:
        lines.append(f"warning: {result.method} did not converge in {result.n_iter} rounds")
    if "plain" in failures:
        lines.append(f"warning: there is no plain fit to compare with: {failures['plain']}")
    for line in lines:
        print(printable(line), file=sys.stderr)
    print(json.dumps(as_json(linked, result, sensitivity, failures), indent=2))


@contextmanager
def _held_warnings() -> Iterator[set[str]]:
    """Show each warning once, at the end, unless it was put in the set that this yields."""
    printed: set[str] = set()
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield printed
    finally:
        for each in caught:
            if str(each.message) not in printed:
                printed.add(str(each.message))
                warnings.showwarning(each.message, each.category, each.filename, each.lineno)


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
