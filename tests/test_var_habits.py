"""Calls that users of statsmodels' VAR make."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, VECM

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess, select_order
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import StudentT

from .papers import papers_model

DATA = load_us_macro()
WARNING = "Not a VAR's shocks"


@pytest.fixture(scope="module")
def var():
    ours = SVARMANonGaussian(DATA, order=(2, 0), dist="normal").fit()
    return ours, VAR(DATA).fit(2)


@pytest.fixture(scope="module")
def news():
    """Given values with one root inside the circle, and a long sample of them."""
    ma = [[[1.0, 0.3], [0.2, 1.0]], [[2.0, 0.0], [0.5, 0.3]]]
    truth = SVARMAProcess([0.4 * np.eye(2)], ma, StudentT(8))
    data = pd.DataFrame(truth.simulate(20_000, rng=0), columns=["a", "b"])
    return papers_model(data, dist="t").smooth(truth, cov_type="none"), data


def words(figure):
    texts = figure.findobj(lambda each: hasattr(each, "get_text"))
    return " ".join(" ".join(each.get_text() for each in texts).split())


@pytest.mark.parametrize("lags", [2, np.int64(2)])
def test_lags_as_the_first_argument_of_fit(lags):
    with pytest.raises(ValueError, match=r"order=\(2, 0\) is a VAR.*select_order"):
        papers_model(DATA).fit(lags, regime_by="likelihood")


@pytest.mark.parametrize(
    "keywords", [{"maxlags": 4, "ic": "aic"}, {"maxlags": 4}, {"ic": "bic"}]
)
def test_vars_keywords_of_fit(keywords):
    with pytest.raises(TypeError, match=r"order=\(2, 1\).*model.select_order\(maxlags"):
        papers_model(DATA).fit(regime_by="likelihood", **keywords)


def test_the_reduced_form_is_vars(var):
    ours, theirs = var
    assert (ours.k_ar, ours.k_ma) == (theirs.k_ar, 0)
    assert_allclose(ours.coefs, theirs.coefs, atol=1e-6)
    assert_allclose(ours.sigma_u, theirs.sigma_u_mle, atol=1e-6)


def test_sigma_u_is_a_long_vars_in_a_non_invertible_model(news):
    results, data = news
    assert_allclose(results.sigma_u, VAR(data).fit(15).sigma_u, rtol=0.06)
    assert results.sigma_u[0, 0] > 3 * (results.impact @ results.impact.T)[0, 0]


def test_coefs_without_ar_lags_are_empty():
    model = papers_model(DATA["growth"], order=(0, 1), dist="t")
    results = model.smooth(SVARMAProcess(None, [1.0, 2.0], StudentT(5)), "none")
    assert results.coefs.shape == (0, 1, 1)
    assert_allclose(results.sigma_u, [[4.0]])


def test_the_reduced_form_of_cointegrated_levels_is_vecms():
    steps = np.random.default_rng(0).normal(size=(300, 3))
    levels = steps[:, :1].cumsum(axis=0) + steps[:, 1:]
    ours = SVARMANonGaussian(levels, order=(1, 0), dist="normal", coint_rank=1).fit()
    theirs = VECM(levels, k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    assert ours.k_ar == theirs.k_ar == len(ours.coefs)
    assert_allclose(ours.sigma_u, theirs.sigma_u, rtol=0.05)  # VECM has one more term


def test_select_order_chooses_as_var_does():
    ours = SVARMANonGaussian(DATA, order=(1, 0), dist="normal").select_order()
    theirs = VAR(DATA).select_order(4)
    for name in "aic", "bic", "hqic":
        assert getattr(ours, name) == (getattr(theirs, name), 0, 0)


def test_select_order_keeps_the_models_options():
    late = pd.Series(DATA.index.year > 1983, DATA.index, float, "late")
    options = {"exog": late, "trend": "ct", "dist": "t", "volatility": "constant"}
    model = SVARMANonGaussian(DATA["growth"], **options)
    expected = select_order(
        DATA["growth"], 1, 1, ic="aic", regime_by="likelihood", **options
    )
    for found in (
        model.select_order(1, ic="aic", regime_by="likelihood"),
        model.select_order(max_ar=1, ic="aic", regime_by="likelihood"),
    ):
        pd.testing.assert_frame_equal(found.table, expected.table)
        assert found.order == expected.order
    assert model.select_order(0, 0, trend="n").results.model.trend == "n"


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"n_inside": 0}, "n_inside"),
        ({"coint_rank": 1}, "cointegration"),
        ({"common_dist": True, "dist": "t"}, "common_dist"),
    ],
)
def test_select_order_drops_no_option_in_silence(options, name):
    with pytest.raises(ValueError, match=f"cannot keep {name}"):
        papers_model(DATA, **options).select_order(1)


def test_select_order_refuses_fixed_parameters_and_misplaced_keywords():
    model = papers_model(DATA)
    with (
        model.fix_params({"L1.unemp.growth": 0}),
        pytest.raises(ValueError, match="fix_params"),
    ):
        model.select_order(1)
    with pytest.raises(ValueError, match="Give only one"):
        model.select_order(1, max_ar=2)
    with pytest.raises(TypeError, match="Pass dist to the model"):
        model.select_order(1, dist="t")


def test_plot_forecast_draws_vars_intervals(var):
    ours, _ = var
    theirs = VAR(DATA).fit(2)
    theirs._results.sigma_u = theirs.sigma_u_mle
    expected = theirs.forecast_interval(DATA.to_numpy()[-2:], 6, alpha=0.2)
    mean, lower, upper = expected[0], expected[1], expected[2]
    figure = ours.plot_forecast(6, 0.2)
    for i, axis in enumerate(figure.axes):
        assert_allclose(axis.lines[1].get_ydata()[1:], mean[:, i], atol=1e-5)
        (band,) = axis.collections
        drawn = np.unique(band.get_paths()[0].vertices[:, 1])
        limits = np.unique([DATA.iloc[-1, i], *lower[:, i], *upper[:, i]])
        assert_allclose(drawn, limits, atol=1e-5)
    assert "80%" in words(figure)
    assert not ours.plot_forecast(plot_stderr=False).axes[0].collections
    with pytest.raises(ValueError, match="alpha must lie"):
        ours.plot_forecast(4, 95)


def test_a_figure_says_when_cholesky_shocks_are_not_a_vars(news, var):
    results, data = news
    theirs = VAR(data).fit(15).irf(4).orth_irfs
    own, like_var = results.irf(4), results.irf(4, fundamental=True)
    assert np.abs(own.orth_irfs - theirs).max() > 0.5
    assert WARNING in words(own.plot(orth=True))
    assert WARNING in words(results.fevd(4, rotation="blanchard-quah").plot())
    assert_allclose(like_var.orth_irfs, theirs, atol=0.08)
    assert WARNING not in words(like_var.plot(orth=True))
    assert WARNING not in words(own.plot())
    assert WARNING not in words(var[0].irf(4).plot(orth=True))
