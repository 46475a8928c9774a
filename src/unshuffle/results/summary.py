"""A fit for people to read: its tables and its report, as text or for a notebook."""

from collections.abc import Sequence
from html import escape

from unshuffle.results.fit_data import FitData
from unshuffle.results.notes import write_report
from unshuffle.results.text_tables import all_tables
from unshuffle.text import align, printable


def as_text(
    fit: FitData,
    beside: FitData | None = None,
    facts: Sequence[str] = (),
    has_sensitivity: bool = False,
) -> str:
    """`has_sensitivity` says that the reader has asked for that table already."""
    report = write_report(fit, has_sensitivity)
    parts = [*map(align, all_tables(fit, beside))]
    parts.append(
        "\n".join([*map(printable, fit.input_facts()), *facts, *map(printable, report.facts)])
    )
    for heading, lines in report.sections.items():
        parts.append("\n".join([f"{heading}:", *(f"- {printable(line)}" for line in lines)]))
    parts.append("\n".join(f"Caution: {printable(caution)}" for caution in report.cautions))
    return "\n\n".join(filter(None, parts))


def as_html(fit: FitData) -> str:
    def each(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    report, parts = write_report(fit), []
    for head, *body in all_tables(fit):
        rows = "".join(f"<tr>{each('td', cells)}</tr>" for cells in body)
        parts.append(
            f"<table><thead><tr>{each('th', head)}</tr></thead><tbody>{rows}</tbody></table>"
        )
    parts.append(f"<p>{'<br>'.join(map(escape, [*fit.input_facts(), *report.facts]))}</p>")
    for heading, lines in report.sections.items():
        parts.append(f"<p><strong>{heading}</strong></p><ul>{each('li', lines)}</ul>")
    parts.append(each("p", [f"Caution: {caution}" for caution in report.cautions]))
    # The classes keep a notebook from typesetting what stands between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
