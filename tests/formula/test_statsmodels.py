"""Seeded, generated formulas give statsmodels' coefficients, from a file or from a frame."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from support.tables import people

import unshuffle
from unshuffle.options.declarations import Options
from unshuffle.tables.linked import load_tables

# The ways to write each column. A formula takes one of each, so that its terms are independent.
FACTORS = [
    ["x", "np.log(x)", "I(x**2)", "center(x)", "standardize(x)", "I(1/x)", "bs(x, df=4)"],
    ["z", "np.sqrt(z)", "I(z > 5)", "np.where(z > 5, z, 0)", "Q('z')", "I(z - pre)"],
    [
        "age",
        "C(age // 30)",
        "(age >= 50)",
        "I((age > 60) | (age < 30))",
        "pd.cut(age, [0, 45, 99])",
    ],
    ["code", "C(code)", "C(code, Treatment(2))", "I(code == 3)", "I(code % 2)"],
    ["edu", "C(edu)", "edu.isin(['Low'])", "C(edu, levels=['Mid', 'High', 'Low'])"],
    ["smoker", "C(smoker)", "I(smoker == 'yes')", "C(smoker, Treatment('yes'))"],
    ["owner", "C(owner)", "I(~owner)", "I(owner * 2)", "I(owner & (pre > 25))"],
]
# statsmodels computes arithmetic on the left only inside I(); R does without.
RESPONSES = ["y", "np.log(y)", "post - pre", "post/pre", "-y", "100*(post - pre)/pre", "y**2"]
SHAPES = [
    "{0} + {1} + {2}",
    "{0}*{1} + {2}",
    "{0} + {1}:{2}",
    "{0}/{1} + {2}",
    "({0} + {1} + {2})**2",
    "{0}*{1}*{2} - {0}:{1}:{2}",
    "({0} + {1})*{2}",
    "{0} + {1} + {2} - 1",
    "0 + {0}*{1}",
]


def generate(seed):
    rng = np.random.default_rng(seed)
    factors = [rng.choice(FACTORS[at]) for at in rng.permutation(len(FACTORS))[:3]]
    return str(rng.choice(RESPONSES)), rng.choice(SHAPES).format(*factors)


@pytest.fixture(scope="module")
def table():
    table = people(600)
    table.loc[::17, ["y", "post"]] = np.nan
    return table


@pytest.fixture(scope="module")
def path(table, tmp_path_factory):
    path = tmp_path_factory.mktemp("generated") / "people.csv"
    table.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("seed", range(75))
@pytest.mark.filterwarnings("ignore:Rows")
def test_a_generated_formula(table, path, seed):
    left, right = generate(seed)
    expected = smf.ols(f"I({left}) ~ {right}", table).fit()
    source = (table, pl.from_pandas(table), path)[seed % 3]
    fit = unshuffle.fit_formula(f"{left} ~ {right}", source, method="naive")
    # The two name and order their terms differently.
    np.testing.assert_allclose(np.sort(fit.terms()[1][:, 0]), np.sort(expected.params), 1e-6, 1e-9)
    new = table.iloc[[5, 3, 40]]
    np.testing.assert_allclose(fit.predict(new[new.columns[::-1]]), expected.predict(new), 1e-6)


@pytest.mark.parametrize("contrast", ["Sum", "Helmert", "Diff", "Poly"])
def test_contrasts(table, contrast):
    formula = f"pre ~ C(edu, {contrast})*x"
    expected = np.sort(smf.ols(formula, table).fit().params)
    fit = unshuffle.fit_formula(formula, table, method="naive")
    np.testing.assert_allclose(np.sort(fit.terms()[1][:, 0]), expected)


def test_the_design_is_statsmodels_own(table, path):
    formula = "y ~ C(code)*np.log(x) + edu + C(smoker, Treatment('yes')) + z:pre"
    expected = smf.ols(formula, table).data.orig_exog.drop(columns="Intercept")
    design = load_tables([path], formula, Options()).design.set_axis(expected.index)
    pd.testing.assert_frame_equal(design, expected, check_like=True)
