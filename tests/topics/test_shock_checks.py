"""The tests of the shocks, against statsmodels, SciPy and simulations."""

import copy

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR, VARMAX

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.shocks import shock_checks
from statsmodels_svarma._topics.shocks.normality import jarque_bera_pvalues
from statsmodels_svarma.distributions import StudentT

from ..designs import by_moments, fit, given, identified, process


@pytest.mark.parametrize("method", ["ljungbox", "boxpierce"])
@pytest.mark.parametrize(
    ("transform", "function"),
    [("level", np.array), ("abs", np.abs), ("square", np.square)],
)
def test_serial_correlation_is_statsmodels(method, transform, function):
    results, short = identified(), "lb" if method == "ljungbox" else "bp"
    for adjust, lags in ((False, None), (True, [1, 2, 3, 12])):
        found = results.test_serial_correlation(
            method, adjust, lags, transform=transform
        )
        for ours, shock in zip(found, function(results.shocks.values).T, strict=True):
            theirs = acorr_ljungbox(shock, lags or 10, True, model_df=2 * adjust)
            expected = theirs[[f"{short}_stat", f"{short}_pvalue"]].T
            np.testing.assert_allclose(ours, expected, rtol=1e-9)


def test_a_wrong_regime_shows_in_the_squares():
    right, wrong = (identified().regime(k).test_shocks(lags=3) for k in (1, 0))
    assert (right.xs("Ljung-Box (square)", level="test").pvalue > 0.01).all()
    assert wrong.xs("Ljung-Box (square)", level="test").pvalue.min() < 1e-4
    assert right.loc["shock1", "Shapiro-Wilk"][["null", "conclusion"]].tolist() == [
        "normal",
        "reject",
    ]


def test_arrays_are_those_of_varmax():
    """Without lags, VARMAX's standardised errors are the Cholesky shocks."""
    data = process().simulate(200, 0)
    ours = fit(data, order=(0, 0), dist="normal")
    factor = ours.impact[np.tril_indices(2)]
    theirs = VARMAX(data, order=(1, 0)).smooth([*ours.params[:2], 0, 0, 0, 0, *factor])
    calls = [("test_serial_correlation", None), ("test_normality", None)]
    calls += [
        ("test_heteroskedasticity", "breakvar", alternative, use_f)
        for alternative in ("two-sided", "increasing", "decreasing")
        for use_f in (True, False)
    ]
    for name, *arguments in calls:
        found, expected = (getattr(each, name)(*arguments) for each in (ours, theirs))
        assert found.shape == expected.shape
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_shapiro_wilk_is_scipys():
    results = identified()
    expected = [tuple(stats.shapiro(column)) for column in results.shocks.values.T]
    np.testing.assert_allclose(results.test_normality("shapiro")[:, :2], expected)


def test_normality_allows_for_the_fits_search():
    """White noise with idle lags gives the search the most freedom."""
    noise = np.random.default_rng(0).standard_normal((40, 120, 2))
    fits = [fit(each, {"n_starts": 2, "cov_type": "none"}) for each in noise]
    plain = np.array([each.test_normality("jarquebera") for each in fits])
    robust = np.array([each.test_normality() for each in fits])
    np.testing.assert_array_equal(robust[..., [0, 2, 3]], plain[..., [0, 2, 3]])
    assert (plain[..., 1] < 0.05).sum() > 9 >= (robust[..., 1] < 0.05).sum()  # of 80
    table = fits[plain[:, 0, 0].argmax()].test_shocks().loc["shock1", "pvalue"]
    assert table["Jarque-Bera"] == robust[plain[:, 0, 0].argmax(), 0, 1]
    assert (identified().test_normality()[:, 1] < 1e-6).all()


@pytest.mark.parametrize("rows", [50, 400])
def test_the_allowance_covers_a_search_of_all_rotations(rows):
    rng, angles = np.random.default_rng(0), np.linspace(0, np.pi, 16, endpoint=False)
    turned = rng.standard_normal((1000, rows, 2)) @ [np.cos(angles), np.sin(angles)]
    statistics = stats.jarque_bera(turned, axis=1).statistic
    best = statistics.argmax(axis=1)
    pairs = np.take_along_axis(statistics, np.c_[best, (best + 8) % 16], axis=1)
    pvalues = np.array([jarque_bera_pvalues(pair, rows, 0) for pair in pairs])
    assert 0.015 < (pvalues < 0.05).mean() < 0.06
    assert (pvalues < 0.01).mean() < 0.014


def test_joint_tests_are_those_of_var():
    data = process().simulate(300, 0)
    ours, theirs = fit(data, order=(2, 0), dist="normal"), VAR(data).fit(2)
    for found, expected in (
        (ours.test_whiteness(), theirs.test_whiteness()),
        (ours.test_whiteness(6, 0.1, True), theirs.test_whiteness(6, 0.1, True)),
        (ours.test_joint_normality(0.01), theirs.test_normality(0.01)),
        (ours.test_joint_normality(series="shocks"), theirs.test_normality()),
        (fit(data, order=(2, 0)).test_joint_normality(), theirs.test_normality()),
    ):
        assert (found.df, found.conclusion) == (expected.df, expected.conclusion)
        for name in ("test_statistic", "pvalue", "crit_value"):
            assert getattr(found, name) == pytest.approx(
                getattr(expected, name), rel=1e-5
            )


