"""The likelihood of incomplete data, and what it says about the missing values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tsa.statespace.varmax import VARMAX

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._estimators import driver
from statsmodels_svarma._estimators.ml.missing import integrated
from statsmodels_svarma._estimators.ml.problem import Problem
from statsmodels_svarma._estimators.ml.search import Point
from statsmodels_svarma._estimators.ml.shapes import at_bound
from statsmodels_svarma.distributions import Normal, StudentT

from ..helpers import numerical_gradient
from .samples import NORMAL, dense, early_prior, model_of, simulated, with_holes


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
@pytest.mark.parametrize("share", [0.05, 0.35])
def test_a_moving_average_is_that_of_varmax(share):
    data = with_holes(simulated(120), share)
    data.iloc[:15, 0] = np.nan
    results = model_of(data, (0, 1)).fit()
    root = np.linalg.cholesky(results.sigma_u)[np.tril_indices(2)]
    params = np.append(results.params[:6], root)
    other = VARMAX(data, order=(0, 1), tolerance=0)
    smoothed = other.smooth(params, cov_type="none")
    assert_allclose(results.llf, smoothed.llf, atol=1e-6)
    assert_allclose(other.score(params), 0, atol=1e-3)
    values = smoothed.get_prediction(information_set="smoothed")
    assert_allclose(results.imputed, values.predicted_mean, atol=1e-6)
    variances = np.diagonal(values.var_pred_mean, axis1=1, axis2=2)
    assert_allclose(results.imputed_stderr**2, variances, atol=1e-6)
    assert_allclose(results.fittedvalues, smoothed.fittedvalues, atol=1e-6)
    assert_allclose(results.resid, smoothed.resid, atol=1e-6)
    own = results.get_prediction(0, 122).conf_int()
    assert_allclose(own, smoothed.get_prediction(0, 122).conf_int(), atol=1e-6)


def test_lags_and_a_ragged_end_against_dense_algebra():
    data = with_holes(simulated(50), 0.3)
    results = model_of(data).smooth(NORMAL, cov_type="none")
    llf, means, cov = dense(data, ahead=3)
    errors = np.sqrt(cov.diagonal().clip(0)).reshape(-1, 2)
    assert_allclose(results.llf, llf, atol=1e-8)
    assert_allclose(results.imputed, means[:-3], atol=1e-8)
    assert_allclose(results.imputed_stderr, errors[:-3], atol=1e-5)
    forecast = results.get_forecast(3)
    assert_allclose(forecast.predicted_mean, means[-3:], atol=1e-8)
    assert_allclose(forecast.se_mean, errors[-3:], atol=1e-8)


def test_the_first_rows_of_a_smooth_series_against_dense_algebra():
    data = simulated(60).cumsum()
    data.iloc[[0, 1], 0] = data.iloc[1, 1] = np.nan
    ar = np.array([np.eye(2), [[0.2, 0.1], [0, 0.3]], [[-0.3, 0], [-0.1, -0.4]]])
    process = SVARMAProcess(ar, 2 * np.eye(2)[None], [Normal()] * 2)
    results = model_of(data, (3, 0), trend="n").smooth(process, cov_type="none")
    gone, prior = data.isna().to_numpy(), early_prior(data, 3)

    def errors(values):
        y = data.to_numpy().copy()
        y[gone] = values
        return (y[3:] - sum(y[2 - i : -1 - i] @ ar[i].T for i in range(3))).ravel()

    at_mean, slopes = errors(prior.mean), numerical_gradient(errors, prior.mean)
    cov = 4 * np.eye(len(slopes)) + slopes @ prior.cov @ slopes.T
    gain = prior.cov @ np.linalg.solve(cov, slopes).T
    assert_allclose(results.llf, stats.multivariate_normal(cov=cov).logpdf(at_mean))
    assert_allclose(results.imputed.values[gone], prior.mean - gain @ at_mean, 1e-5)
    variances = np.diag(prior.cov - gain @ slopes @ prior.cov)
    assert_allclose(results.imputed_stderr.values[gone] ** 2, variances, 1e-5)
    first = results.get_prediction().se_mean.iloc[0]
    assert_allclose(first**2, cov.diagonal()[:2], 1e-5)


def test_one_step_predictions_use_no_later_row():
    data = with_holes(simulated(50), 0.3)
    data.iloc[0] = 1.0
    found = model_of(data).smooth(NORMAL, cov_type="none").get_prediction()
    for row in 11, 30:
        _, means, cov = dense(data[:row], ahead=1)
        assert_allclose(found.predicted_mean.iloc[row - 1], means[-1], atol=1e-8)
        assert_allclose(found.se_mean.iloc[row - 1] ** 2, cov.diagonal()[-2:])


def test_fat_tails_against_quadrature():
    # In an AR(1), each isolated hole has an integral of its own.
    y = simulated(60)["a"].to_numpy() / 2
    holes, grid = np.arange(3, 58, 6), np.linspace(-25, 25, 5001)
    law = stats.t(4, scale=0.5**0.5)
    terms = law.logpdf(y[1:] - 0.7 * y[:-1])
    logs = law.logpdf(grid - 0.7 * y[holes - 1, None])
    logs += law.logpdf(y[holes + 1, None] - 0.7 * grid)
    llf = np.delete(terms, [*holes, *(holes - 1)]).sum()
    llf += special.logsumexp(logs, axis=1, b=0.01).sum()
    shares = special.softmax(logs, axis=1)
    means = shares @ grid
    errors = np.sqrt(shares @ grid**2 - means**2)
    y[holes] = np.nan
    process = SVARMAProcess([[[0.7]]], [[[1.0]]], [StudentT(4)])
    results = model_of(y, (1, 0), "t", trend="n").smooth(process, cov_type="none")
    assert abs(results.llf - llf) < 0.5
    assert_allclose((results.imputed[holes] - means) / errors, 0, atol=0.2)
    assert_allclose(results.imputed_stderr[holes], errors, rtol=0.2)


@pytest.mark.parametrize(
    ("dist", "volatility", "order"),
    [("normal", "constant", (2, 1)), ("t", "garch", (1, 2)), ("t", "constant", (0, 0))],
)
def test_the_gradient(dist, volatility, order):
    data = with_holes(simulated(60), 0.05) * [1.0, 100.0]
    data.iloc[:3, 0] = np.nan
    model = model_of(data, order, dist, volatility=volatility)._definition
    problem = Problem(model.filled, model.spec)
    x, objective = (
        problem.from_theta(driver.regression_start(model)),
        problem.objective(),
    )
    objective(x)
    x = x + 0.03 * np.random.default_rng(0).standard_normal(len(x))
    slopes = objective(x)[1].copy()
    expected = numerical_gradient(lambda at: np.array(objective(at)[0]), x)
    assert_allclose(slopes, expected, atol=1e-4)


def test_the_public_score():
    model = model_of(with_holes(simulated(60), 0.2))
    params = model.smooth(NORMAL, cov_type="none").params.to_numpy()
    expected = numerical_gradient(lambda at: np.array(model.loglike(at)), params)
    assert_allclose(model.score(params), expected, atol=1e-4)


def test_a_fit_maximises_the_integral_and_has_its_curvature():
    y = simulated(200)["a"].to_numpy().copy()
    holes, grid = np.arange(2, 198, 3), np.linspace(-40, 40, 801)
    y[holes] = np.nan

    def loglike(params):
        ar, size, df = params
        law = stats.t(df, scale=size * np.sqrt(1 - 2 / df))
        logs = law.logpdf(grid - ar * y[holes - 1, None])
        logs += law.logpdf(y[holes + 1, None] - ar * grid)
        whole = np.nansum(law.logpdf(y[1:] - ar * y[:-1]))
        return whole + special.logsumexp(logs, axis=1, b=0.1).sum()

    results = model_of(y, (1, 0), "t", trend="n").fit(regime_by="likelihood")
    score = numerical_gradient(loglike, results.params)
    slopes = lambda at: numerical_gradient(loglike, at, 1e-4)  # noqa: E731
    cov = np.linalg.inv(-numerical_gradient(slopes, results.params, 1e-4))
    assert score @ cov @ score < 0.1
    assert_allclose(results.bse, np.sqrt(cov.diagonal()), rtol=0.2)


def test_a_shape_leaves_the_bound_that_provisional_values_chose():
    model = model_of(with_holes(simulated(200), 0.1)["a"], (1, 0), "t")
    expected = model.fit(regime_by="likelihood")._state.fit.best.theta
    problem = Problem(model._definition.filled, model._definition.spec)
    provisional = problem.provisional()
    start = np.append(expected[:-1], 1e6)
    point = Point(problem.from_theta(start, margin=0.0), problem.default_inverse())
    optimum = point, provisional.objective(), True
    assert at_bound(problem.spec, problem.free_shapes(point.x)).all()
    found = integrated(problem, provisional, optimum, None, None)[1][0]
    assert_allclose(1 / problem.to_theta(found.x)[-1], 1 / expected[-1], atol=0.03)
