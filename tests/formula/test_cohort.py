"""The manual's worked study runs, and says what is so."""

import re
import runpy
import shlex
import sys

import numpy as np
import pytest
import statsmodels.api as sm
from support.manual import blocks
from support.paths import REPOSITORY

PAGE = (REPOSITORY / "docs" / "cohort.md").read_text().replace("\\\n", "")


def numbers(text):
    return np.array(re.findall(r"\d+\.\d+", text), float)


def ratios(report):
    return numbers("".join(report.split("hazard ratio ")[1].splitlines()[1:4])).reshape(3, 6)


def test_from_the_files_to_the_table_the_plot_and_the_sentence(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", shlex.split(blocks("cohort.md", "sh")[0].splitlines()[-1])[1:])
    people = runpy.run_path(str(REPOSITORY / sys.argv[0]), run_name="__main__")["true_cohort"]()
    exec("\n".join(blocks("cohort.md", "python")), names := {})

    command, shown = blocks("cohort.md", "console")[0].split("\n", 1)
    status, printed, _ = cli(*shlex.split(command)[2:])
    assert status == 0
    np.testing.assert_allclose(table := ratios(printed), ratios(shown), rtol=0.02)
    assert (tmp_path / "cohort.png").read_bytes().startswith(b"\x89PNG")
    assert "log(kappa)" in (tmp_path / "cohort.md").read_text()

    terms = np.column_stack([people["age"] / 10, people["sex"] == "M", np.log(people["kappa"])])
    truth = np.exp(sm.PHReg(people["days"], terms, people["died"]).fit().params)
    assert numbers(re.search(r"ratios are \*\*(.*?)\*\*", PAGE)[1]) == pytest.approx(
        truth, abs=0.006
    )
    assert np.all((table[:, 1] < truth) & (truth < table[:, 2]) & (table[:, 5] < truth))
    assert np.all(table[:, 2] / table[:, 1] < 3)

    quoted, sentence = " ".join(re.findall("(?m)^> (.*)", PAGE)), names["fit"].methods_sentence()
    assert re.findall("[a-z]+", quoted) == re.findall("[a-z]+", sentence)
