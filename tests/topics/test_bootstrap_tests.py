"""The tests of independence and fundamentalness."""

import joblib
import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from regime_designs import DESIGNS
from statsmodels.api import OLS, add_constant

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._core.likelihood.smoothed import smooth
from statsmodels_svarma._topics.replications import (
    null_draws,
    shuffled,
)
from statsmodels_svarma._topics.tests.fundamentalness import gaussian_null, wild_scheme
from statsmodels_svarma._topics.tests.independence import dependence
from statsmodels_svarma.hypothesis_tests import simulated_test
from statsmodels_svarma.volatility import Breaks, Outliers

from ..designs import IMPACT, SHOCKS, by_moments, fit, given, identified, process
from ..papers import papers_model


def smoothed_shocks(sample, parts):
    return smooth(sample.residuals(parts), parts.ma).shocks


@for_all(st.lists(st.integers(0, 5), min_size=1, max_size=60), st.integers(0, 6))
def test_pvalue_and_critical_value_agree_despite_atoms(draws, statistic):
    test = simulated_test("", "", statistic, draws, 0.1)
    larger = sum(draw >= statistic for draw in draws)
    assert test.pvalue == pytest.approx((1 + larger) / (1 + len(draws)))
    assert (test.conclusion == "reject") == (statistic > test.crit_value)


def test_failed_draws_are_counted():
    def statistic(sample, rng):
        if rng.random() < 0.5:
            raise ValueError("no optimum")
        return 1.0

    results = given(process(), 50)
    options = {"repl": 12, "rng": 0, "per_task": 5, "n_jobs": 1, "disp": False}
    outcomes = null_draws(
        statistic, results.model.sample, results._state.estimate, **options
    )
    test = simulated_test("", "", 2.0, outcomes)
    assert 0 < test.details["n_failed"] == 12 - len(test.details["draws"])
    assert "no optimum" in str(test)
    assert "too few" in str(test)
    assert simulated_test("", "", 2.0, ["failed"]).conclusion == "undetermined"


def test_null_samples_hold_each_shocks_own_values():
    results = given(SVARMAProcess([0.5 * np.eye(2)], [IMPACT], SHOCKS), 50)
    parts, seen = results._state.estimate.parts, []

    def keep(sample, rng):
        seen.append(smoothed_shocks(sample, parts))
        return 0.0

    options = {"repl": 1, "rng": 0, "per_task": 1, "n_jobs": 1, "disp": False}
    null_draws(keep, results.model.sample, results._state.estimate, **options)
    np.testing.assert_allclose(
        np.sort(seen[0], 0), np.sort(results.shocks, 0), atol=1e-10
    )
    dates = [
        np.argsort(seen[0][:, j])[np.argsort(np.argsort(results.shocks[:, j]))]
        for j in (0, 1)
    ]
    assert (dates[0] != dates[1]).mean() > 0.8


@pytest.mark.parametrize(("n", "terms"), [(2, 16), (3, 3 * 16 + 8)])
def test_dependence_is_a_sum_of_chi_squares(n, terms):
    rng = np.random.default_rng(0)
    values = [dependence(rng.exponential(size=(200, n))) for _ in range(200)]
    assert np.mean(values) == pytest.approx(terms, rel=0.06)


def test_dependence_ignores_labels_and_sees_triples():
    x = np.random.default_rng(0).normal(size=(500, 3))
    x[:, 2] = np.abs(x[:, 2]) * np.sign(x[:, 0] * x[:, 1])
    assert max(dependence(x[:, pair]) for pair in ([0, 1], [0, 2], [1, 2])) < 40
    assert dependence(x) > 200
    assert dependence(np.exp(x[:, ::-1]) * [1, -1, 5]) == pytest.approx(dependence(x))


