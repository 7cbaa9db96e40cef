"""The penalty on the lags, against its formula in the data's units."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._estimators import driver
from statsmodels_svarma._estimators.ml import shrinkage
from statsmodels_svarma._estimators.ml.problem import Problem

from ...helpers import numerical_gradient


@pytest.mark.parametrize("order", [(3, 2), (0, 1), (2, 0)])
def test_the_penalty_and_its_gradient(order):
    rng = np.random.default_rng(0)
    data = rng.standard_t(5, (70, 2)).cumsum(axis=0) * [100, 0.1]
    model = SVARMANonGaussian(data, order=order, dist="t", volatility="constant")
    sample, spec = model.sample, model.spec
    settings = shrinkage.settings(spec)
    plain, shrunk = (Problem(sample, spec, "smoothed", 2, x) for x in (None, settings))
    plain.impose_stability = False
    x = 0.1 * rng.standard_normal(spec.k_params)
    plain.ma(x)[0] += np.eye(2)

    left, centre, right = shrinkage.Shrinkage.of(sample, spec)
    coefficients, b = spec.split(plain.to_theta(x)).coefficients, plain.ma(x)
    expected = np.sum((left @ (coefficients - centre) @ right) ** 2)
    for lag, weight in enumerate(settings["ma"], 1):
        expected += weight * np.sum((b[lag:] @ b[:-lag].swapaxes(1, 2)).sum(0) ** 2)
    objective = shrunk.objective()
    value, gradient = objective(x)
    assert value - plain.objective()(x)[0] == pytest.approx(expected)
    numerical = numerical_gradient(lambda at: objective(at)[0], x)
    assert_allclose(gradient, numerical, rtol=1e-5, atol=1e-4)
    assert_allclose(objective.gradients(x[None])[0], gradient, atol=1e-6)


def test_overfitting_is_judged_whatever_the_draws_labels():
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((5, 2, 2))
    draws = truth + 0.1 * rng.standard_normal((200, 5, 2, 2))
    draws[::2] = -draws[::2, ..., ::-1]
    assert not shrinkage.overfits(truth, draws)
    assert shrinkage.overfits(1.5 * truth, draws)


@pytest.mark.parametrize("units", [[1, 1], [1, 1000]])
def test_an_estimate_within_all_bands_overfits_if_most_draws_are_nearer(units):
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((5, 2, 2))
    draws = truth + 0.1 * rng.standard_normal((400, 5, 2, 2))
    scale, signs = np.array(units)[:, None], rng.choice([-1, 1], truth.shape)
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
    # A draw's root mean square distance is 0.1, and the bands reach 0.16.
    for distance, expected in (0.08, False), (0.13, True):
        estimate = truth + distance * signs
        assert ((lower < estimate) & (estimate < upper)).all()
        assert shrinkage.overfits(estimate * scale, draws * scale) == expected


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("is_idle", [True, False])
def test_a_root_on_the_circle_overfits_unless_the_draws_are_near(is_idle, monkeypatch):
    monkeypatch.setattr(shrinkage, "overfits", lambda *_: False)
    noise = np.random.default_rng(4).standard_t(5, 201)
    data = noise if is_idle else np.diff(noise)
    model = SVARMANonGaussian(data, order=(0, 1), dist="t", volatility="constant")
    fit = model.fit()._state.fit
    for on_circle in True, False:
        best = replace(fit.best, on_circle=on_circle)
        found = driver._overfits(best, model.spec, fit.posterior.draws)
        assert found == (on_circle and is_idle)
