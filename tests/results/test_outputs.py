"""What the command prints and writes."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from support.paths import REPOSITORY

import unshuffle
from unshuffle.cli import COMMANDS
from unshuffle.results.json_report import as_json
from unshuffle.text.escaping import escape_latex, escape_markdown

PAGE = REPOSITORY / "docs" / "command.md"
LOGISTIC = "ill ~ age", "--family", "logistic"
HOSTILE = r"=1|<b>*a*_$x$ & 5% \input{z} #~^"


def fail(*_, **__):
    raise np.linalg.LinAlgError("no luck")


def test_ratios_and_the_plain_fit_agree_in_every_output(command, people):
    flags = *LOGISTIC, "--mismatch-rate", "0.2"
    answer = json.loads(command(*flags, "--json", "--table", "table.csv")[1])
    frame, text = pd.read_csv("table.csv").set_index("term"), command(*flags)[1]
    expected = smf.logit("ill ~ age", people).fit(disp=0, cov_type="HC0")
    plain, row = answer["plain"], frame.loc["age"]
    assert plain["ratio"]["ill"] == pytest.approx({"age": np.exp(expected.params["age"])})
    assert plain["stderr"]["ill"] == pytest.approx(dict(expected.bse), rel=0.01)
    assert answer["ratio"]["ill"]["age"] == pytest.approx(np.exp(answer["coef"]["ill"]["age"]))
    numbers = [
        value
        for each in (answer, plain)
        for value in (each["ratio"]["ill"]["age"], *each["ratio_conf_int"]["ill"]["age"])
    ]
    assert row.filter(like="ratio").tolist() == pytest.approx(numbers)
    assert " ".join(f"{each:.5g}" for each in numbers) in " ".join(text.split())
    assert answer["assumptions"]["mismatch rate"]["source"] == "stated"
    assert [key for key in answer if f"`{key}`" not in PAGE.read_text()] == []


def test_json_has_the_balance_and_pairs_no_rows(people):
    responses = people["y"].where(people.index % 3 > 0)
    fit = unshuffle.fit(people["age"], responses, unlinked=people[["pay"]], mismatch_rate=0.1)
    answer = as_json(fit, 400, None, {})
    balance = json.loads(json.dumps(answer, allow_nan=False))["balance"]
    assert (balance["n_linked"], balance["n_unlinked"]) == (400, 200)
    assert balance["unlinked"] == pytest.approx({"pay": people["pay"][::3].mean()})
    assert "links" not in vars(fit.analysis)


def test_a_caution_is_printed_once(command):
    formula = "ill ~ age"  # a yes/no outcome in a linear model
    _, out, err = command(formula, "--json")
    (caution,) = json.loads(out)["cautions"]
    assert err == f"warning: {caution}\n"
    _, out, err = command(formula, "--sensitivity")
    assert (out.count(caution), err) == (1, "")
    assert "--sensitivity" not in out


def test_sensitivity_at_chosen_levels(command, people):
    flags = "y ~ age", "--mismatch-rate", "0.2", "--levels", "0,2.5%,0.5"
    curve = json.loads(command(*flags, "--json")[1])["sensitivity"]
    slope = np.polyfit(people["age"], people["y"], 1)[0]
    assert curve["coef"]["y"]["age"] == pytest.approx(slope / np.array([1, 0.975, 0.5]), rel=0.01)
    assert curve["others"][0]["coef"]["y"]["age"][-1] == pytest.approx(slope)
    text = " ".join(command(*flags)[1].split())
    lows = " ".join(f"{low:.5g}" for low, _ in curve["conf_int"]["y"]["age"])
    assert all(each in text for each in ("y 0% 2.5% 50%", f"95% low {lows}", "assumed resemblance"))
    curve = json.loads(command(*flags, "--vary", "resemblance", "--json")[1])["sensitivity"]
    assert (curve["parameter"], curve["others"]) == ("resemblance", [])


def test_sensitivity_as_a_frame(people):
    fit = unshuffle.fit_formula("y + time ~ age", people, mismatch_rate=0.2, method="moments")
    frame = fit.sensitivity([0, 0.2]).to_frame(0.9).set_index(["parameter", "level"]).sort_index()
    for level, expected in ((0, fit.plain), (0.2, fit)):
        rows = frame.loc["mismatch rate", level].reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, expected.to_frame(0.9)[list(rows)])


@pytest.mark.parametrize(
    ("broken", "flags", "status"),
    [
        ("results.fit_result.analyse_sensitivity", ["--sensitivity"], 0),
        ("results.fit_data.believe_links", ["--plot", "a.svg"], 0),
        ("results.plots._draw", ["--plot", "a.svg"], 1),
        ("commands.fit.pairs_table", ["--pairs", "a.csv"], 1),
        ("commands.fit._write_coefficients", ["--table", "a.md"], 1),
    ],
)
def test_a_failed_extra_never_loses_the_fit(command, monkeypatch, broken, flags, status):
    model = "y ~ age", "--mismatch-rate", "0.2", "--method", "moments"
    expected = json.loads(command(*model, "--json")[1])["coef"]
    monkeypatch.setattr(f"unshuffle.{broken}", fail)
    code, out, err = command(*model, *flags, "--json")
    assert (code, json.loads(out)["coef"], err.count("no luck")) == (status, expected, 1)
    code, out, err = command(*model, *flags)
    assert (code, (out + err).count("no luck")) == (status, 1)
    assert f"{expected['y']['age']:.5g}" in out
    assert status == 0 or [path.name for path in Path().iterdir()] == ["people.csv"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a.csv", f",'{HOSTILE},"),
        ("a.md", r"| =1\|\<b\>\*a\*\_\$x\$ \& 5% \\input{z} #\~\^ |"),
        (
            "a.tex",
            r"=1\textbar{}\textless{}b\textgreater{}{*}a{*}\_\$x\$ \& 5\% \textbackslash{}input"
            r"\{z\} \#\textasciitilde{}\textasciicircum{} & ",
        ),
    ],
)
def test_users_text_stays_text_in_a_table(command, people, name, expected):
    people[["y", "age"]].rename(columns={"age": HOSTILE}).to_csv("people.csv", index=False)
    assert command("y ~ .", "--method", "naive", "--table", name)[0] == 0
    assert expected in Path(name).read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--table", "people.csv"], "would overwrite"),
        (["--table", "a.csv", "--pairs", "a.csv"], "would overwrite"),
        (["--table", "a.doc"], "must end in .md"),
        (["--levels", "5,10"], "not a list of shares"),
    ],
)
def test_bad_outputs_are_refused_before_the_fit(command, flags, message):
    status, out, err = command("y ~ age", *flags)
    assert (status != 0, out, message in err) == (True, "", True)


@pytest.mark.parametrize(
    ("text", "markdown", "latex"),
    [
        ("r_max _a_", r"r_max \_a\_", r"r\_max \_a\_"),
        ("{#a} {{b}}", r"\{#a} \{{b}}", r"\{\#a\} \{\{b\}\}"),
        ("a--b 1–2 ±3", "a--b 1–2 ±3", r"a-{}-b 1--2 $\pm$3"),
        ("www.a.b :a_b:", r"www\.a.b \:a_b:", r"www.a.b :a\_b:"),
    ],
)
def test_escaping_keeps_words_dashes_and_addresses_as_text(text, markdown, latex):
    assert (escape_markdown(text), escape_latex(text)) == (markdown, latex)


def test_the_manuals_flags_exist(cli):
    usage = "".join(cli(name, "--help")[1] for name in COMMANDS)
    flags = {*re.findall("--[a-z][a-z-]*", PAGE.read_text())}
    assert "--mismatch-rate" in flags
    assert flags - {*re.findall("--[a-z][a-z-]*", usage)} == set()