def test_independence_rejects_common_volatility_and_a_wrong_ordering():
    rng = np.random.default_rng(0)
    common = rng.normal(size=(500, 2)) / np.sqrt(rng.chisquare(3, (500, 1)))
    independent = np.column_stack([each.rvs(500, rng) for each in SHOCKS])
    for shocks, dist, conclusion in (
        (common, "t", "reject"),
        (independent, "skewt", "fail to reject"),
        (independent, "normal", "reject"),
    ):
        results = fit(shocks @ [[1, 1], [-1, 1]], order=(0, 0), dist=dist)
        assert results.test_independence(repl=39, rng=0).conclusion == conclusion


def test_independence_refits_unless_the_values_were_given():
    results = fit(process().simulate(300, 0), dist="skewt")
    refitted = results.test_independence(repl=60, rng=0)
    known = results.model.smooth(results.params).test_independence(repl=60, rng=0)
    assert known.statistic == pytest.approx(refitted.statistic)
    # The samples are the same, so the draws pair up.
    removed = known.details["draws"] - refitted.details["draws"]
    assert removed.mean() > 2 * removed.std() / np.sqrt(60)
    assert "taken as known" in str(known)


def test_one_seed_gives_one_answer():
    results = fit(process().simulate(150, 0), dist="t")
    first = results.test_independence(repl=25, rng=1).details["draws"]
    with joblib.parallel_config(backend="threading"):
        again = results.test_independence(repl=25, rng=1, n_jobs=2).details["draws"]
    np.testing.assert_array_equal(first, again)
    assert len(set(first)) == 25
    assert results.test_independence(repl=1, rng=2).details["draws"][0] != first[0]


def test_fundamentalness():
    results = fit(process().simulate(300, 0), dist="skewt")
    test = results.test_fundamentalness(repl=19, rng=0, n_starts=2)
    exact = results.regimes["llf_exact"]
    assert test.statistic == pytest.approx(2 * (exact[1] - exact[0]))
    assert (test.pvalue, test.conclusion) == (0.05, "reject")
    assert test.details["n_inside"] == 1
    assert "fundamental" in test.null
    # The hypothesis does not depend on the regime that one looks at.
    assert (
        results.regime(2).test_fundamentalness(repl=1, rng=0).statistic
        == test.statistic
    )

    results = fit(process((0.5, -0.6)).simulate(300, 0), dist="skewt")
    test = results.test_fundamentalness(repl=3, rng=0)
    assert (test.statistic, test.pvalue) == (0, 1)


def test_the_null_is_searched_in_every_regime():
    """With Gaussian data each of the two regimes wins about half the draws."""
    data = SVARMAProcess(None, [1.0, 0.5]).simulate(150, 0)
    test = fit(data, order=(0, 1), dist="skewt").test_fundamentalness(repl=40, rng=0)
    assert test.conclusion == "fail to reject"
    assert 0.15 < (test.details["draws"] > 0).mean() < 0.7


def test_a_fit_of_one_regime_is_searched_first():
    data = SVARMAProcess(None, [1.0, 2.0], SHOCKS[0]).simulate(200, 0)
    whole = fit(data, order=(0, 1), dist="skewt")
    expected = 2 * whole.regimes["llf_exact"].diff()[1]
    for results in (
        fit(data, order=(0, 1), dist="skewt", n_inside=0),
        whole.model.smooth(whole.params),
    ):
        test = results.test_fundamentalness(repl=1, rng=0)
        assert test.statistic == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", ["gmm", "cumulant", "smd"])
def test_moment_estimators_use_the_j_statistics(method):
    results = by_moments(method)
    test = results.test_fundamentalness(repl=2, rng=0)
    j_stat = results.regimes["j_stat"]
    assert test.statistic == pytest.approx(j_stat[0] - j_stat.min())
    assert test.pvalue == pytest.approx(1 / 3)
    if method == "gmm":
        assert len(results.test_independence(repl=3, rng=0).details["draws"]) == 3