def test_whiteness_counts_the_ma_lags_and_sees_too_low_an_order():
    test = identified().test_whiteness(8)
    assert (test.df, test.conclusion) == (24, "fail to reject")
    assert "H0: the shocks have no auto- or cross-correlation" in test.summary()
    short = fit(identified().model.endog, order=(1, 0), dist="t")
    assert short.test_whiteness().conclusion == "reject"


def test_normality_of_the_blanchard_quah_data(bq):
    """Gourieroux, Monfort and Renne's footnote 36, with the right whitening."""
    test = fit(bq, order=(0, 0), dist="normal").test_joint_normality(series="endog")
    assert test.test_statistic == pytest.approx(9.943, abs=5e-4)
    assert test.pvalue == pytest.approx(0.0414, abs=5e-5)
    halves = [test.details[name].statistic for name in ("skewness", "kurtosis")]
    assert sum(halves) == pytest.approx(test.statistic)


def test_the_robust_variance_test_keeps_its_size_under_heavy_tails():
    draws = np.random.default_rng(0).laplace(size=(300, 600))
    plain, robust = (
        shock_checks.variance_break(draws, method)[:, 1]
        for method in ("breakvar", "robust")
    )
    assert (plain < 0.05).mean() > 0.15
    assert 0.03 < (robust < 0.05).mean() < 0.08
    growing = draws[:, :3] * np.linspace(1, 4, 300)[:, None]
    for side, rejects in (("increasing", True), ("decreasing", False)):
        for use_f in (True, False):
            pvalues = shock_checks.variance_break(growing, "robust", side, use_f)[:, 1]
            assert ((pvalues < 0.01) == rejects).all()


def test_the_default_variance_test_holds_its_level_under_heavy_tails():
    truth = SVARMAProcess(None, [np.eye(4)], StudentT(4))
    pvalues = [
        given(truth, 300, seed, cov_type="none").test_heteroskedasticity()[:, 1]
        for seed in range(75)
    ]
    assert 0.015 < np.mean(np.less(pvalues, 0.05)) < 0.09  # 3 standard errors


def test_evidence_sees_a_shape_with_normal_moments():
    """Values -sqrt(3), 0 and sqrt(3) can have a normal's skewness and kurtosis."""
    rng = np.random.default_rng(0)
    lumpy = rng.choice([-1, 0, 0, 0, 0, 1], (1000, 1)) + 0.1 * rng.normal(
        size=(1000, 1)
    )
    assert shock_checks.jarque_bera(lumpy)[0, 1] > 0.05
    assert shock_checks.non_normality(lumpy)[0] > 100


@pytest.mark.parametrize("method", ["gmm", "cumulant", "smd"])
def test_moment_estimators_have_the_tests(method):
    results = by_moments(method)
    table = results.test_shocks()
    assert table.shape == (9 * results.model.k_endog, 4)
    assert table.pvalue.between(0, 1).all()
    assert results.test_whiteness().pvalue > 1e-3
    assert results.test_joint_normality().conclusion == "reject"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("test_serial_correlation", {"method": "ljung"}, "Did you mean 'ljungbox'"),
        ("test_serial_correlation", {"lags": 0}, "at least 1"),
        ("test_serial_correlation", {"lags": []}, "integer"),
        ("test_serial_correlation", {"lags": 1499}, "less than the 1499 rows"),
        ("test_serial_correlation", {"transform": "cube"}, "transform"),
        ("test_normality", {"method": 0.05}, "test_joint_normality"),
        ("test_heteroskedasticity", {"alternative": "up"}, "alternative"),
        ("test_whiteness", {"nlags": 2}, "more than 2"),
        ("test_whiteness", {"signif": 5}, "signif"),
        ("test_joint_normality", {"series": "data"}, "series"),
        ("test_shocks", {"lags": 2.5}, "integer"),
    ],
)
def test_bad_arguments(name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(identified(), name)(**options)


def test_tests_say_that_they_need_the_data():
    results = copy.copy(identified())
    results.remove_data()
    for name in ("shocks", "whiteness", "joint_normality", "independence"):
        with pytest.raises(ValueError, match="remove_data"):
            getattr(results, f"test_{name}")()
    test = results.test_causality(0)
    assert test.pvalue <= identified().test_causality(0).pvalue
    assert "with their data" in str(test)


def test_one_series_keeps_the_axes():
    results = fit(SVARMAProcess([0.5], [1.0]).simulate(30, 0), order=(1, 0), dist="t")
    assert results.test_serial_correlation().shape == (1, 2, 5)
    assert results.test_normality().shape == (1, 4)
    assert results.test_heteroskedasticity("robust").shape == (1, 2)
