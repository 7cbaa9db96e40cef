"""Granger causality, against VAR and a long projection."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR, VARMAX

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.tests.causality import predictor_weights

from ..designs import IMPACT, SHOCKS, by_moments, fit, frame, given, identified, process


@pytest.mark.parametrize("trend", ["n", "ct"])
def test_without_an_ma_part_it_is_vars(trend):
    rng = np.random.default_rng(0)
    data, exog = frame(rng.normal(size=(150, 3)), "abc"), rng.normal(size=(150, 1))
    ours = fit(data, exog=exog, order=(2, 0), trend=trend, dist="normal")
    theirs = VAR(data, exog).fit(2, trend=trend)
    for arguments in (("a", "b"), (0, ["b", "c"], "wald"), ([0, 2], 1, "F", 0.1)):
        found, expected = (each.test_causality(*arguments) for each in (ours, theirs))
        assert (found.df, found.conclusion) == (expected.df, expected.conclusion)
        for name in ("test_statistic", "pvalue", "crit_value"):
            assert getattr(found, name) == pytest.approx(
                getattr(expected, name), rel=1e-5
            )
    assert ours.test_causality("a") == ours.test_causality("a", ["b", "c"])
    assert ours.test_causality("a").null == "b, c do not Granger-cause a"


@pytest.mark.parametrize("eigenvalues", [(0.5, 0.3), (2.0, 0.5), (-2.0, 3.0)])
def test_weights_are_those_of_a_long_projection(eigenvalues):
    truth, lags = process(eigenvalues), 40
    gamma = truth.acovf(lags)
    past = np.block(
        [
            [gamma[j - i] if j >= i else gamma[i - j].T for j in range(lags)]
            for i in range(lags)
        ]
    )
    weights = np.linalg.solve(past, np.hstack(list(gamma[1:])).T).T
    found = predictor_weights(truth.ar, truth.structural_ma, 4)
    np.testing.assert_allclose(np.hstack(list(found)), weights[:, :8], atol=1e-8)


def test_triangular_matrices_decide_only_in_the_fundamental_regime():
    ar = [[[0.5, 0.0], [0.3, 0.2]]]
    for own, conclusion in ((0.5, "fail to reject"), (3.0, "reject")):
        ma = [IMPACT, np.array([[own, 0.0], [1.0, 0.5]]) @ IMPACT]
        data = SVARMAProcess(ar, ma, SHOCKS).simulate(1000, 0)
        results = fit(data, dist="skewt")
        assert results.test_causality(0, signif=0.01).conclusion == conclusion
        assert results.test_causality(1).pvalue < 1e-6


def test_causality_through_the_ma_part_alone():
    test = fit(
        process(ar=None).simulate(600, 0), order=(0, 1), dist="skewt"
    ).test_causality(0)
    assert test.df[0] == 1
    assert test.conclusion == "reject"


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
def test_in_a_vma_1_it_is_varmaxs_test_of_one_coefficient():
    data = process((0.5, -0.4), ar=None).simulate(400, 0)
    ours = fit(data, order=(0, 1), trend="n", dist="normal")
    model = VARMAX(data, order=(0, 1), trend="n")
    root = np.linalg.cholesky(ours.impact @ ours.impact.T)
    params = [*ours.coefficient_matrices_vma.ravel(), *root[np.tril_indices(2)]]
    z = model.smooth(params, cov_type="approx").zvalues
    for caused, place in (0, 1), (1, 2):
        test = ours.test_causality(caused, kind="wald")
        assert test.df == 1
        assert test.statistic == pytest.approx(z[place] ** 2, rel=0.02)


@pytest.mark.slow
def test_in_a_varma_it_is_chi_squared_under_the_null():
    ma = [IMPACT, np.array([[0.4, 0.0], [0.5, 0.3]]) @ IMPACT]
    truth = SVARMAProcess([[[0.5, 0.0], [0.3, 0.4]]], ma)
    fits = (
        fit(truth.simulate(600, seed), {"n_starts": 1}, dist="normal")
        for seed in range(100)
    )
    tests = [each.test_causality(0, kind="wald") for each in fits]
    assert {test.df for test in tests} == {2}
    assert np.mean([test.statistic for test in tests]) == pytest.approx(2, abs=0.6)


def test_units_regime_and_labels_do_not_matter():
    data = process().simulate(400, 0)
    expected = fit(data, dist="normal").test_causality(1).statistic
    for results in (
        fit(data * [1e6, 1e-6], dist="normal"),
        fit(data, dist="normal", n_inside=2),
        fit(data, dist="normal").relabel([1, 0], [-1, 1]),
    ):
        assert results.test_causality(1).statistic == pytest.approx(expected, rel=1e-3)


def test_a_flexible_density_never_rejects_where_var_would_not():
    truth, overruled = SVARMAProcess([[[0.5, 0.0], [0.2, 0.4]]], [IMPACT]), 0
    for seed in range(12):
        data = truth.simulate(80, seed)
        results = fit(data, order=(1, 0))
        own = results.apply(data).test_causality(0).pvalue
        theirs = VAR(data).fit(1).test_causality(0, 1).pvalue
        found = results.test_causality(0).pvalue
        assert found == pytest.approx(max(own, theirs), rel=1e-3)
        overruled += theirs > own
    assert overruled > 3


def test_moments_agree_with_the_likelihood():
    assert by_moments("gmm").test_causality(0).conclusion == "reject"
    assert identified().test_causality(0).conclusion == "reject"


def test_a_root_on_the_circle_leaves_it_undetermined():
    data = np.diff(process(ar=None).simulate(300, 0), axis=0)
    test = fit(data, order=(0, 2), dist="normal").test_causality(0)
    assert test.conclusion == "undetermined"
    assert "unit circle" in str(test)


def test_bad_arguments():
    results = identified()
    for arguments, message in (
        (("oil",), "caused must be one of"),
        ((0, 0), "separate groups"),
        (([0, 1],), "separate groups"),
        ((0, 1, "lr"), "kind"),
        ((0, 1, "f", 0), "signif"),
    ):
        with pytest.raises(ValueError, match=message):
            results.test_causality(*arguments)
    with pytest.raises(ValueError, match="two variables"):
        by_moments("cumulant").test_causality(0)
    with pytest.raises(ValueError, match="standard errors"):
        given(process(), 100, cov_type="none").test_causality(0)


def gaussian(ar, ma, rows=2000, seed=0):
    truth = SVARMAProcess(None if ar is None else [ar], [np.eye(len(ma)), ma])
    data = truth.simulate(rows, seed)
    return fit(data, {"n_starts": 1}, order=truth.order, dist="normal")


def test_a_chain_is_seen_however_long_and_only_in_its_direction():
    results = gaussian(None, 0.7 * np.eye(4, k=1))
    for caused, causing in ((0, 2), (0, 3), ([0, 1], 3), (0, [2, 3])):
        assert results.test_causality(caused, causing).pvalue < 1e-10
        assert results.test_causality(causing, caused).pvalue > 0.01


def test_a_chains_statistic_is_walds_for_the_two_lags():
    results = gaussian(None, 0.5 * np.eye(3, k=1))
    m, block = results.coefficient_matrices_vma[0], slice(3, 12)
    # The weights are those of I - (I + M z)^-1: M, then -M^2.
    first, second = np.zeros((2, 3, 3))
    first[0, 2] = 1
    second[0] -= m[:, 2]
    second[:, 2] -= m[0]
    slopes, values = (
        np.array([first.ravel(), second.ravel()]),
        [m[0, 2], -m[0] @ m[:, 2]],
    )
    cov = slopes @ results.cov_params()[block, block] @ slopes.T
    expected = values @ np.linalg.solve(cov, values) * (2000 - 4) / 2000
    test = results.test_causality(0, 2, "wald")
    assert (test.statistic, test.df) == (pytest.approx(expected, rel=1e-4), 2)


def test_products_of_zeros_cost_no_degree_of_freedom():
    results = gaussian(None, 0.5 * np.eye(3) + 0.3 * np.eye(3, k=-1))
    assert results.test_causality(0, 2, "wald").df == 1
    assert results.test_causality(0, kind="wald").df == 2


def test_causality_that_cancels_in_the_first_lags_is_seen():
    ar = np.array([[0.3, -0.7, 0.0], [0.5, -0.2, -0.7], [0.0, 0.4, 0.3]])
    ma = np.array([[0.3, 0.7, 0.0], [0.0, 0.2, 0.7], [0.0, 0.0, 0.4]])
    weights = predictor_weights(ar[None], np.array([np.eye(3), ma]), 3)[:, 0, 1:]
    np.testing.assert_allclose(weights[:2], 0, atol=1e-9)
    assert np.abs(weights[2]).max() > 0.1
    assert gaussian(ar, ma).test_causality(0).pvalue < 1e-6
