"""Sphinx's settings for `make docs`. The site needs no network, to build or to read."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

import unshuffle

project, release = "unshuffle", unshuffle.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
exclude_patterns = ["_build", "tools"]
default_role = "code"
smartquotes = False  # they would turn a flag's two hyphens into a dash
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 500
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"unshuffle {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_search_summary = False  # a page that is opened as a file may not fetch the others
html_show_copyright = html_show_sourcelink = html_copy_source = False


def write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so a page needs no script and no font from elsewhere."""
    is_block = isinstance(node, nodes.math_block)
    try:
        markup = LatexToMathML().convert_with_local_state(node.astext(), displaystyle=is_block)
    except LatexError as error:
        getLogger(__name__).warning("cannot render a formula: %s", error, location=node)
    else:
        writer.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def format_docstring(*arguments: Any) -> None:
    """Our sections list "names : meaning", where NumPy's would have a type after the colon."""
    lines = arguments[-1]
    text = re.sub(r"(?m)^(\w+)\n-{3,}$", r".. rubric:: \1\n", "\n".join(lines))
    text = re.sub(
        r"(?m)^([\w*, ]+) : (.*(?:\n    .*)*)",
        lambda entry: f"- ``{entry[1]}``: {' '.join(entry[2].split())}",
        text,
    )
    lines[:] = [*text.splitlines(), ""]


def open_with_readme(app: Sphinx, name: str, source: list[str]) -> None:
    """The README is the site's first page, so links to it and from it move."""
    if name == "index":
        readme = (Path(app.srcdir).parent / "README.md").read_text(encoding="utf-8")
        source[0] = re.sub(r"\]\((?!#|http)", "](../", readme).replace("../docs/", "") + source[0]
    source[0] = source[0].replace("](../README.md", "](index.md")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", open_with_readme)
    app.connect("autodoc-process-docstring", format_docstring)
