"""The rules that release 0.1's `unshuffle init` wrote start by importing `Layout` from here."""

from typing import NoReturn

from unshuffle.replication.failures import OLDER_WORKFLOW


def __getattr__(name: str) -> NoReturn:
    raise ImportError(OLDER_WORKFLOW) if name == "Layout" else AttributeError(name)
