"""How the replication says what went wrong."""

from collections.abc import Collection

from unshuffle.text import nearest_hint


class ReplicationError(RuntimeError):
    """A failure that one plain message explains."""


def unknown_name(kind: str, name: str, known: Collection[str]) -> str:
    return f"unknown {kind} {name!r}{nearest_hint(name, known)}; choose from {', '.join(known)}"
