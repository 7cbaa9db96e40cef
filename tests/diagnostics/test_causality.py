"""Granger causality, against VAR and a long projection."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.analysis.causality import predictor_weights

from .designs import IMPACT, SHOCKS, by_moments, fit, frame, given, identified, process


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


def test_units_regime_and_labels_do_not_matter():
    data = process().simulate(400, 0)
    expected = fit(data, dist="normal").test_causality(1).statistic
    for results in (
        fit(data * [1e6, 1e-6], dist="normal"),
        fit(data, dist="normal", n_inside=2),
        fit(data, dist="normal").relabel([1, 0], [-1, 1]),
    ):
        assert results.test_causality(1).statistic == pytest.approx(expected, rel=1e-3)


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
