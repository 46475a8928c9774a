"""`fit.results` against statsmodels, and the older arrays that take a term's name."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from support.linked import linked

import unshuffle

pytestmark = pytest.mark.filterwarnings("ignore::unshuffle.IdentificationWarning")


@pytest.fixture
def fit(people):
    return unshuffle.fit_formula("y ~ age + pay", people, mismatch_rate=0.2, method="moments")


@pytest.mark.filterwarnings("ignore::unshuffle.InputWarning")
@pytest.mark.parametrize("method", ["moments", "naive"])
@pytest.mark.parametrize(
    ("response", "family", "model"), [("y", "gaussian", smf.ols), ("ill", "poisson", smf.poisson)]
)
def test_with_right_links_it_is_what_statsmodels_gives(people, response, family, model, method):
    people.loc[3, "age"] = np.nan
    people.index = [f"person {600 - row}" for row in people.index]
    formula, known = f"{response} ~ kind + age", {"mismatch_rate": 0} if method != "naive" else {}
    ours = unshuffle.fit_formula(formula, people, family=family, method=method, **known).results
    theirs = model(formula, people).fit(cov_type="HC1")
    pd.testing.assert_series_equal(ours.params, theirs.params, rtol=1e-5)
    for name in ("bse", "tvalues"):
        pd.testing.assert_series_equal(getattr(ours, name), getattr(theirs, name), rtol=0.02)
    pd.testing.assert_series_equal(ours.pvalues, theirs.pvalues, atol=0.01)
    pd.testing.assert_frame_equal(ours.conf_int(0.1), theirs.conf_int(0.1), atol=0.005)
    pd.testing.assert_frame_equal(ours.cov_params(), theirs.cov_params(), atol=5e-4)
    pd.testing.assert_series_equal(ours.fittedvalues, theirs.predict(people).dropna(), rtol=1e-5)
    assert ours.nobs == theirs.nobs == 599


def test_several_responses_share_one_index(people):
    known = {"mismatch_rate": 0.2, "method": "moments"}
    both = unshuffle.fit_formula("y + time ~ pay + age", people, **known).results
    for response in ("y", "time"):
        one = unshuffle.fit_formula(f"{response} ~ pay + age", people, **known).results
        for name in ("params", "bse", "tvalues", "pvalues"):
            assert getattr(both, name)[response].to_dict() == pytest.approx(
                dict(getattr(one, name))
            )
        np.testing.assert_allclose(both.conf_int().loc[response], one.conf_int())
        np.testing.assert_allclose(both.cov_params().loc[response, response], one.cov_params())
        np.testing.assert_allclose(both.fittedvalues[response], one.fittedvalues)
    assert both.cov_params().loc["y", "time"].isna().all(axis=None)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "cox"])
@pytest.mark.parametrize("linkage", ["rate", "equal", "unequal", "links"])
def test_fitted_values_are_the_predictions_of_the_rows_that_were_used(family, linkage):
    given = linked(family, linkage)[0]
    offset = np.linspace(0, 0.1, len(given["design"]))
    corrected = unshuffle.fit(**given, offset=offset, method="moments")
    for fit in (corrected, corrected.plain):
        fitted = fit.results.fittedvalues
        assert len(fitted) > 400
        np.testing.assert_allclose(fitted, fit.predict(given["design"], offset)[fitted.index])


def test_fitted_values_include_an_offset_that_came_with_the_response(people):
    fit = unshuffle.fit_formula(
        "ill ~ age + offset(pay)", people, family="poisson", mismatch_rate=0.1, with_response="pay"
    )
    np.testing.assert_allclose(fit.results.fittedvalues, fit.predict(people))


def test_fitted_values_of_a_frame_keep_its_index(people):
    people.index += 1000
    weights = np.arange(600) % 3
    fit = unshuffle.fit(people[["age"]], people["y"], mismatch_rate=0.1, weights=weights)
    fitted = fit.results.fittedvalues
    assert {*people.index[weights > 0]} <= {*fitted.index}
    np.testing.assert_allclose(fitted, fit.predict(people.loc[fitted.index]))


def test_the_summary_displays_itself(fit):
    summary = fit.results.summary()
    assert repr(summary) == str(summary) == fit.summary()
    assert "<table>" in summary._repr_html_()
    assert r"\begin{tabular}" in summary.as_latex()


def test_a_level_in_place_of_alpha_draws_a_warning(fit):
    with pytest.warns(UserWarning, match="gives a 5% interval"):
        fit.results.conf_int(0.95)


def test_a_method_without_errors_says_so(people):
    results = unshuffle.fit_formula("y ~ age", people, method="altmin-k").results
    assert ([*results.params.index], results.nobs) == (["Intercept", "age"], 600)
    with pytest.raises(ValueError, match="no valid standard errors"):
        results.conf_int()
    with pytest.raises(ValueError, match=r"use fit\.predict"):
        _ = results.fittedvalues


def test_the_old_arrays_take_a_terms_name(fit, people):
    results = fit.results
    for old, new in (
        (fit.coef, results.params),
        (fit.stderr, results.bse),
        (fit.pvalues, results.pvalues),
        (fit.conf_int(), results.conf_int()),
    ):
        np.testing.assert_array_equal(old["pay"], new.loc["pay"])
        np.testing.assert_array_equal(old[["pay", "age"]], new.loc[["pay", "age"]])
        assert repr(old).endswith("rows: age, pay")
    assert fit.cov_params()["Intercept", "pay"] == results.cov_params().loc["Intercept", "pay"]
    with pytest.raises(KeyError, match=r"fit\.results has the intercept"):
        fit.pvalues["Intercept"]
    both = unshuffle.fit_formula("y + time ~ age + pay", people, method="naive")
    assert both.coef["age", "time"] == both.coef[0, 1]


def test_the_old_arrays_are_otherwise_as_they_were(fit):
    old, plain = fit.pvalues, np.array(fit.pvalues)
    assert isinstance(old, np.ndarray) and old.shape == (2,) and str(old) == str(plain)
    for use in (np.sum, np.sort, np.exp, list, pd.Series, lambda a: a[::-1], lambda a: a.round(1)):
        assert repr(use(old)) == repr(use(plain))
    assert pickle.loads(pickle.dumps(old))["pay"] == old[1]
    with pytest.raises(KeyError):
        np.sort(old)["pay"]
