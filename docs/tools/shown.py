"""Run the examples of a page, and write their real output into it.

In a `console` block, what follows a `$ unshuffle` line is its output. If that has a `...` line, it
is abridged: only the paragraphs that start with the same words as those shown are kept. A `pycon`
block is run as at Python's prompt. Every `unshuffle demo` of an `sh` block is run first.
"""

import contextlib
import doctest
import io
import re
import shlex
import textwrap
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

from unshuffle.cli import main

BLOCK = re.compile(r"(?ms)^```(console|pycon)\n(.*?)^```$")
COMMAND = re.compile(r"(?m)^(\$ (?:.*\\\n)*.*\n)")
NUMBER = re.compile(r"(-?\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?%?)")
GAP, WIDTH = "...", 88
# Another processor can take the sampler down another path, so numbers agree only roughly.
TOLERANCE = 0.03


def with_real_output(page: str, folder: Path) -> str:
    """Return the page's text with every shown output renewed. The examples run in `folder`."""
    names: dict[str, Any] = {}

    def renew(block: re.Match[str]) -> str:
        text = _console(block[2]) if block[1] == "console" else _pycon(block[2], names)
        return f"```{block[1]}\n{text}```"

    with contextlib.chdir(folder):
        shell = "".join(re.findall(r"(?ms)^```sh\n(.*?)^```$", page))
        for command in re.findall(r"(?m)^unshuffle demo\b.*", shell):
            run(command)
        return BLOCK.sub(renew, page)


def differences(shown: str, real: str) -> list[tuple[str, str]]:
    """The paragraphs that differ in a word, or in a number by more than the tolerance."""
    ours, theirs = shown.split("\n\n"), real.split("\n\n")
    found = [pair for pair in zip(ours, theirs, strict=False) if not _agree(*pair)]
    return found or [("", "another number of paragraphs")] * (len(ours) != len(theirs))


def run(command: str) -> str:
    """Return what a terminal would show, warnings included."""
    program, *words = shlex.split(command.replace("\\\n", ""), comments=True)
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            status = main(words)
        except SystemExit:  # how argparse refuses a flag
            status = 2
    if program != "unshuffle" or status != 0:
        raise RuntimeError(f"{command} failed: {printed.getvalue()}")
    return printed.getvalue()


def _console(block: str) -> str:
    _, *parts = COMMAND.split(block)
    return "".join(
        command + _abridged(_wrapped(run(command[2:])), shown)
        for command, shown in zip(parts[::2], parts[1::2], strict=True)
    )


def _pycon(block: str, names: dict[str, Any]) -> str:
    text = ""
    for example in doctest.DocTestParser().get_examples(block):
        with contextlib.redirect_stdout(printed := io.StringIO()):
            exec(compile(example.source, "<manual>", "single"), names)
        text += ">>> " + example.source.rstrip().replace("\n", "\n... ") + "\n"
        text += _wrapped(printed.getvalue())
    return text


def _wrapped(output: str) -> str:
    """Break long sentences as a terminal would. A table's lines have runs of spaces, and stay."""
    return "".join(
        (line if "  " in line else textwrap.fill(line, WIDTH, **_indent(line))).rstrip() + "\n"
        for line in output.splitlines()
    )


def _indent(line: str) -> dict[str, Any]:
    return {"subsequent_indent": "  " * line.startswith("- "), "break_on_hyphens": False}


def _abridged(output: str, shown: str) -> str:
    if GAP not in shown.splitlines():
        return output
    paragraphs = re.split(r"(?m)\n\n|^\.\.\.$", shown)
    wanted, kept = [each.split()[0] for each in paragraphs if each.strip()], []
    for paragraph in output.rstrip().split("\n\n"):
        is_wanted = wanted[:1] == paragraph.split()[:1]
        kept.append(paragraph if is_wanted else GAP)
        wanted = wanted[is_wanted:]
    if wanted:
        raise RuntimeError(f"no paragraph starts with {wanted[0]!r} any more:\n{output}")
    text = "\n\n".join(each for each, _ in groupby(kept))
    return re.sub(r"\n?(?m:^\.\.\.$)(?:\n(?=\n))?", GAP, text) + "\n"


def _agree(shown: str, real: str) -> bool:
    ours, theirs = (NUMBER.split(" ".join(text.split())) for text in (shown, real))
    return ours[::2] == theirs[::2] and all(map(_is_close, ours[1::2], theirs[1::2]))


def _is_close(shown: str, real: str) -> bool:
    ours, theirs = (Decimal(text.replace(",", "").rstrip("%")) for text in (shown, real))
    last_digit = 0 if shown.isdigit() else 10.0 ** int(ours.as_tuple().exponent)
    return abs(ours - theirs) <= TOLERANCE * abs(float(theirs)) + last_digit
