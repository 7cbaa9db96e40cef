"""Bands for persistent and cointegrated levels: the bias, and estimated vectors."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VECM

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.forecasts.doubt import Draws, parameter_draws
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.polynomials.algebra import ar_roots
from statsmodels_svarma.polynomials.filters import moving_average

from ...papers import papers_model

LAW = SkewT(0.4, 6)
CORRECTING = np.eye(2) + np.outer([-0.1, 0.2], [1.0, -1.0])
LEVELS = 500 + SVARMAProcess([CORRECTING], [np.eye(2)], LAW).simulate(150, 0, initial=0)
WALK = 1e4 + SVARMAProcess([1.0], [1.0], LAW).simulate(200, 1, initial=0)


def fit(y, order=(1, 0), dist="normal", **options):
    model = papers_model(y, order=order, dist=dist, volatility="constant", **options)
    return model.fit(regime_by="likelihood")


def test_the_draws_are_centred_on_the_estimate_less_its_known_bias():
    """Least squares understates an AR(1) by about (1 + 3 rho) / T."""
    results = fit(SVARMAProcess([0.7], [1.0]).simulate(60, 0))
    rho = results.coefficient_matrices_var.item()
    gap = results.bootstrap(300, 0).ar.mean() - rho  # a plain bootstrap's is negative
    assert_allclose(gap, (1 + 3 * rho) / 60, atol=0.035)


def test_a_random_walks_draws_reach_the_unit_root_and_keep_its_level():
    results = fit(WALK)
    draws = results.bootstrap(99, 0)
    assert results.coefficient_matrices_var.item() < 0.99
    assert np.quantile(draws.ar, 0.05) < 1 < np.quantile(draws.ar, 0.95)
    shocks = draws._stack(results._state).shocks
    assert abs(shocks.mean(axis=1)).max() < 1


def test_the_correction_keeps_the_regime_and_a_cancelling_root():
    """White noise leaves the AR and MA coefficients open, but not their sum."""
    y = SVARMAProcess(None, [1.0], LAW).simulate(300, 2)
    results = fit(y, (1, 1), "skewt", n_inside=0)
    draws = results.bootstrap(60, 0)
    ma = draws.structural_ma[:, 1, 0, 0] / draws.structural_ma[:, 0, 0, 0]
    assert draws.ar.std() > 0.2
    assert abs(ma).max() < 1.001
    assert abs(np.mean(draws.ar.ravel() + ma)) < 0.1


def test_fixed_coefficients_stay_in_corrected_draws():
    model = papers_model(LEVELS, order=(1, 1), dist="normal", volatility="constant")
    fixed = {"L1.y2.y1": 0.1, "L1.e(y1).y2": 0.05, "intercept.y1": 0.0}
    results = model.fit_constrained(fixed, regime_by="likelihood")
    spec, places = results._state.spec, [model.param_names.index(k) for k in fixed]
    for theta in results.bootstrap(5, 0)._theta:
        assert_allclose(spec.to_public(theta)[places], list(fixed.values()), atol=1e-6)


def test_delta_bands_warn_of_a_possible_unit_root_alone():
    with pytest.warns(EstimationWarning, match="may be a unit root"):
        fit(WALK).irf(20).bands("delta")
    with warnings.catch_warnings():
        warnings.simplefilter("error", EstimationWarning)
        fit(WALK).irf(0).bands("delta")
        fit(np.diff(WALK, axis=0)).irf(20).bands("delta")
        fit(LEVELS, coint_rank=1).irf(20).bands("delta")


@pytest.mark.parametrize(
    ("rank", "trend", "terms"),
    [(1, "n", "n"), (1, "c", "co"), (1, "ct", "coli"), (2, "n", "n"), (2, "c", "co")],
)
def test_the_vectors_errors_are_those_of_vecm(rank, trend, terms):
    """VECM takes the loadings as known, which matters little in a long sample."""
    rng = np.random.default_rng(0)
    trends = rng.normal(size=(2000, 3 - rank)).cumsum(axis=0)
    y = trends @ np.array([[1, 2, -1], [1, 0, 2]])[: 3 - rank] + rng.normal(
        size=(2000, 3)
    )
    y *= [1, 20, 1]
    model = papers_model(y, order=(1, 0), trend=trend, coint_rank=rank)
    coint = model.spec.coint
    whole = np.vstack([coint.vectors, np.reshape(coint.slopes, (-1, rank))])
    changes = np.reshape(coint.errors, (-1, *whole.shape))
    changes = changes - whole @ changes[:, :rank]  # VECM holds the first rows fixed
    theirs = VECM(y, k_ar_diff=1, coint_rank=rank, deterministic=terms).fit()
    errors = np.sqrt((changes**2).sum(axis=0))
    assert_allclose(errors[:3], theirs.stderr_beta, rtol=0.01, atol=1e-9)


@pytest.fixture(scope="module")
def estimated():
    return fit(LEVELS, dist="skewt", coint_rank=1)


def test_every_kind_of_band_doubts_the_estimated_relation(estimated):
    """With known vectors the relation's distant response is exactly 0."""
    beta, far = np.ravel(estimated.coint_vectors), estimated.irf(200)
    pair = np.kron(np.eye(2), beta)
    delta = np.sqrt(np.diag(pair @ far.cov()[-1] @ pair.T))
    errors = np.reshape(estimated._state.spec.coint.errors, 2)
    assert_allclose(delta, abs(errors @ estimated.permanent_effects), rtol=1e-5)
    assert_allclose(estimated.permanent_effects_bse, far.stderr()[-1], rtol=1e-5)
    posterior = estimated.posterior(200, effort=0.25, disp=False)
    for draws in far.bands("bootstrap", repl=99).draws, posterior.irf(200).draws:
        ratios = np.median(abs(beta @ draws[:, -1]), axis=0) / (0.674 * delta)
        assert 0.6 < ratios[delta.argmax()] < 2
    limits = posterior.irf(2000).draws[:, -1]
    assert_allclose(posterior.permanent_effects, np.median(limits, axis=0), atol=0.01)
    for ar in (*estimated.bootstrap(3).ar, *posterior._state.stack.ar[:3]):
        assert (abs(ar_roots(ar) - 1) < 1e-8).sum() == 1
    known = fit(LEVELS, dist="skewt", coint_vectors=beta).irf(200)
    assert_allclose(pair @ known.cov()[-1] @ pair.T, 0, atol=1e-12)
    for draws in Draws.of(posterior._state), parameter_draws(estimated._state)[0]:
        parts = draws.spec.split(draws.theta[0])
        w = estimated._state.sample.residuals(parts)
        assert_allclose(moving_average(parts.ma, draws.shocks[0]), w, atol=1e-7)
        assert abs(draws.shocks.mean(axis=1)).max() < 0.5  # no drift from the level


def test_the_vectors_errors_outlive_saving_and_the_data(estimated):
    loaded = pickle.loads(pickle.dumps(estimated))
    loaded.remove_data()
    assert_allclose(loaded.irf(40).stderr(), estimated.irf(40).stderr())
