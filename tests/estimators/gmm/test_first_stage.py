"""The 2SLS step, against the authors' estimates and linearmodels."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMM
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import Laplace

pytestmark = pytest.mark.filterwarnings("ignore:The instruments of the 2SLS step")

AR = [[[0.6, 0.2], [-0.2, 0.7]]]
MA = [[[1.0, 0.2], [0.3, 1.0]], [[1.5, 0.0], [0.4, 0.5]]]


@pytest.fixture(scope="module")
def data():
    values = SVARMAProcess(AR, MA, Laplace(), [1.0, -2.0]).simulate(600, 0)
    frame = pd.DataFrame(values, columns=["a", "b"])
    return frame, pd.DataFrame({"x": np.random.default_rng(1).standard_normal(600)})


def test_the_authors_estimates(bq, reference):
    known = json.loads((reference / "gmr_table3.json").read_text())
    model = SVARMANonGaussian(bq, order=(4, 1))
    with pytest.warns(EstimationWarning, match="weak"):
        stage = model.first_stage()
    assert stage.weak_instruments
    assert_allclose(stage.coefficient_matrices_var, known["tsls_ar"], atol=1e-8, rtol=0)
    assert_allclose(stage.intercept, known["tsls_intercept"], atol=1e-8, rtol=0)
    with pytest.warns(EstimationWarning) as caught:
        results = model.fit(method="gmm")
    assert any("weak" in str(each.message) for each in caught)
    assert_allclose(
        results.coefficient_matrices_var, known["tsls_ar"], atol=1e-8, rtol=0
    )
    assert_allclose(results.params[stage.params.index], stage.params, atol=1e-12)


@pytest.mark.parametrize(
    ("order", "trend", "given", "lags"),
    [
        ((1, 1), "c", None, [2, 3, 4, 5]),
        ((3, 1), "ct", 5, [2, 3, 4, 5, 6]),
        ((1, 2), "n", [4, 3, 7], [3, 4, 7]),
        ((2, 2), "c", 3, [3, 4, 5]),
    ],
)
def test_against_linearmodels(data, order, trend, given, lags):
    (y, x), (p, q) = data, order
    stage = SVARMANonGaussian(y, x, order=order, trend=trend).first_stage(given)
    assert stage.instrument_lags == tuple(lags)

    def lagged(which):
        frames = [y.shift(lag).add_prefix(f"L{lag}.") for lag in which]
        return pd.concat([y.iloc[:, :0], *frames], axis=1).iloc[lags[-1] :]

    terms = pd.DataFrame({"intercept": 1.0, "drift": np.arange(1.0, 601)})
    fixed = terms.iloc[:, : {"n": 0, "c": 1, "ct": 2}[trend]].join(
        x.add_prefix("beta.")
    )
    included = fixed.iloc[lags[-1] :].join(lagged(range(q + 1, p + 1)))
    blocks = (
        included,
        lagged(range(1, min(p, q) + 1)),
        lagged([k for k in lags if k > p]),
    )
    kernel = {"kernel": "bartlett", "bandwidth": stage.hac_lags}
    for name in y:
        dependent = y[name].iloc[lags[-1] :]
        theirs = IV2SLS(dependent, *blocks).fit(cov_type="kernel", **kernel)
        ours = [f"{term}.{name}" for term in theirs.params.index]
        assert_allclose(stage.params[ours], theirs.params, atol=1e-8)
        assert_allclose(stage.cov_params().loc[ours, ours], theirs.cov, rtol=1e-6)
        assert_allclose(stage.pvalues[ours], theirs.pvalues, atol=1e-7)
        assert_allclose(stage.conf_int(0.1).loc[ours], theirs.conf_int(0.9), atol=1e-7)
        efficient = IVGMM(dependent, *blocks, weight_type="kernel", **kernel).fit()
        test = stage.test_overidentification(equation=name)
        assert test.statistic == pytest.approx(efficient.j_stat.stat, rel=1e-6)
        assert test.df == efficient.j_stat.df
    assert stage.nobs == theirs.nobs

    table, expected = stage.diagnostics, theirs.first_stage.diagnostics
    assert list(table.index) == list(expected.index)
    for column in ("rsquared", "partial.rsquared", "shea.rsquared"):
        assert_allclose(table[column.replace(".", "_")], expected[column], rtol=1e-7)
    assert_allclose(table.f_stat * table.f_df, expected["f.stat"], rtol=1e-7)
    for name, regression in theirs.first_stage.individual.items():
        fit = stage.individual[name]
        assert_allclose(
            fit.params[regression.params.index], regression.params, atol=1e-9
        )
        assert_allclose(fit.bse[regression.params.index], regression.std_errors)
    plain = IV2SLS(dependent, *blocks).fit(cov_type="unadjusted", debiased=True)
    assert_allclose(table.f_unadjusted, plain.first_stage.diagnostics["f.stat"])
    if hasattr(type(theirs.first_stage), "kleibergen_paap"):  # from linearmodels 7.1
        rank = theirs.first_stage
        assert stage.cragg_donald_f == pytest.approx(rank.cragg_donald_f)
        assert stage.kleibergen_paap_f == pytest.approx(rank.kleibergen_paap_f)
        test = stage.test_underidentification()
        assert test.pvalue == pytest.approx(rank.kleibergen_paap.pval, abs=1e-9)


def test_strong_instruments_are_quiet_and_j_finds_too_small_a_q(data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        right = SVARMANonGaussian(data[0], order=(1, 1)).first_stage()
    assert not right.weak_instruments
    test = right.test_overidentification()
    assert (test.df, test.conclusion) == (12, "fail to reject")
    wrong = SVARMANonGaussian(data[0], order=(1, 0)).first_stage(2)
    assert wrong.test_overidentification().pvalue < 1e-4


def test_without_an_ma_part_it_is_a_var(data):
    stage = SVARMANonGaussian(data[0], order=(2, 0)).first_stage()
    var = VAR(data[0]).fit(2)
    assert_allclose(stage.coefficient_matrices_var, var.coefs, atol=1e-10)
    assert_allclose(stage.intercept, var.intercept, atol=1e-10)
    assert stage.diagnostics.empty and not stage.individual
    assert np.isnan(stage.cragg_donald_f) and not stage.weak_instruments
    for test in (stage.test_overidentification, stage.test_underidentification):
        with pytest.raises(ValueError, match="nothing to test"):
            test()


@pytest.mark.parametrize("order", [(0, 0), (0, 1), (1, 0), (1, 1)])
@pytest.mark.parametrize("trend", ["n", "ct"])
def test_summary_of_every_shape(data, order, trend):
    y = data[0].set_axis(["a<b", "50%_c"], axis=1)
    stage = SVARMANonGaussian(y, order=order, trend=trend).first_stage()
    summary = stage.summary()
    assert ("Shea R2" in str(summary)) == (order == (1, 1))
    assert "a<b" not in summary.as_html() and "50%" not in summary.as_latex()
    for value in stage.params:
        assert abs(value) < 1e-3 or f"{value:.4f}" in str(summary)


def test_units_and_levels_do_not_matter(data):
    y, x = data
    base = SVARMANonGaussian(y, x, order=(2, 1), trend="ct").first_stage()
    moved = (y + 1e4) * [1e-6, 1e6]
    other = SVARMANonGaussian(moved, x * 1e6, order=(2, 1), trend="ct").first_stage()
    assert_allclose(other.diagnostics, base.diagnostics, rtol=1e-6, atol=1e-12)
    slopes = [name for name in base.params.index if name[0] in "Lb"]
    assert_allclose(other.tvalues[slopes], base.tvalues[slopes], rtol=1e-6)
    assert other.kleibergen_paap_f == pytest.approx(base.kleibergen_paap_f)
    assert_allclose(
        other.individual["L1.a"].tvalues[2:],
        base.individual["L1.a"].tvalues[2:],
        rtol=1e-5,
    )
    tests = other.test_overidentification(), base.test_overidentification()
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


@pytest.mark.parametrize(
    ("lags", "message"),
    [
        (1, "at least p = 2"),
        (-1, "at least 0"),
        (2.5, "integer"),
        ("3", "integer"),
        ([1, 2, 3], "Lag 1 is not a valid instrument"),
        ([2, 3.5], "integer"),
        (300, "Too few rows"),
        ([2, 700], "Too few rows"),
    ],
)
def test_bad_instrument_lags(data, lags, message):
    with pytest.raises(ValueError, match=message):
        SVARMANonGaussian(data[0], order=(2, 1)).first_stage(lags)


def test_a_regressor_that_repeats_an_instrument(data):
    x = data[0][["a"]].shift(3).fillna(0.0).set_axis(["x"], axis=1)
    with pytest.raises(ValueError, match="instruments are collinear"):
        SVARMANonGaussian(data[0], x, order=(1, 1)).first_stage()


@pytest.mark.filterwarnings("ignore:The instruments of the 2SLS step are weak")
def test_the_first_stage_pvalue_holds_its_level_in_a_short_sample():
    def pvalues(process):
        samples = (process.simulate(100, seed) for seed in range(50))
        stages = (SVARMANonGaussian(each).first_stage() for each in samples)
        return np.array([stage.diagnostics.f_pvalue for stage in stages])

    useless = pvalues(SVARMAProcess(None, MA[:1], Laplace()))
    assert (useless < 0.05).mean() < 0.12
    assert 0.35 < useless.mean() < 0.65
    strong = pvalues(SVARMAProcess([0.7 * np.eye(2)], MA, Laplace()))
    assert (strong < 0.05).mean() > 0.9
