"""The recursive conditional forecast, against the dense projection."""

import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._topics.forecasts import predictions
from statsmodels_svarma._topics.forecasts.conditions import Conditions
from statsmodels_svarma._topics.forecasts.linear import (
    RecentShocks,
    paths,
    recent_shocks,
)
from statsmodels_svarma._topics.forecasts.scenarios import Scenario
from statsmodels_svarma.distributions import StudentT

from ..papers import papers_model


def dense(ar, ma, lags, recent, forcing, scales, conditions, drawn):
    """Return the paths, the first's shocks, the covariances and the log density."""
    (steps, n), q = forcing.shape, len(ma) - 1
    held, given = (~np.isnan(each) for each in conditions)
    root, free = recent.root, np.flatnonzero(~given)
    known = root.shape[2]
    basis = np.zeros((q + steps, n, known + len(free)))
    basis[:q, :, :known] = root
    basis[q + free // n, free % n, known + np.arange(len(free))] = scales.flat[free]
    effects = paths(ar, ma, 0 * lags, basis, 0 * forcing)
    shocks = drawn.copy()
    shocks[q:][given] = conditions.shocks[given][:, None]
    gaps = conditions.variables[:, :, None] - paths(ar, ma, lags, shocks, forcing)
    inverse = np.linalg.pinv(effects[held])
    moves = inverse @ gaps[held]
    shocks += basis @ moves
    left = effects - effects @ inverse @ effects[held]
    volume = np.linalg.slogdet(effects[held] @ effects[held].T)[1]
    return (
        paths(ar, ma, lags, shocks, forcing),
        shocks[q:, :, 0],
        left @ left.swapaxes(1, 2),
        -(moves[:, 0] @ moves[:, 0] + volume) / 2,
    )


@pytest.mark.parametrize("n, p, q", list(product([1, 2, 3], [0, 1, 3], [0, 1, 2])))
@pytest.mark.parametrize("reach", [1, 4, 30])
def test_against_the_dense_projection(n, p, q, reach):
    rng, steps = np.random.default_rng([n, p, q, reach]), 30
    units = 10.0 ** rng.integers(-1, 2, (n, 1))
    ar = rng.normal(size=(p, n, n)) * 0.25 * units / units.T
    ma = rng.normal(size=(q + 1, n, n)) * units
    recent = RecentShocks(rng.normal(size=(q, n)), rng.normal(size=(q, n, 1, n)))
    wanted = Conditions(*np.full((2, steps, n), np.nan))
    for t in range(reach):
        held, given = rng.integers(t == reach - 1, n + 1), rng.integers(n + 1)
        wanted.variables[t, rng.permutation(n)[:held]] = rng.normal(size=held)
        wanted.shocks[t, rng.permutation(n)[: min(given, n - held)]] = rng.normal()
    lags, forcing = rng.normal(size=(p, n)), rng.normal(size=(steps, n))
    model = ar, ma, lags, recent, forcing, rng.uniform(0.5, 2, (steps, n)), wanted
    drawn = rng.normal(size=(q + steps, n, 3))
    found = Scenario(*model, drawn)
    own = found.paths, found.shocks, found.covariances(), found.log_density
    for ours, theirs in zip(own, dense(*model, drawn), strict=True):
        assert_allclose(ours, theirs, atol=1e-7 * (1 + np.abs(theirs).max()))


def at_truth(ar, ma, dist):
    process = SVARMAProcess(ar, ma, StudentT(5) if dist == "t" else None)
    data = pd.DataFrame(process.simulate(80, rng=0), columns=["a", "b"])
    return papers_model(
        data, order=process.order, dist=dist, volatility="constant"
    ).smooth(process, "none")


def test_memory_is_linear_in_the_horizon():
    results = at_truth(
        [[[0.5, 0.1], [-0.2, 0.4]]], [np.eye(2), [[1.8, 0.2], [0, 0.4]]], "normal"
    )

    def peak(steps):
        tracemalloc.start()
        found = results.get_forecast(steps, conditions={"a": np.ones(steps)})
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, found.summary_frame("b").to_numpy()

    (small, short), (large, long) = peak(500), peak(5000)
    assert large < 12 * small
    assert_allclose(long[:250], short[:250], atol=1e-9)
    assert_allclose(long[-250:], short[-250:], atol=1e-9)


@pytest.mark.parametrize("free_steps", [0, 3])
def test_a_path_that_needs_ever_larger_shocks(free_steps):
    """The shock moves b by 0.25 at once and by -1 a step later."""
    ar, impact = np.array([[0.0, 0.5], [-1.0, 0.0]]), np.array([[1, 0.5], [0.25, 1]])
    results = at_truth([ar], [impact], "t")

    def scenario(steps):
        # Any free steps end in a row that is given whole, so they leave nothing open.
        first = {"a": [np.nan] * (free_steps - 1) + [0.0]} if free_steps else {}
        zeros = [np.nan] * free_steps + [0.0] * (steps - free_steps)
        conditions = {"b": np.ones(steps), "shock2": zeros, **first}
        return results.get_forecast(steps, conditions=conditions)

    with pytest.warns(ValueWarning, match="Leave more shocks free"):
        found = scenario(60)
    assert any("standard deviations" in note for note in found.notes)
    y, shocks = found.predicted_mean.to_numpy(), found.shocks["shock1"].to_numpy()
    for t in range(max(free_steps, 1), 60):
        assert_allclose(shocks[t], (1 - ar[1] @ y[t - 1]) / impact[1, 0])
    assert_allclose(y[-1, 0] / y[-2, 0], 4)
    with pytest.raises(ValueError, match="overflow"):
        scenario(1000)


@pytest.mark.filterwarnings("ignore:Few draws")
def test_a_long_scenario_of_a_posterior_has_fewer_paths(monkeypatch):
    y = SVARMAProcess([0.5], [1.0, 2.0]).simulate(60, 3)
    model = papers_model(y, order=(1, 1), dist="normal", volatility="constant")
    posterior = model.posterior(20, effort=0.25)
    path = np.tile([1.0, np.nan], 200)
    whole = posterior.get_forecast(400, conditions=path)
    monkeypatch.setattr(predictions, "_MOST_VALUES", 1_000_000)
    tracemalloc.start()
    fewer = posterior.get_forecast(400, conditions=path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000 * 400
    assert_allclose(fewer.se_mean, whole.se_mean, rtol=0.25)
    assert_allclose(fewer.predicted_mean, posterior.forecast(400, conditions=path))


def test_the_last_shocks_of_nearly_collinear_series():
    """A posterior's draws can be closer to collinear than any data that are let in."""
    rng = np.random.default_rng(0)
    w, ma = rng.normal(size=(50, 2)), np.array([np.eye(2), [[1.8, 0.2], [-0.5, 0.4]]])
    mix = np.array([[1.0, 0.0], [1.0, 1e-7]])
    plain, mixed = recent_shocks(w, ma), recent_shocks(w @ mix.T, mix @ ma)
    assert_allclose(mixed.mean, plain.mean, atol=1e-6)
    errors = [each.root[0] @ each.root[0].T for each in (mixed, plain)]
    assert_allclose(*errors, atol=1e-6)


def test_a_distant_condition_on_an_explosive_series():
    """Given its end, the path is a stable autoregression in reverse time."""
    process = SVARMAProcess([1.05], [1.0])
    y = process.simulate(60, rng=0, initial=0).ravel()
    results = SVARMANonGaussian(y, order=(1, 0), dist="normal").smooth(process, "none")
    found = results.get_forecast(300, conditions=[np.nan] * 299 + [0.0])
    assert_allclose(found.se_mean[150] ** 2, 1 / (1.05**2 - 1), rtol=1e-5)
    assert_allclose(found.predicted_mean[:99], y[-1] / 1.05 ** np.arange(1, 100), 1e-5)
    with pytest.raises(ValueError, match="explosive"):
        results.get_forecast(1000, conditions=[np.nan] * 999 + [0.0])
