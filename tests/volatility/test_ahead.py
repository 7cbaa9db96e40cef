"""Simulations and forecasts with volatility, against NumPy and each other."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, Normal, SkewT, StudentT
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers

from ..designs import AR, process
from ..papers import papers_model

LAWS = SkewT(0.3, 12), GaussianMixture(0.2, 1.2, 1.2)
ARCH, OWN, COMMON = np.array([0.2, 0.1]), np.array([0.6, 0.8]), 0.05
CLUSTERS = GARCH(arch=ARCH, garch=OWN, common_arch=COMMON)
DATED = [Breaks(15, scales=[[1, 2], [3, 0.5]]), Outliers([28, 7], factor=[9, 4])]


def rho(z):
    return 1.3 * z**2 / (1 + z**2 / 9)


def advance(h, news):
    return 1 - ARCH - OWN - COMMON + h * (OWN + ARCH * news + COMMON * news.mean())


def truth(volatility, eigenvalues=(2.0, 0.5), ar=AR):
    ma = process(eigenvalues).structural_ma
    return SVARMAProcess(ar, ma, LAWS, volatility=volatility)


def white(volatility, laws=LAWS):
    return SVARMAProcess(None, [np.eye(2)], laws, volatility=volatility)


def at(truth, values):
    return papers_model(values, order=truth.order).smooth(truth, "none")


def known_scales(rows):
    """The scales that `DATED` states."""
    factors = np.select([rows == 28, rows == 7], [9, 4], 1)
    return np.where(rows[:, None] < 15, [1, 2], [3, 0.5]) * factors[:, None]


def test_a_process_puts_breaks_and_unsorted_outliers_at_their_rows():
    ratios = white(DATED).simulate(40, 0) / white(None).simulate(40, 0)
    assert_allclose(ratios, known_scales(np.arange(40)))


def test_lags_and_the_burn_in_do_not_move_an_outlier():
    plain, large = (truth(["garch", Outliers(9, factor=k)]) for k in (1, 50))
    gap = large.simulate(20, 0) - plain.simulate(20, 0)
    assert not gap[:9].any()
    shock = np.linalg.solve(plain.impact, gap[9])
    assert_allclose(gap[9:], plain.irf(10) @ shock)


def test_a_simulated_garch_leaves_independent_draws_of_its_densities():
    shocks, h = white(CLUSTERS).simulate(20_000, 0), np.ones(2)
    z = np.empty_like(shocks)
    for t, row in enumerate(shocks):
        z[t] = row / np.sqrt(h)
        h = advance(h, rho(z[t]))
    assert_allclose(z.var(axis=0), 1, atol=0.04)
    for j in range(2):
        assert abs(np.corrcoef(z[1:, j] ** 2, z[:-1, j] ** 2)[0, 1]) < 0.025
        assert np.corrcoef(shocks[1:, j] ** 2, shocks[:-1, j] ** 2)[0, 1] > 0.1


def test_undated_outliers_hit_all_shocks_at_their_rate():
    rare = white(Outliers(probability=0.05, factor=7))
    ratios = rare.simulate(20_000, 0) / white(None).simulate(20_000, 0)
    assert_allclose(ratios[:, 0], ratios[:, 1])
    assert_allclose(np.unique(ratios.round(9)), [1, 7])
    assert (ratios > 2).mean() == pytest.approx(0.05, abs=0.005)


def test_a_process_shows_keeps_and_pickles_its_volatility():
    own = truth([CLUSTERS, *DATED])
    assert "Breaks(dates=(15,)" in repr(own)
    assert "volatility" not in repr(own.fundamental())
    assert all(e.volatility == own.volatility for e in own.basic_representations())
    saved = pickle.dumps(own, protocol=2)
    assert_array_equal(pickle.loads(saved).simulate(40, 1), own.simulate(40, 1))
    with pytest.raises(ValueError, match="must increase"):
        truth(Breaks([20, 10], scales=[1, 2, 3]))


def test_garch_forecasts_follow_the_expected_recursion():
    own = white(CLUSTERS)
    values, h, variances = own.simulate(60, 3), np.ones(2), []
    news = np.array(
        [integrate.quad(lambda z, g=g: rho(z) * g.pdf(z), -60, 60)[0] for g in LAWS]
    )
    for t in range(70):
        variances.append(h)
        h = advance(h, rho(values[t] / np.sqrt(h)) if t < 60 else news)
    found = at(own, values).get_prediction(0, 69).se_mean
    assert_allclose(found**2, variances, rtol=1e-5)


@pytest.mark.parametrize("anchor", [1, 12, 40])
def test_paths_have_the_moments_of_the_forecasts(anchor):
    own = truth([CLUSTERS, *DATED])
    results = at(own, own.simulate(40, 1))
    paths = results.simulate(6, anchor=anchor, repetitions=40_000, rng=0)
    forecast = results.get_prediction(anchor, anchor + 5, dynamic=True)
    gaps = (paths.mean(axis=2) - forecast.predicted_mean) / forecast.se_mean
    assert abs(gaps).max() < 0.02
    assert_allclose(paths.std(axis=2), forecast.se_mean, rtol=0.025)


def test_a_dynamic_prediction_uses_no_later_row():
    own = truth([CLUSTERS, "outliers"])
    values = own.simulate(80, 2)
    whole = at(own, values).get_prediction(60, 65, dynamic=True)
    early = at(own, values[:60]).get_forecast(6)
    assert_allclose(whole.var_pred_mean, early.var_pred_mean)


def test_paths_from_the_start_are_those_of_the_process():
    own = truth([CLUSTERS, *DATED])
    paths = at(own, own.simulate(40, 0)).simulate(17, repetitions=3000, rng=0)
    rng = np.random.default_rng(1)
    draws = np.stack([own.simulate(17, rng) for _ in range(1500)], axis=2)
    assert_allclose(abs(paths).mean(axis=2), abs(draws).mean(axis=2), rtol=0.12)


def test_undated_outliers_are_in_the_paths_and_in_the_forecasts_errors():
    own = white(Outliers(probability=0.05, factor=5), Normal())
    results = at(own, own.simulate(100, 0))
    assert results.outlier_probability.max() > 0.9
    errors = results.get_prediction(0, 102).se_mean
    assert_allclose(errors[:100], 1)
    assert_allclose(errors[100:] ** 2, 0.95 + 0.05 * 25)
    paths = results.simulate(2, anchor="end", repetitions=100_000, rng=0)
    assert_allclose(paths.var(axis=2), 0.95 + 0.05 * 25, rtol=0.05)


def test_the_plain_recursion_is_that_of_the_arch_package():
    arch = pytest.importorskip("arch.univariate")
    plain = GARCH(False, False, arch=0.15, garch=0.8)
    own = SVARMAProcess(None, [1.0], StudentT(6), volatility=plain)
    values = own.simulate(400, 0)[:, 0]
    results, theirs, variances = at(own, values), arch.GARCH(), np.empty(400)
    params, bounds = np.array([0.05, 0.15, 0.8]), theirs.variance_bounds(values)
    theirs.compute_variance(params, values, variances, 1.0, bounds)
    assert_allclose(results.volatility**2, variances)
    llf = arch.StudentsT().loglikelihood([6.0], values, variances)
    assert results.llf == pytest.approx(llf, abs=1e-8)
    ahead = theirs.forecast(params, values, 1.0, bounds, horizon=8).forecasts[-1]
    assert_allclose(results.get_forecast(8).se_mean ** 2, ahead)
