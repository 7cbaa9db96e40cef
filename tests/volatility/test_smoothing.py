"""The shocks at the sample's ends under volatility, against dense Gaussian algebra."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers

from ..designs import process
from ..papers import papers_model

ROWS = 24
DATED = [
    Breaks(12, scales=[[1, 2], [3, 0.5]]),
    Outliers([0, ROWS - 2], factor=[30, 20]),
]
SECOND_ORDER = np.random.default_rng(3).standard_normal((3, 2, 2))
POLYNOMIALS = {
    "invertible": process((0.8, 0.5)).structural_ma,
    "mixed": process((2.0, 0.5)).structural_ma,
    "on the circle": process((1.0, -3.0)).structural_ma,
    "second order": SECOND_ORDER * [[1e-3], [1e3]],
    "no lags": SECOND_ORDER[:1],
}


def dated_scales(first, stop):
    rows = np.arange(first, stop)
    factors = np.select([rows == 0, rows == ROWS - 2], [30, 20], 1)
    return np.where(rows[:, None] < 12, [1, 2], [3, 0.5]) * factors[:, None]


def at(truth, values):
    return papers_model(values, order=truth.order).smooth(truth, "none")


class Dense:
    """The joint normal distribution of all shocks and of the rows that they make."""

    def __init__(self, ma, scales):
        self.q, self.n = len(ma) - 1, ma.shape[1]
        rows = len(scales) - self.q
        loadings = sum(
            np.kron(np.eye(rows, rows + self.q, self.q - lag), b)
            for lag, b in enumerate(ma)
        )
        self.rows, self.shocks = loadings * scales.ravel(), np.diag(scales.ravel())

    def given(self, targets, values):
        """Return the means and covariances of targets; NaN values are not seen."""
        seen = np.flatnonzero(~np.isnan(values.ravel()))
        units = np.linalg.norm(self.rows[seen], axis=1)
        known = self.rows[seen] / units[:, None]
        inverse = np.linalg.pinv(known)
        errors = targets - targets @ inverse @ known
        errors = errors.reshape(-1, self.n, errors.shape[1])
        mean = targets @ inverse @ (values.ravel()[seen] / units)
        return mean.reshape(-1, self.n), errors @ errors.swapaxes(1, 2)

    def forecast(self, values, first, stop):
        return self.given(self.rows[self.n * first : self.n * stop], values)


@pytest.fixture(params=POLYNOMIALS, scope="module")
def dated(request):
    truth = SVARMAProcess(None, POLYNOMIALS[request.param], volatility=DATED)
    values = truth.simulate(ROWS, 0)
    dense = Dense(truth.structural_ma, dated_scales(-truth.order[1], ROWS + 4))
    return at(truth, values), values, dense


def test_shocks_at_both_ends_are_their_conditional_means(dated):
    results, values, dense = dated
    expected = dense.given(dense.shocks, values)[0][dense.q :][:ROWS]
    assert_allclose(results.shocks, expected, atol=1e-7)
    assert_allclose(results.standardized_shocks * dated_scales(0, ROWS), results.shocks)


def test_one_step_predictions_are_conditional_means(dated):
    results, values, dense = dated
    steps = [dense.forecast(values[:t], t, t + 1) for t in range(ROWS)]
    means, covariances = map(np.concatenate, zip(*steps, strict=True))
    assert_allclose(results.fittedvalues, means, rtol=1e-6, atol=1e-9)
    assert_allclose(results.resid, values - means, rtol=1e-6)
    assert_allclose(results.get_prediction().var_pred_mean, covariances, rtol=1e-6)


@pytest.mark.parametrize("origin", [0, 1, 13, ROWS - 1, ROWS])
def test_forecasts_are_conditional_means(dated, origin):
    results, values, dense = dated
    mean, cov = dense.forecast(values[:origin], origin, ROWS + 4)
    found = results.get_prediction(origin, ROWS + 3, dynamic=True)
    assert_allclose(found.predicted_mean, mean, rtol=1e-6, atol=1e-7)
    assert_allclose(found.var_pred_mean, cov, rtol=1e-6)


def test_conditional_forecasts_are_conditional_means(dated):
    results, values, dense = dated
    later = np.full((4, 2), np.nan)
    later[0, 0], later[2, 1] = values[5]
    mean, cov = dense.forecast(np.vstack([values, later]), ROWS, ROWS + 4)
    conditions = dict(zip(results.model.endog_names, later.T, strict=True))
    found = results.get_forecast(4, conditions=conditions)
    assert_allclose(found.predicted_mean, mean, rtol=1e-6, atol=1e-7)
    errors = np.sqrt(cov.diagonal(axis1=1, axis2=2))
    assert_allclose(found.se_mean, errors, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("method", ["append", "extend"])
def test_new_rows_continue_the_scaled_smoother(method):
    truth = SVARMAProcess(None, POLYNOMIALS["mixed"], volatility=DATED)
    values = truth.simulate(ROWS + 3, 1)
    dense = Dense(truth.structural_ma, dated_scales(-1, ROWS + 4))
    moved = getattr(at(truth, values[:ROWS]), method)(values[ROWS:])
    shocks = dense.given(dense.shocks, values)[0][-4:-1]
    assert_allclose(moved.shocks[-3:], shocks, atol=1e-7)
    assert_allclose(moved.forecast(1), dense.forecast(values, ROWS + 3, ROWS + 4)[0])
    last = dense.forecast(values[:-1], ROWS + 2, ROWS + 3)[0]
    assert_allclose(moved.fittedvalues[-1:], last)


def test_garch_shocks_and_their_scales_agree():
    garch = GARCH(common=False, arch=0.3, garch=0.6, scale=[0.3, 3.0])
    truth = SVARMAProcess(None, POLYNOMIALS["mixed"], StudentT(5), volatility=garch)
    values = truth.simulate(60, 2)
    results = at(truth, values)
    scales, z = results.volatility, results.standardized_shocks
    h = (scales / [0.3, 3.0]) ** 2
    news = 1.3 * z**2 / (1 + z**2 / 9)
    assert_allclose(h[1:], (0.1 + h * (0.6 + 0.3 * news))[:-1])
    dense = Dense(truth.structural_ma, np.vstack([[0.3, 3.0], scales, [1, 1]]))
    assert_allclose(results.shocks, dense.given(dense.shocks, values)[0][1:-1], 1e-6)
    assert_allclose(results.forecast(1), dense.forecast(values, 60, 61)[0], 1e-6)


@pytest.mark.parametrize("ma", [[1.0, 2.0], [0.2, 1.0], [1.0, -0.5]])
@pytest.mark.parametrize(
    "large", [{}, {12: -20}, {13: 20}, {14: 8}, {12: 15, 13: -25}, {1: 20}]
)
def test_undated_outliers_give_the_mean_over_their_dates(ma, large):
    """The reference tries every set of up to three dates among the 15 shocks."""
    truth = SVARMAProcess(None, ma, volatility=Outliers(probability=0.01, factor=20))
    shocks = np.random.default_rng(0).standard_normal(15)
    shocks[list(large)] = list(large.values())
    values = np.convolve(shocks, ma, "valid")[:, None]
    logs, paths, moments, flags = [], [], [], []
    for dates in (each for k in range(4) for each in combinations(range(15), k)):
        flags.append(np.isin(np.arange(16), dates))
        dense = Dense(truth.structural_ma, np.where(flags[-1], 20.0, 1.0)[:, None])
        cov = dense.rows[:14] @ dense.rows[:14].T
        prior = len(dates) * special.logit(0.01)
        logs.append(stats.multivariate_normal.logpdf(values[:, 0], cov=cov) + prior)
        paths.append(dense.given(dense.shocks, values)[0][1:-1, 0])
        moments.append([each.item() for each in dense.forecast(values, 14, 15)])
    shares, (means, variances) = special.softmax(logs), np.transpose(moments)
    mean = shares @ means
    later = ma[0] ** 2 * 0.01 * (20**2 - 1)  # the next date may be an outlier too
    error = np.sqrt(shares @ (variances + (means - mean) ** 2))

    results = at(truth, values)
    assert_allclose(results.shocks[:, 0], shares @ paths, atol=0.1)
    assert_allclose(results.outlier_probability, (shares @ flags)[1:-1], atol=0.03)
    found = results.get_forecast(1)
    assert found.predicted_mean.item() == pytest.approx(mean, abs=0.03 * error)
    assert np.sqrt(found.se_mean.item() ** 2 - later) == pytest.approx(error, rel=0.03)


def test_one_step_predictions_use_no_later_row():
    volatility = ["garch", "outliers", Breaks(12)]
    truth = SVARMAProcess(None, POLYNOMIALS["mixed"], volatility=volatility)
    values = truth.simulate(40, 0)
    changed = values.copy()
    changed[30:] *= 30
    one, other = (at(truth, each).fittedvalues[:31] for each in (values, changed))
    assert_allclose(one, other)


def late_outlier():
    shocks = np.random.default_rng(0).standard_normal(121)
    shocks[-2] = -20.0
    return np.convolve(shocks, [1.0, 2.0], "valid")[:, None], shocks


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_posterior_draws_the_last_shock_from_its_conditional_distribution():
    values, _ = late_outlier()
    model = papers_model(
        values, order=(0, 1), trend="n", dist="normal", volatility=Outliers(118)
    )
    state = model.posterior(300, effort=0.5, disp=False)._state
    scores = []
    for theta, shocks in zip(state.draws.theta, state.draws.shocks, strict=True):
        parts, scales = state.spec.split(theta), np.ones((31, 1))
        scales[-2] = parts.shapes[-1]
        dense = Dense(parts.ma, scales)  # earlier rows say nothing about the last shock
        mean, cov = dense.given(dense.shocks[-1:], values[-30:])
        scores.append((shocks[-1] - mean).item() / np.sqrt(cov.item()))
    assert abs(np.mean(scores)) < 0.25
    assert np.std(scores) == pytest.approx(1, abs=0.2)
    assert abs(state.draws.shocks[:, -1]).mean() < 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("volatility", [Outliers(118), "outliers"], ids=str)
def test_a_late_outlier_does_not_distort_a_fit(volatility):
    values, shocks = late_outlier()
    options = {"order": (0, 1), "dist": "normal"}
    model = papers_model(values, volatility=volatility, **options)
    results = model.fit(n_starts=2, regime_by="likelihood")
    assert "exact_used" in [note.code for note in results.notes]
    assert_allclose(abs(results.structural_ma.ravel()), [1, 2], atol=0.3)
    assert_allclose(results.forecast(1), 2 * shocks[-1], atol=2)
    assert results.model.likelihood == "exact"
    assert_allclose(results.historical_decomposition().shocks, results.shocks)
    assert results.model.loglike(results.params) == pytest.approx(results.llf, abs=0.05)
    inner = papers_model(values[:-10], volatility="outliers", **options)
    assert inner.fit(n_starts=2, regime_by="likelihood").model.likelihood == "smoothed"
