"""A posterior's predictions and simulations, against fits at each of its draws."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussian, SVARMAPosterior, SVARMAProcess
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.results import SVARMANonGaussianResults
from statsmodels_svarma.volatility import Breaks

MA = [[[1, 0.3], [-0.4, 1]], [[1.8, 0.2], [-0.5, 0.4]]]
Y = SVARMAProcess([0.4 * np.eye(2)], MA, SkewT(0.5, 8)).simulate(60, 0)


@pytest.fixture(scope="module", params=["constant", Breaks(30)], ids=["plain", "break"])
def posterior(request):
    model = SVARMANonGaussian(Y, order=(1, 1), dist="normal", volatility=request.param)
    return model.posterior(20, effort=0.25, disp=False)


def mixture(posterior, *arguments):
    """Return the mean and the covariances of the draws' own predictions together."""
    fits = [
        posterior.model.smooth(row, "none") for _, row in posterior.draws.iterrows()
    ]
    found = [each.get_prediction(*arguments) for each in fits]
    means = np.array([each.predicted_mean for each in found])
    between = [np.cov(row, bias=True) for row in means.transpose(1, 2, 0)]
    return means.mean(0), np.mean([each.var_pred_mean for each in found], 0) + between


def test_one_step_predictions_mix_those_of_the_draws(posterior):
    found, (mean, cov) = posterior.get_prediction(), mixture(posterior)
    assert_allclose(found.predicted_mean, mean, atol=1e-8)
    assert_allclose(found.var_pred_mean, cov, atol=1e-8)
    assert_allclose(posterior.predict(), posterior.fittedvalues)
    assert_allclose(posterior.resid, Y[1:] - mean, atol=1e-8)


def test_dynamic_predictions_and_simulations_use_only_earlier_rows(posterior):
    mean, cov = mixture(posterior, 52, 62, -2)
    errors = np.sqrt(np.einsum("taa->ta", cov))
    found = posterior.get_prediction(52, 62, dynamic=-2)
    assert_allclose(found.predicted_mean, mean, atol=1e-8)
    assert_allclose(found.se_mean, errors, rtol=0.05)
    paths = posterior.simulate(13, anchor=50, repetitions=10_000, rng=0)[2:]
    assert_allclose((paths.mean(axis=2) - mean) / errors, 0, atol=0.05)
    assert_allclose(paths.std(axis=2), errors, rtol=0.05)


def test_a_prediction_goes_on_as_the_forecast(posterior):
    whole, ahead = posterior.get_prediction(57, 62), posterior.get_forecast(3)
    assert_allclose(whole.conf_int()[3:], ahead.conf_int())
    assert_allclose(whole.conf_int()[:3], posterior.get_prediction(57).conf_int())
    assert_allclose(posterior.forecast(3), ahead.predicted_mean)
    assert posterior.simulate(4, rng=0).shape == (4, 2)


def test_the_calls_have_the_arguments_of_a_fit():
    names = "predict", "get_prediction", "forecast", "get_forecast", "forecast_density"
    for name in (*names, "simulate", "append"):
        ours, theirs = (
            inspect.signature(getattr(each, name)).parameters
            for each in (SVARMAPosterior, SVARMANonGaussianResults)
        )
        assert ours == theirs
