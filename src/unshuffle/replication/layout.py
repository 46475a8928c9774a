"""The rules that release 0.1's `unshuffle init` wrote start by importing `Layout` from here."""

from typing import NoReturn


def __getattr__(name: str) -> NoReturn:
    if name != "Layout":
        raise AttributeError(name)
    raise ImportError(
        "this workflow was written by an older unshuffle. Run `unshuffle init --upgrade .` in its "
        "folder, which keeps your config, data and results"
    )
