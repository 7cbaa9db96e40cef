"""Forecast densities against quadrature, and the posterior's against its own paths."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, special, stats
from statsmodels.tools.sm_exceptions import PrecisionWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, SkewT, StudentT
from statsmodels_svarma.volatility import GARCH

from ..papers import papers_model
from .test_forecasts import AR, DATA, MA, X, at_values, given

LAW = GaussianMixture(0.15, 2, 0.5)


def on_a_grid(y, ma, laws, points):
    """Return all paths of shocks on a grid that give an MA(1), and their weights."""
    k = sum(np.kron(np.eye(len(y), len(y) + 1, 1 - j), b) for j, b in enumerate(ma))
    axes = np.meshgrid(*[np.linspace(-9, 9, points)] * len(laws))
    moves = np.column_stack([axis.ravel() for axis in axes]) @ linalg.null_space(k).T
    paths = (np.linalg.pinv(k) @ y.ravel() + moves).reshape(len(moves), -1, len(laws))
    logs = sum(law.logpdf(paths[:, :, j]).sum(axis=1) for j, law in enumerate(laws))
    return paths, special.softmax(logs)


@pytest.mark.parametrize("law", [LAW, GaussianMixture(0.5, 0.9, 0.4), SkewT(0.5, 4)])
@pytest.mark.parametrize("theta", [0.5, 1.0, 2.0, -8.0])
def test_one_series_against_quadrature(law, theta):
    process = SVARMAProcess(None, [1.0, theta], law)
    for seed in range(3):
        y = process.simulate(40, seed).ravel()
        found = given(y, process).forecast_density(2, 20_000, seed)
        paths, weights = on_a_grid(y, process.structural_ma, [law], 3001)
        effects = theta * paths[:, -1, 0]
        assert_allclose(found.mean, [weights @ effects, 0], atol=0.004 * abs(theta))
        levels = [0.02, 0.2, 0.5, 0.8, 0.98]
        reached = [weights @ law.cdf(x - effects) for x in found.quantile(levels)[:, 0]]
        assert_allclose(reached, levels, atol=0.012)


def test_two_series_in_every_regime_against_quadrature():
    for process in SVARMAProcess(
        None, MA, [LAW, SkewT(0.5, 6)]
    ).basic_representations():
        y, ma = process.simulate(15, 0), process.structural_ma
        found = given(y, process).forecast_density(1, 20_000)
        paths, weights = on_a_grid(y, ma, process.distributions, 241)
        effects = paths[:, -1] @ ma[1].T
        assert_allclose(found.mean[0], weights @ effects, atol=0.01)
        cov = np.cov(effects.T, aweights=weights, ddof=0) + ma[0] @ ma[0].T
        assert_allclose(np.cov(found.draws[:, 0].T), cov, rtol=0.05, atol=0.03)


def test_each_path_has_the_volatility_of_its_own_last_shocks():
    a, b, law = 0.4, 0.5, StudentT(30)
    garch = GARCH(common=False, robust=False, arch=a, garch=b)
    process = SVARMAProcess(None, [1.0, 1.5], law, volatility=garch)
    y = process.simulate(30, 4)
    results = papers_model(y, order=(0, 1), volatility=garch).smooth(process, "none")
    paths, h, logs = on_a_grid(y, process.structural_ma, [law], 3001)[0][:, :, 0], 1, 0
    for shock in paths.T:
        logs += law.logpdf(shock / np.sqrt(h)) - np.log(h) / 2
        h = 1 - a - b + b * h + a * shock**2
    weights, effects = special.softmax(logs), 1.5 * paths[:, -1]
    found = results.forecast_density(1, 40_000)
    assert_allclose(found.mean[0], weights @ effects, atol=0.005)
    levels = [0.01, 0.1, 0.5, 0.9, 0.99]
    quantiles = found.quantile(levels).ravel()
    reached = [weights @ law.cdf((x - effects) / np.sqrt(h)) for x in quantiles]
    assert_allclose(special.ndtri(reached), special.ndtri(levels), atol=0.05)


@pytest.mark.parametrize("order", [(2, 1), (2, 0), (0, 1)])
def test_normal_shocks_give_the_linear_forecast(order):
    results = given(DATA, SVARMAProcess(AR[: order[0]], MA[: order[1] + 1]))
    found, linear = results.forecast_density(4, 50_000), results.get_forecast(4)
    pd.testing.assert_frame_equal(found.mean, linear.predicted_mean)
    assert_allclose(found.draws.std(axis=0), linear.se_mean, rtol=0.015)
    assert_allclose(found.quantile([0.05, 0.95]), linear.conf_int(0.1), atol=0.1)


@pytest.mark.slow
def test_the_mean_beats_the_linear_forecast():
    process = SVARMAProcess(None, [1.0, 2.0], LAW)
    shocks = LAW.rvs((150, 25), 0)
    errors = []
    for eta in shocks:
        results = given(eta[1:] + 2 * eta[:-1], process)
        means = results.forecast_density(1, 1).mean.item(), results.forecast().item()
        errors.append(np.subtract(means, 2 * eta[-1]))
    best, linear = 1 + np.square(errors).mean(axis=0)  # the new shock adds 1 to each
    assert 0.7 < best / linear < 0.95


def test_regressors_extended_results_seeds_and_plots():
    model = papers_model(DATA, X, (2, 1), "ct", n_inside=1)
    results, exog = at_values(model), np.ones((3, 2))
    found = results.forecast_density("2010Q3", 500, exog=exog)
    assert found.draws.shape == (500, 3, 2)
    moved = results.forecast_density(3, 500, exog=2 * exog)
    gap = results.forecast(3, exog=2 * exog) - results.forecast(3, exog=exog)
    assert_allclose(moved.draws - found.draws, np.tile(gap, (500, 1, 1)), atol=1e-10)
    other = results.forecast_density(3, 50, 1, exog=exog)
    assert_allclose(other.mean, found.mean)
    assert not np.isin(other.draws, found.draws).any()
    extended = given(DATA[:70]).extend(DATA[70:]).forecast_density(3)
    assert_allclose(extended.draws, given().forecast_density(3).draws)
    figure, axes = plt.subplots(2)
    assert pickle.loads(pickle.dumps(found)).plot(axes=axes) is figure
    assert_allclose(axes[1].lines[1].get_ydata()[1:], found.quantile(0.5)["b"])


def test_an_estimator_without_densities_says_that_it_is_linear():
    y = SVARMAProcess(None, [1.0, 2.0], LAW).simulate(1500, 0).ravel()
    results = SVARMANonGaussian(y, order=(0, 1)).fit(method="cumulant")
    found = results.forecast_density(2, 20_000)
    assert results.n_inside == 1
    assert "linear forecast" in found.notes[0]
    assert_allclose(found.mean, results.forecast(2))
    assert_allclose(
        found.draws[:, :, 0].std(axis=0), results.get_forecast(2).se_mean, rtol=0.03
    )


def test_bad_arguments_and_results_without_data():
    results = given()
    for options in {"steps": 0}, {"draws": 0}, {"rng": "a"}, {"exog": [1.0]}:
        with pytest.raises(ValueError, match=next(iter(options))):
            results.forecast_density(**options)
    with pytest.raises(ValueError, match="too large"):
        results.forecast_density(10_000, 100_000)
    for q in 5, [], [0.5, 0]:
        with pytest.raises(ValueError, match="q "):
            results.forecast_density().quantile(q)
    table = results.invertibility([0, 3])
    assert_array_equal(table.loc[3], results.process.invertibility(3))
    results.remove_data()
    assert results.invertibility().equals(table.loc[0])
    assert results.leads_to_reveal().index.tolist() == ["shock1", "shock2"]
    with pytest.raises(ValueError, match="data"):
        results.forecast_density()
    with pytest.raises(ValueError, match="data"):
        results.get_forecast(conditions={"a": [1]})


@pytest.fixture(scope="module")
def posterior():
    """Few rows, so that a condition says something of the parameters."""
    y = SVARMAProcess([0.5], [1.0, 2.0]).simulate(20, 3).ravel()
    model = papers_model(y, order=(1, 1), dist="normal", volatility="constant")
    return model.posterior(1000, disp=False)


def test_a_posterior_condition_selects_among_its_own_paths(posterior):
    paths = posterior.forecast_density(4, 1_000_000).draws[:, :, 0]
    value = np.quantile(paths[:, 1], 0.98)
    near = paths[np.abs(paths[:, 1] - value) < 0.15]
    found = posterior.get_forecast(4, conditions={"y": [np.nan, value]})
    assert_allclose(found.predicted_mean, near.mean(axis=0), atol=0.15)
    free, limits = [0, 2, 3], np.quantile(near, [0.1, 0.9], axis=0).T
    assert_allclose(found.conf_int(0.2)[free], limits[free], atol=0.3)
    assert_array_equal(found.conf_int()[1], value)
    assert 0.02 < found.plausibility < 0.1
    assert len(found.plot().axes) == 1


@pytest.mark.parametrize("call", ["forecast", "get_forecast", "forecast_density"])
def test_every_call_warns_if_conditions_leave_few_draws(posterior, call):
    # One draw gets all the weight, and resampling may have left a copy of it.
    with pytest.warns(PrecisionWarning, match="rests on about [12] of"):
        getattr(posterior, call)(2, conditions={"y": [60, -60]})


def test_a_posterior_shock_adds_its_mean_response(posterior):
    gap = posterior.forecast(3, conditions={"shock1": [2.0]}) - posterior.forecast(3)
    assert_allclose(gap, 2 * posterior.irf(2).draws.mean(axis=0)[:, 0, 0], atol=1e-9)


def test_a_posterior_invertibility_is_each_draws_squared_root(posterior):
    impact, later = posterior.irf(1).draws[:, :, 0, 0].T
    b1 = later - posterior.draws.iloc[:, 1].to_numpy() * impact
    shares = impact**2 / np.maximum(impact**2, b1**2)  # b1 is 0 at rank 0
    assert 0 < (shares < 1).mean() < 1
    assert_allclose(posterior.invertibility(), np.median(shares))
    limits = posterior.invertibility_bands(signif=0.2)
    assert_allclose(np.ravel(limits), stats.scoreatpercentile(shares, [10, 90]))
    assert posterior.regime(0).leads_to_reveal() == 0
    assert posterior.regime(1).leads_to_reveal(0.99) >= 2
