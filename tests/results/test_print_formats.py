"""Tables and plots for a paper: LaTeX compiles them onto its page, and PDFs have proper fonts."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import unshuffle

pytestmark = pytest.mark.filterwarnings("ignore::unshuffle.IdentificationWarning")
LONG = "Highest_Qualification_WWW_ThatTheRespondentHoldsAccordingToTheRegister"


def cases(people):
    small = people.assign(y=people["y"] * 1e-7, age=people["age"] * -1e3)
    some = people.assign(y=people["y"].where(people.index % 3 > 0)).rename(columns={"pay": LONG})
    many = people.assign(group=[f"level {row % 70} of many" for row in people.index])
    hostile = people.rename(columns={"age": r"=1|<b>*a*_$x$ & 5% \input{z} #~^"}).iloc[:, [0, 4]]
    return [
        ("y ~ age + kind", people, {}),
        ("ill ~ age * kind", people, {"family": "logistic", "link_scores": "pay"}),
        (f"Surv(time, ill) ~ age + {LONG}", people.rename(columns={"kind": LONG}), {}),
        ("y + time ~ age + pay", small, {}),
        ("y ~ age", some, {"unlinked": LONG}),
        ("y ~ age + group", many, {}),
        ("y ~ .", hostile, {}),
    ]


@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_latex_tables_fit_an_article_page(people, tmp_path, size):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex on the PATH")
    tables = [
        unshuffle.fit_formula(formula, data, mismatch_rate=(0.1, 0.2), method="moments", **known)
        .results.summary()
        .as_latex()
        for formula, data, known in cases(people)
    ]
    start = rf"\documentclass[{size}]{{article}}\begin{{document}}"
    (tmp_path / "a.tex").write_text("\n".join([start, *tables, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert ran.returncode == 0, ran.stdout
    assert re.findall("Overfull.*", ran.stdout) == []
    assert all("std. error" in table and "plain s.e." in table for table in tables)
    assert len({*re.findall(r"level (\d+) of", tables[5])}) == 69


def test_a_pdf_plot_has_no_type_3_fonts(tmp_path):
    x = pd.DataFrame({"age": np.arange(30.0)})
    figure = unshuffle.fit(x, x["age"] % 7, mismatch_rate=0.1).plot(tmp_path / "a.pdf")
    figure.savefig(tmp_path / "b.pdf")
    for name in ("a.pdf", "b.pdf"):
        content = (tmp_path / name).read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["corrected for wrong links", "plain fit, if every link is right"]
