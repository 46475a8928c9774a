"""Text that stays text in Markdown and in LaTeX, whatever it holds."""

import re

from unshuffle.text import printable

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


def escape_markdown(text: str) -> str:
    return MARKDOWN.sub(r"\\\g<0>", printable(text))


def escape_latex(text: str) -> str:
    escaped = "".join(LATEX.get(character, character) for character in printable(text))
    return re.sub("-(?=-)", "-{}", escaped)
