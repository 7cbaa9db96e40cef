"""A regression with ARMA errors, against SARIMAX and the model of its own errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from statsmodels.tsa.api import SARIMAX

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.resampling import rebuild
from statsmodels_svarma.distributions import SkewT

from ..helpers import numerical_gradient
from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BETA, SLOPES = np.array([2.0, -1.0]), ["beta.u.y", "beta.v.y"]
ROWS = 600
X = pd.DataFrame(
    SVARMAProcess([np.diag([0.8, 0.0])], [np.eye(2)]).simulate(ROWS + 10, 0) + 3,
    pd.period_range("1970-01", periods=ROWS + 10, freq="M"),
    ["u", "v"],
)
X, AHEAD = X[:ROWS], X[ROWS:]
ERRORS = SVARMAProcess([0.6], [1.0, 2.0], SkewT(0.7, 8), 1.0).simulate(ROWS, 1)
Y = (X @ BETA + ERRORS.ravel()).rename("y")


def model_of(y=Y, x=X, **options):
    return papers_model(y, x, **{"dist": "skewt", "arma_errors": True, **options})


@pytest.fixture(scope="module")
def results():
    return model_of().fit(regime_by="likelihood")


@pytest.mark.parametrize(("p", "q", "trend"), [(1, 1, "c"), (2, 0, "ct"), (2, 1, "n")])
def test_normal_shocks_give_sarimax(p, q, trend):
    y, x = (Y - Y.mean(), X - X.mean()) if trend == "n" else (Y, X)
    ours = model_of(y, x, order=(p, q), trend=trend, dist="normal").fit()
    theirs = SARIMAX(y, x, order=(p, 0, q), trend=trend)
    k = len(ours.model.spec.trend_powers)
    order = [*range(k), k + p + q, k + p + q + 1, *range(k, k + p + q), -1]
    values = ours.params.to_numpy()[order]
    values[-1] **= 2
    fitted = theirs.fit(values, disp=False, cov_type="approx")
    errors = ours.bse.to_numpy()[order]
    assert (np.abs(values - fitted.params)[:-1] < 0.25 * errors[:-1]).all()
    assert_allclose(errors[:-1], fitted.bse[:-1], rtol=0.04)
    if trend != "ct":  # SARIMAX's drift counts time from another row
        same, ahead = theirs.smooth(values), ours.get_forecast(10, exog=AHEAD)
        expected = same.get_forecast(10, exog=AHEAD)
        assert_allclose(ahead.predicted_mean, expected.predicted_mean, atol=1e-8)
        assert_allclose(ahead.se_mean, expected.se_mean, atol=1e-6)
        assert_allclose(ours.resid[-100:], same.resid[-100:], atol=1e-8)
        inside = ours.predict(500, 520, dynamic=True)
        assert_allclose(inside, same.predict(500, 520, dynamic=True), atol=1e-8)


def test_the_likelihood_is_that_of_the_errors(results):
    errors = (Y - X @ results.params[SLOPES].to_numpy()).rename("y")
    plain = papers_model(errors, dist="skewt").smooth(results.params.drop(SLOPES))
    assert_allclose([results.llf, results.llf_exact], [plain.llf, plain.llf_exact])
    assert_allclose(results.shocks, plain.shocks, atol=1e-9)
    effect = (AHEAD @ results.params[SLOPES].to_numpy()).to_numpy()
    assert_allclose(results.forecast(10, exog=AHEAD), plain.forecast(10) + effect)
    draws = results.simulate(10, anchor="end", exog=AHEAD, rng=0)
    assert_allclose(draws, plain.simulate(10, anchor="end", rng=0) + effect)
    effect = (Y - errors).to_numpy()[:30]
    assert_allclose(
        results.simulate(30, rng=0), plain.simulate(30, rng=0) + effect, 1e-5
    )
    at = results.params.to_numpy() * 1.02
    expected = numerical_gradient(results.model.loglike, at)
    assert_allclose(results.model.score(at), expected, rtol=1e-5)


def test_each_regime_is_at_its_maximum():
    results = model_of().fit(penalty=0, regime_by="likelihood")
    assert results.n_inside == 1
    model = results.model
    for each in (results, results.regime(0)):
        scales = each.bse.to_numpy()
        found = optimize.minimize(
            lambda step, at=each.params.values, by=scales: (
                -model.loglike(at + by * step)
            ),
            np.zeros(len(scales)),
        )
        assert -found.fun - each.llf < 1e-4
        assert each.mle_retvals["converged"]
    exact = np.sqrt(np.diag(np.linalg.inv(model.information(results.params))))
    assert_allclose(results.bse, exact, rtol=1e-4)
    assert_allclose(model.smooth(results.params).bse, results.bse, rtol=1e-3)


def test_the_bootstrap_has_the_same_form(results):
    state = results._state
    shocks = state.smoothed.shocks
    again = rebuild(state.sample, state.parts, shocks)
    assert again.arma_errors
    assert_allclose(again.endog[:, 0], Y)
    history = results.historical_decomposition()
    assert_allclose(
        history.baseline + history.contributions.sum(axis=2), history.actual
    )
    draws = results.bootstrap(60, 0, burn=20)
    error = results.bse["L1.y.y"]
    assert draws.n_failed == 0
    assert abs(draws.ar.mean() - results.params["L1.y.y"]) < error / 2
    assert_allclose(draws.ar.std(), error, rtol=0.3)


def test_new_rows_and_saving(results):
    old = pickle.loads(
        pickle.dumps(model_of(Y[:550], X[:550]).fit(regime_by="likelihood"))
    )
    whole, later = old.append(Y[550:], X[550:]), old.extend(Y[550:], X[550:])
    given = results.model.smooth(old.params)
    for each in (whole, later, old.apply(Y, X)):
        assert_allclose(each.forecast(10, exog=AHEAD), given.forecast(10, exog=AHEAD))
    assert_allclose([whole.llf, old.llf + later.llf], given.llf)
    assert_allclose(old.append(Y[550:], X[550:], refit=True).llf, results.llf)
    assert "ARMA errors" in str(old.summary())


def test_restrictions(results):
    fixed = results.model.fit_constrained(
        {"beta.u.y": 2.1}, n_starts=2, regime_by="likelihood"
    )
    plain = model_of((Y - 2.1 * X["u"]).rename("y"), X[["v"]]).fit(
        regime_by="likelihood"
    )
    assert fixed.restrictions == {"beta.u.y": 2.1}
    assert_allclose(fixed.params.drop("beta.u.y"), plain.params, rtol=1e-3)
    for null in ({"beta.u.y": 2.1}, {"L1.y.y": 0.55}):
        wald, ratio = (results.test_restrictions(null, each) for each in ("wald", "lr"))
        assert_allclose(wald.statistic, ratio.statistic, rtol=0.15)


def test_units_and_means_do_not_matter(results):
    moved = model_of(Y + 1e4, (X + 1e4) * [1e-6, 1e6]).fit(regime_by="likelihood")
    assert_allclose(moved.llf, results.llf)
    assert_allclose(moved.params[SLOPES] * [1e-6, 1e6], results.params[SLOPES], 1e-4)
    assert_allclose(moved.bse[SLOPES] * [1e-6, 1e6], results.bse[SLOPES], 1e-3)


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({"dist": "auto"}, "ml"),
        ({"dist": "laplace"}, "ml"),
        ({"volatility": "garch"}, "ml"),
        ({"likelihood": "exact"}, "ml"),
        ({}, "gmm"),
        ({}, "smm"),
        ({}, "smd"),
    ],
)
def test_other_models_and_methods(options, method):
    found = model_of(**options).fit(method, regime_by="likelihood")
    assert found.mle_retvals["converged"]
    names = [*SLOPES, "L1.y.y"]
    assert (abs(found.params[names] - [*BETA, 0.6]) < 3 * found.bse[names]).all()
    assert (found.bse[names] < 0.15).all()
    if method == "smm":
        value = found.params["L1.y.y"]
        saved = pickle.loads(pickle.dumps(found))
        assert saved.test_distance("L1.y.y", value).statistic < 1e-3


def test_without_ar_lags_nothing_changes():
    fits = [
        model_of(order=(0, 1), arma_errors=flag).fit(regime_by="likelihood")
        for flag in (True, False)
    ]
    assert_array_equal(fits[0].params, fits[1].params)


def test_refusals(results):
    with pytest.raises(ValueError, match="for one series"):
        papers_model(X, Y, arma_errors=True)
    with pytest.raises(ValueError, match="there is none"):
        model_of(x=None)
    with pytest.raises(ValueError, match="arma_errors must be"):
        model_of(arma_errors="yes")
    for call in (results.posterior, results.model.posterior, results.model.first_stage):
        with pytest.raises(ValueError, match="not offered with arma_errors"):
            call()
