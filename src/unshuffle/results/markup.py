"""A fit's tables as Markdown or LaTeX. Whatever the user's names hold stays text."""

import re
from typing import TYPE_CHECKING

from unshuffle.results.text_tables import Table, all_tables
from unshuffle.text import printable

if TYPE_CHECKING:
    from unshuffle.results.fit_result import Fit

# Also what would make a link of an address, or an emoji of :name:.
MARKDOWN = re.compile(r"[\\`*_\[\]<>|~&$^@{}]|(?<=www)\.|:(?=//|\w+:)")
LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    # At the start of a row, these two would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


def as_markdown(fit: "Fit") -> str:
    parts = []
    for head, *body in all_tables(fit):
        rule = [":--", *["--:"] * (len(head) - 1)]
        rows = [[*map(_markdown, head)], rule, *([*map(_markdown, row)] for row in body)]
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*parts, *map(_markdown, _notes(fit))]) + "\n"


def as_latex(fit: "Fit") -> str:
    """For \\input: it needs no package."""
    return (
        "\n\n\\medskip\n".join([*map(_tabular, all_tables(fit)), *map(_latex, _notes(fit))]) + "\n"
    )


def _notes(fit: "Fit") -> list[str]:
    """A table that leaves the terminal takes its assumptions and its cautions along."""
    note = fit.methods_sentence()
    if fit.comparison.plain is not None and fit.method != "naive":
        note += " The plain columns assume that every link is right."
    return [note, *(f"Caution: {caution}" for caution in fit.cautions)]


def _tabular(table: Table) -> str:
    head, *body = (
        " & ".join([_latex(name), *(re.sub("^-", "$-$", _latex(cell)) for cell in cells)]) + r" \\"
        for name, *cells in table
    )
    start = r"\noindent\begin{tabular}{l" + "r" * (len(table[0]) - 1) + "}"
    return "\n".join([start, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _markdown(text: str) -> str:
    return MARKDOWN.sub(r"\\\g<0>", printable(text))


def _latex(text: str) -> str:
    escaped = "".join(LATEX.get(character, character) for character in printable(text))
    return re.sub("-(?=-)", "-{}", escaped)
