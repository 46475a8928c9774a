"""How the replication says what went wrong."""

import re
from collections.abc import Collection

from unshuffle.text import nearest_hint

# The second form is a password with an unescaped / ? or #: what follows a colon, and is no port.
LOGIN = r'[^/?#\s"]*@|[^/?#\s":\[]*:(?!\d+[/?#])[^\s"@]*@'
QUERY = r"""[?#][^\s"]*?(?=[:;,']*(?:[\s"]|$))"""
ADDRESS = re.compile(rf'(\w+://)(?:{LOGIN})?([^\s"?#]*)(?:{QUERY})?')
OLDER_WORKFLOW = (
    "this workflow was written by an older unshuffle. Run `unshuffle init --upgrade .` in its "
    "folder, which keeps your config, data and results"
)


class ReplicationError(RuntimeError):
    """A failure that one plain message explains."""

    def __init__(self, message: str = "") -> None:
        super().__init__(without_secrets(message))


def without_secrets(text: str) -> str:
    return ADDRESS.sub(r"\1\2", text)


def unknown_name(kind: str, name: str, known: Collection[str]) -> str:
    return f"unknown {kind} {name!r}{nearest_hint(name, known)}; choose from {', '.join(known)}"
