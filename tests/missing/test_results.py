"""Fits and posteriors of incomplete data, as a user meets them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._estimators.posterior.density import record
from statsmodels_svarma._estimators.posterior.particles import (
    GAUSSIAN,
    PRIOR,
    RATIO,
    draw_law,
    draw_twins,
    missing_values,
    new_kernel,
    unpack,
)
from statsmodels_svarma._estimators.posterior.prior import Prior
from statsmodels_svarma._estimators.posterior.problem import Problem
from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.naming import Instrument
from statsmodels_svarma.polynomials.filters import moving_average

from .samples import NORMAL, STUDENT, early_prior, model_of, simulated, with_holes

WHOLE = simulated(124)
LONGER = with_holes(WHOLE, 0.08)
LONGER.iloc[[118, 119], 0] = np.nan
LONGER.iloc[119, 1] = WHOLE.iloc[119, 1]
DATA = LONGER[:120]


@pytest.fixture(scope="module")
def fit():
    return model_of(DATA, dist="t").fit(disp=False)


@pytest.fixture(scope="module")
def posterior(fit):
    whole = fit.posterior()
    return type(whole)(whole._state.some(np.arange(0, 2000, 16)))


@pytest.fixture(params=["fit", "posterior"])
def source(request):
    return request.getfixturevalue(request.param)


def test_imputed_values_keep_the_data_and_cover_the_truth(source):
    gone = DATA.isna()
    pd.testing.assert_frame_equal(source.imputed.mask(gone), DATA)
    assert_array_equal(source.imputed_stderr > 0, gone)
    gaps = (source.imputed - WHOLE[:120]) / source.imputed_stderr
    assert 0.3 < np.median(np.abs(gaps.to_numpy()[gone])) < 1.1  # 0.67 if normal
    assert "Missing values:" in str(source.summary())
    assert_array_equal(source.resid.isna(), gone[1:])
    assert np.isfinite(source.fittedvalues).all(axis=None)


def test_the_two_samplers_agree(fit, posterior):
    own = fit.model.smooth(fit.params, cov_type="none")
    gone, errors = DATA.isna().to_numpy(), posterior.imputed_stderr.to_numpy()
    gaps = (own.imputed - posterior.imputed).to_numpy()[gone] / errors[gone]
    assert np.sqrt(np.mean(gaps**2)) < 0.3
    assert 0.85 < np.median(own.imputed_stderr.to_numpy()[gone] / errors[gone]) < 1.05


def rebuilds(state):
    for (parts, shocks), cells in zip(state.each(), state.cells, strict=True):
        w = state.definition.completed(cells).sample.residuals(parts)
        assert_allclose(moving_average(parts.ma, shocks), w, atol=1e-6)


def test_each_draw_rebuilds_its_own_data(posterior):
    rebuilds(posterior._state)
    rebuilds(posterior.regime(int(posterior.n_inside[0]))._state)
    rebuilds(posterior.append(LONGER[120:])._state)


def test_the_shocks_of_a_fit_rebuild_the_imputed_data(fit):
    state = fit._state
    w = model_of(fit.imputed).sample.residuals(state.parts)
    assert_allclose(moving_average(state.parts.ma, state.stack.all_shocks[0]), w)
    assert_allclose(fit.shocks, state.stack.shocks[0])


def test_decompositions(source):
    history = source.historical_decomposition()
    assert_allclose(history.actual, source.imputed[1:])
    lower, upper = history.bands()
    assert (lower <= upper).all()
    assert np.isfinite(source.counterfactual("shock1").values).all()


def test_the_posterior_density_has_the_jacobian_of_the_cells():
    # Between points that differ only in the cells, the density is the data's.
    data = with_holes(simulated(40).cumsum(), 0.2)
    data.iloc[:2, 0] = np.nan
    model = model_of(data, (3, 0))._definition
    problem = Problem.of(model.filled, model.spec, Prior())
    density, rng = record(problem), np.random.default_rng(0)
    kernel, own = new_kernel(problem, density, double=True), problem.places.cells
    first = draw_twins(problem, kernel, 1, rng)[0]
    draw_law(problem, density, kernel, first, rng)
    count = len(problem.cells)
    particles = first.take(np.zeros(count + 1, int))
    particles.points[1:, own] += np.eye(count)
    kernel.update(particles)
    found = particles.logs[:, [PRIOR, GAUSSIAN, RATIO]].sum(axis=1)
    values = missing_values(problem, density, particles)
    theta = unpack(problem, density, particles)[0][0]
    expected = early_prior(data, 3).logpdf(values[:, problem.cells.early])
    expected += [model.completed(each).evaluator.loglike(theta) for each in values]
    assert_allclose(found - found[0], expected - expected[0], atol=1e-7)


def test_the_evidence_of_white_noise_ignores_its_holes():
    y = simulated(90)["b"].to_numpy().copy()
    y[np.random.default_rng(0).random(90) < 0.35] = np.nan
    own = model_of(y, (0, 0)).posterior(500, disp=False)
    other = model_of(y[~np.isnan(y)], (0, 0)).posterior(500, disp=False)
    assert abs(own.log_evidence - other.log_evidence) < 0.5
    assert_allclose(own.bse, other.bse, rtol=0.25)


def test_a_forecast_uses_the_ragged_end():
    results = model_of(DATA, dist="t").smooth(STUDENT, cov_type="none")
    emptier = DATA.copy()
    emptier.iloc[-1] = np.nan
    without = results.apply(emptier)
    assert results.imputed_stderr.iloc[-1, 0] < without.imputed_stderr.iloc[-1, 0]
    forecast, density = results.get_forecast(2), results.forecast_density(2, 4000)
    assert (forecast.se_mean.iloc[0] < without.get_forecast().se_mean.iloc[0]).all()
    assert_allclose(density.mean, forecast.predicted_mean, atol=0.1)
    assert_allclose(np.std(density.draws, axis=0), forecast.se_mean, rtol=0.1)


def test_forecasts_with_doubt_and_conditions(source):
    limits = source.get_forecast(2).conf_int().to_numpy()
    assert (limits[:, :2] < limits[:, 2:]).all()
    assert_allclose(source.forecast(2, conditions={"a": [1.0, 2.0]})["a"], [1, 2])


def test_append_equals_the_longer_sample():
    results = model_of(DATA).smooth(NORMAL, cov_type="none").append(LONGER[120:])
    whole = model_of(LONGER).smooth(NORMAL, cov_type="none")
    assert_allclose(results.llf, whole.llf)
    pd.testing.assert_frame_equal(results.imputed, whole.imputed)


def test_complete_data_may_get_a_ragged_end():
    results = model_of(WHOLE[:120]).fit()
    plain = model_of(WHOLE[:120], missing="raise").fit()
    assert_array_equal(results.params, plain.params)
    pd.testing.assert_frame_equal(plain.imputed, WHOLE[:120])
    assert not plain.imputed_stderr.any(axis=None)
    new = WHOLE[120:122].assign(b=np.nan)
    assert results.append(new).imputed_stderr["b"].iloc[-2:].all()
    assert results.append(new, refit=True).nobs == 121
    with pytest.raises(ValueError, match='missing="estimate"'):
        plain.append(new)


def test_saving(source):
    opened = pickle.loads(pickle.dumps(source))
    pd.testing.assert_frame_equal(opened.imputed, source.imputed)
    assert_array_equal(opened.model.endog, DATA)


def test_removing_the_data_removes_the_cells(fit):
    bare = pickle.loads(pickle.dumps(fit))
    bare.remove_data()
    assert bare._state.fit.posterior.draws.cells is None
    with pytest.raises(ValueError, match="needs the data"):
        _ = bare.imputed


def test_units_change_nothing():
    plain, other = (model_of(DATA * k + k, (2, 0)).fit() for k in (1.0, 1e6))
    assert_allclose(other.imputed / 1e6, plain.imputed, atol=1e-4)


def test_an_instrument_is_not_used_in_incomplete_rows():
    results = model_of(DATA, (1, 0)).fit()
    z = WHOLE["a"].diff()[:120]
    other = z.mask(DATA.isna().any(axis=1), 50.0)
    own, wild = (results.irf(2, rotation=Instrument(x, leads=0)) for x in (z, other))
    assert_allclose(own.irfs, wild.irfs)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.model.fit("gmm"),
        lambda fit: fit.model.fit(cov_type="robust", regime_by="likelihood"),
        lambda fit: fit.model.select_order(),
        lambda fit: fit.model.first_stage(),
        lambda fit: fit.model.loglikeobs(fit.params),
        lambda fit: fit.llf_obs,
        lambda fit: fit.bootstrap(),
        lambda fit: fit.test_fundamentalness(),
        lambda fit: fit.extend(LONGER[120:]),
        lambda fit: fit.predict(50, 60, dynamic=True),
        lambda fit: fit.simulate(3, anchor=50),
        lambda fit: model_of(DATA, likelihood="schur"),
        lambda fit: model_of(DATA.cumsum(), coint_rank=1),
        lambda fit: model_of(DATA["a"], exog=WHOLE["b"][:120], arma_errors=True),
        lambda fit: DynamicDeconvolution(DATA["a"], 2, missing="estimate"),
    ],
)
def test_what_needs_complete_data_says_so(fit, call):
    with pytest.raises(ValueError, match=r"missing values|values are missing"):
        call(fit)


def test_bad_input():
    with pytest.raises(ValueError, match='missing="estimate"'):
        SVARMANonGaussian(DATA)
    with pytest.raises(ValueError, match="Regressors are not estimated"):
        model_of(WHOLE["a"], exog=LONGER["b"])
    with pytest.raises(ValueError, match="in every row"):
        model_of(DATA.assign(b=np.nan))
    with pytest.raises(ValueError, match="constant where"):
        model_of(DATA.assign(b=DATA["b"] * 0))
    with pytest.raises(ValueError, match="collinear"):
        model_of(DATA.assign(b=2 * DATA["a"]))
    with pytest.raises(ValueError, match="Too few observations: endog column 'b'"):
        model_of(WHOLE.assign(b=WHOLE["b"][-5:]))
    with pytest.raises(ValueError, match="observed together in 0 rows"):
        model_of(WHOLE.assign(a=WHOLE["a"][:60], b=WHOLE["b"][60:]))
    with pytest.raises(ValueError, match="lower frequency"):
        model_of(WHOLE[::2].reindex(WHOLE.index))
