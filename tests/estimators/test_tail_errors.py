"""Intervals for the shocks' shapes hold their level, or are withheld."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators import tail_errors
from statsmodels_svarma.distributions import GLD, StudentT

from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ModelWarning"
)
LIGHT = GLD.from_moments(0.85, 3)
OPTIONS = {
    "gmm": {},
    "cumulant": {"fourth": True},
    "smm": {"n_simulations": 2},
    "smd": {"n_simulations": 2},
}


def fit(shocks, method):
    model = papers_model(shocks[1:] + 2 * shocks[:-1], order=(0, 1), n_inside=1)
    return model.fit(method, regime_by="likelihood", **OPTIONS[method])


def test_effective_terms_counts_the_shocks_that_matter():
    shocks = np.r_[np.tile([1.0, -1.0], 500), np.tile([50.0, -50.0], 3)]
    assert tail_errors.effective_terms(shocks[:1000], 3) == pytest.approx(1000)
    assert tail_errors.effective_terms(7 + 1e-3 * shocks, 4) == pytest.approx(6)
    # For uniform shocks the share is E(u^6)^2 / E(u^12).
    grid = np.linspace(-1, 1, 100_001)
    assert tail_errors.effective_terms(grid, 3) == pytest.approx(
        13 / 49 * grid.size, rel=1e-3
    )


@pytest.mark.parametrize("method", OPTIONS)
def test_heavy_tails_lose_the_shapes_errors_and_nothing_else(method, monkeypatch):
    shocks = np.random.default_rng(0).gamma(2, size=500)
    results = fit(shocks, method)
    monkeypatch.setattr(tail_errors, "MIN_TERMS", 0)
    whole = fit(shocks, method)
    assert_array_equal(results.params, whole.params)
    assert_array_equal(results.bse, [*whole.bse[:3], np.nan, np.nan])
    assert_array_equal(results.irf(2).stderr(), whole.irf(2).stderr())
    assert np.isnan(results.conf_int()[3:]).all()
    assert np.isnan(results.pvalues[3:]).all()
    assert set(results.notes) - set(whole.notes) == {tail_errors.NOTE}
    name = results.param_names[-1]
    with pytest.raises(ValueError, match="withheld"):
        results.t_test(f"{name} = 0")
    with pytest.raises(ValueError, match="withheld"):
        results.test_restrictions({name: 0.1}, method="wald")


@pytest.mark.parametrize("method", ["gmm", "cumulant"])
def test_light_tails_keep_intervals_that_cover(method):
    fits = [fit(LIGHT.rvs(3000, seed), method) for seed in range(60)]
    z = np.array([(each.params[3:] - [0.85, 0]) / each.bse[3:] for each in fits])
    assert not any(tail_errors.NOTE in each.notes for each in fits)
    assert_allclose(np.sqrt(np.mean(z**2, axis=0)), 1, atol=0.25)


def test_each_shock_is_judged_alone_and_keeps_its_verdict():
    process = SVARMAProcess(None, [[[1, 0.3], [-0.2, 1]]], [LIGHT, StudentT(5)])
    results = SVARMANonGaussian(process.simulate(4000, 0), order=(0, 0)).fit("gmm")
    assert np.isnan(results.bse[-4:]).tolist() == [False, False, True, True]
    swapped = pickle.loads(pickle.dumps(results.relabel([1, 0], [1, -1])))
    assert_allclose(swapped.bse[-4:], np.roll(results.bse[-4:], 2))
