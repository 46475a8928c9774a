"""Text that stays text in Markdown and in LaTeX, whatever it holds."""

import re

from unshuffle.text import printable

MARKDOWN = re.compile(
    r"[\\`*\[\]<>|~&$^@]"
    r"|(?<![^\W_])_|_(?![^\W_])"  # inside a word, as in r_max, it starts no emphasis
    r"|\{(?!\w+\})"  # attributes and templates, but not a plain {word}
    r"|(?<=www)\.|:(?=//|\w+:)"  # what would make a link of an address, or an emoji of :name:
)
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
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
    # At the start of a row, these two would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


def escape_markdown(text: str) -> str:
    return MARKDOWN.sub(r"\\\g<0>", printable(text))


def escape_latex(text: str) -> str:
    # A hyphen beside another, or beside a dash, would be set as one longer dash.
    parts = re.split("(?<=[-–])(?=[-–])", printable(text))
    return "{}".join("".join(LATEX.get(each, each) for each in part) for part in parts)
