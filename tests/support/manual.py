"""The manual's pages and their examples."""

import re
import shlex

from support.paths import REPOSITORY

README, DOCS = REPOSITORY / "README.md", REPOSITORY / "docs"


def blocks(page, language):
    """`page` is a name under docs/, or a full path."""
    text = (DOCS / page).read_text().replace("\\\n", "")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands(page, *start):
    """The words of each shell line that starts with these."""
    lines = "".join(blocks(page, "sh")).splitlines()
    split = [shlex.split(line, comments=True) for line in lines]
    return [words for words in split if words[: len(start)] == list(start)]


def count_words(page):
    """Commands, code and table cells count. Generated reference and shown output do not."""
    text = re.sub(r"(?s)<!-- generated: .*?<!-- end -->", "", page.read_text(encoding="utf-8"))
    typed = r"(?m)^(?:\$|>>>) (?:.*\\\n)*.*"
    text = re.sub(
        r"(?s)```(?:console|pycon).*?```", lambda shown: " ".join(re.findall(typed, shown[0])), text
    )
    return sum(bool(re.search(r"\w", word)) for word in text.split())
