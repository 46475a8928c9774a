"""A transform means the same in new data, or `predict` refuses it."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from support.tables import people

from unshuffle import fit_formula
from unshuffle.errors import InputError

TABLE = people()
OLD = TABLE[TABLE["age"] > 60]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("cr(age, df=4)", None),
        ("0 + cr(age, df=4)", None),
        ("cc(age, df=4) + edu", None),
        ("cr(age, df=3, constraints='center')", None),
        ("cr(age, df=4) + cr(x, df=3)", None),
        ("poly(age, 2)", "age + I(age**2)"),
        ("I(scale(x) + scale(x)**2)", "I(scale(x, ddof=1) + scale(x, ddof=1)**2)"),
        ("I(center(x) * center(x) * center(x))", "I(center(x)**3)"),
    ],
)
@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_predictions_are_statsmodels(ours, theirs):
    expected = smf.ols(f"y ~ {theirs or ours}", TABLE).fit().predict(OLD)
    found = fit_formula(f"y ~ {ours}", TABLE, method="naive").predict(OLD)
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize(
    "term", ["poly(age - age.mean(), 2)", "bs(age - age.min(), df=4)", "cr(age / age.max(), df=4)"]
)
def test_a_basis_of_what_depends_on_other_rows_is_refused(term):
    fit = fit_formula(f"y ~ {term}", TABLE, method="naive")
    with pytest.raises(InputError, match="depends on the other rows"):
        fit.predict(OLD)


@pytest.mark.parametrize("response", ["C(smoker)", "factor(owner)", "C(coded)"])
def test_a_logistic_response_may_be_written_as_categories(response):
    table = TABLE.assign(coded=1 * TABLE["owner"], smokes=1 * (TABLE["smoker"] == "yes"))
    expected = smf.logit(f"{'smokes' if 'smoker' in response else 'coded'} ~ x", table).fit(disp=0)
    fit = fit_formula(f"{response} ~ x", table, family="logistic", method="naive")
    assert fit.coef == pytest.approx([expected.params["x"]], rel=1e-5)


def test_an_event_in_numbered_words_is_asked_for():
    table = TABLE.assign(os=np.where(TABLE["owner"], "1:DECEASED", "0:LIVING"))
    with pytest.raises(InputError, match=r"as in Surv\(time, os == '1:DECEASED'\)"):
        fit_formula("Surv(y, os) ~ x", table)
