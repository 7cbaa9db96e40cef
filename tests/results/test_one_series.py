"""One series in gives flat results out, with the types and shapes of SARIMAX's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.forecasting.stl import STLForecast
from statsmodels.tsa.statespace.sarimax import SARIMAX

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.distributions import StudentT

from ..papers import papers_model

PROCESS = SVARMAProcess([0.7], [1.0, 0.4], StudentT(5))
DATES = pd.date_range("2000-01-01", periods=80, freq="QS")
SERIES = pd.Series(PROCESS.simulate(80, rng=0).ravel(), DATES, name="gdp")
FORMS = {
    "series": SERIES,
    "frame": SERIES.to_frame(),
    "flat": SERIES.to_numpy(),
}


def forecasts(results):
    found = results.get_forecast(3)
    parts = found.predicted_mean, found.se_mean, found.var_pred_mean, found.conf_int()
    return [results.forecast(3), *parts]


def kinds(outputs):
    return [(type(each), each.shape) for each in outputs]


@pytest.mark.parametrize("y", FORMS.values(), ids=FORMS)
def test_outputs_have_the_types_and_shapes_of_sarimax(y):
    model = SVARMANonGaussian(y, order=(1, 1), dist="t")
    fit, theirs = model.smooth(PROCESS, "none"), SARIMAX(y).smooth([0.5, 1.0])
    posterior = model.posterior(20, effort=0.25, disp=False)
    split = DynamicDeconvolution(y, 1).fit(n_components=2)
    for ours in fit, posterior, split:
        assert kinds(forecasts(ours)) == kinds(forecasts(theirs))
    for call in (
        lambda each: each.predict(5, 90),
        lambda each: each.simulate(4),
        lambda each: each.simulate(4, repetitions=2),
    ):
        assert kinds([call(fit)]) == kinds([call(theirs)])
    whole = [split.resid, split.fittedvalues, split.filter().predicted]
    assert kinds([*whole, split.simulate(80)]) == kinds([theirs.resid]) * 4
    later = [fit.resid, fit.fittedvalues, fit.predict()]
    assert set(kinds(later)) == set(kinds([theirs.resid[1:]]))
    shocks = [fit.shocks, fit.standardized_shocks, fit.volatility, fit.apply(y).shocks]
    shocks += [posterior.shocks, *posterior.shock_bands()]
    like = theirs.resid
    assert set(kinds(shocks)) == set(kinds([like[1:]]))
    assert fit.append(fit.forecast(2)).shocks.ndim == like.ndim
    density = fit.forecast_density(3, 10)
    scenario = fit.get_forecast(3, conditions=[1.0, 2.0])
    ahead = density.mean, density.quantile(0.1), scenario.shocks
    assert set(kinds(ahead)) == set(kinds([theirs.forecast(3)]))


def test_an_array_of_one_column_keeps_it():
    y = SERIES.to_numpy()[:, None]
    fit = SVARMANonGaussian(y, order=(1, 1), dist="t").smooth(PROCESS, "none")
    assert_allclose(y[1:] - fit.fittedvalues, fit.resid)
    assert fit.resid.shape == fit.shocks.shape == fit.predict().shape == (79, 1)
    shapes = [each.shape for each in [*forecasts(fit), fit.simulate(3)]]
    assert shapes == [(3, 1), (3, 1), (3, 1), (3, 1, 1), (3, 2), (3, 1)]
    assert_allclose(fit.append(fit.forecast(2)).forecast(1), fit.forecast(3)[2:])


def test_outputs_go_back_in():
    fit = papers_model(SERIES, order=(1, 1), dist="t").smooth(PROCESS, "none")
    assert_allclose((SERIES - fit.fittedvalues).dropna(), fit.resid)
    assert_allclose(fit.append(fit.forecast(2)).forecast(1), fit.forecast(3)[2:])
    assert_allclose(
        fit.forecast(3, conditions=fit.forecast(2)), fit.forecast(3), atol=1e-3
    )
    assert list(fit.forecast_density(2, 10).quantile([0.1, 0.9])) == [0.1, 0.9]


@pytest.mark.parametrize("form", ["series", "flat"])
def test_stl_forecast_adds_the_seasons(form):
    y = FORMS[form] + np.tile([3.0, 0.0, -3.0, 0.0], 20)
    options = {"order": (1, 0), "dist": "t"}
    fitted = STLForecast(y, SVARMANonGaussian, model_kwargs=options, period=4).fit()
    own, seasons = fitted.model_result, np.asarray(fitted.result.seasonal)[-4:]
    assert_allclose(fitted.forecast(4), own.forecast(4) + seasons)
    table = fitted.get_prediction(80, 83).summary_frame()
    assert_allclose(table["mean"], fitted.forecast(4))
    assert_allclose(table["mean_se"], own.get_forecast(4).se_mean)
    assert "STL" in str(fitted.summary())