def test_what_cannot_be_tested():
    data = process().simulate(100, 0)
    for options in ({"dist": "normal"}, {"order": (1, 0)}):
        with pytest.raises(ValueError, match="by assumption"):
            fit(data, **options).test_fundamentalness()
    with pytest.raises(ValueError, match="only one shock"):
        by_moments("cumulant").test_independence()
    for name in ("signif", "repl", "n_jobs", "n_starts"):
        with pytest.raises(ValueError, match=name):
            identified().test_fundamentalness(**{name: 0})
    with pytest.raises(ValueError, match="rng"):
        identified().test_independence(rng="seed")


def null_shocks(results, scheme, estimate=None):
    """Return the shocks of one null sample, and those of the data."""
    estimate, seen = estimate or results._state.estimate, []

    def keep(sample, rng):
        seen.append(smoothed_shocks(sample, estimate.parts))
        return 0.0

    options = {"repl": 1, "rng": 0, "per_task": 1, "n_jobs": 1, "disp": False}
    null_draws(keep, results.model.sample, estimate, scheme, **options)
    return seen[0], smoothed_shocks(results.model.sample, estimate.parts)


def test_wild_samples_have_the_hc3_residuals_with_a_random_sign_for_each_date():
    data = DESIGNS["invertible, garch"].simulate(300, 0)
    results = fit(data, order=(1, 0), dist="t")
    sample = results.model.sample
    null = gaussian_null(sample, results._state.spec)
    new, _ = null_shocks(results, wild_scheme(sample, null), null)
    fits = [OLS(each, add_constant(data[:-1])).fit() for each in data[1:].T]
    expected = np.transpose([each.get_influence().resid_press for each in fits])
    errors = new @ null.parts.ma[0].T
    signs = np.sign((errors * expected).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(errors, signs * expected, atol=1e-4)
    assert 0.4 < (signs > 0).mean() < 0.6


@pytest.mark.parametrize(("design", "q"), [("VAR(2), t", 0), ("invertible, t", 1)])
def test_the_null_has_no_ma_lag_that_only_fits_noise(design, q):
    data, order = DESIGNS[design].simulate(400, 0), DESIGNS[design].order
    model = papers_model(data, order=order)
    assert gaussian_null(model.sample, model._definition.spec).spec.q == q


def test_shuffled_samples_keep_the_fitted_scales():
    data = DESIGNS["invertible, break"].simulate(300, 0)
    results = fit(data, order=(1, 0), dist="t", volatility=Breaks(150))
    new, old = null_shocks(results, shuffled)
    np.testing.assert_allclose(
        np.sort(new / results.volatility, 0),
        np.sort(results.standardized_shocks, 0),
        atol=1e-10,
    )
    assert np.isclose(new, old).mean() < 0.05


def test_a_shared_break_is_no_dependence_once_it_is_modelled():
    shocks = np.random.default_rng(0).laplace(size=(400, 2))
    shocks[200:] *= 0.2
    for volatility, conclusion in (
        ("constant", "reject"),
        (Breaks(200), "fail to reject"),
    ):
        results = fit(shocks @ IMPACT.T, order=(0, 0), dist="t", volatility=volatility)
        assert results.test_independence(repl=19, rng=0).conclusion == conclusion


@pytest.mark.parametrize("volatility", [Outliers(9), Breaks(150)])
def test_a_fit_with_volatility_is_tested_too(volatility):
    data = DESIGNS["invertible, break"].simulate(300, 0)
    results = fit(data, {"n_starts": 2}, dist="t", volatility=volatility)
    test = results.test_fundamentalness(repl=1, rng=0, n_starts=1)
    assert (len(test.details["draws"]), test.details["n_failed"]) == (1, 0)


def test_garch_does_not_pass_for_non_invertibility():
    """A wrong regime has a clear lead, as it has in samples that keep the sizes."""
    results = fit(DESIGNS["invertible, garch"].simulate(400, 1), dist="t")
    test = results.test_fundamentalness(repl=19, rng=0, n_starts=2)
    assert test.statistic > 8
    assert test.conclusion == "fail to reject"
