"""The search: best known optima, recovery, invariance and standard errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import GaussianMixture, Laplace, SkewT, StudentT
from statsmodels_svarma.estimators.normalize import match_shocks
from statsmodels_svarma.polynomials import mirror_roots, multiply, roots

BEST_KNOWN = {
    (1, 1): [-207.481, -208.461, -206.396],
    (2, 1): [-201.489, -198.892, -195.245],
    (1, 2): [-202.288, -199.457, -199.371, -196.861, -196.767],
}
SHOCKS = [SkewT(0.4, 6), StudentT(4), SkewT(-0.5, 8)]
C2 = np.array([[1.0, 0.4], [-0.3, 0.8]])
C3 = np.array([[1.0, 0.4, 0.2], [-0.3, 0.8, 0.1], [0.2, -0.5, 0.9]])
SPIRAL = np.array([[0.3, 0.5, 0.0], [-0.5, 0.3, 0.1], [0.1, 0.0, 2.0]])
PAIR_AND_REALS = multiply(
    np.array([np.eye(2), [[1.2, -1.4], [1.4, 1.2]]]),
    np.array([C2, np.diag([0.4, -2.0]) @ C2]),
)
TRUTHS = {
    "n3, a real root inside": ([0.4 * np.eye(3)], [C3, SPIRAL @ C3]),
    "n3, a pair inside": ([0.4 * np.eye(3)], [SPIRAL @ C3, C3]),
    "q2, three inside": ([[[0.5, 0.1], [0.0, 0.3]]], PAIR_AND_REALS),
    "q2, one inside": ([[[0.5, 0.1], [0.0, 0.3]]], PAIR_AND_REALS[::-1]),
    "singular impact": (
        [0.5 * np.eye(2)],
        [[[1, 0], [0.5, 0]], [[0.2, 0.6], [0.3, -1]]],
    ),
}


@pytest.mark.parametrize("order", BEST_KNOWN)
def test_the_default_search_reaches_the_best_known_likelihood(bq, order):
    model = SVARMANonGaussian(bq, order=order, trend="n", dist="skewt")
    for rng in (None, 1, 2):
        assert model.fit(rng=rng).llf > max(BEST_KNOWN[order]) - 0.05
    for k, best in enumerate(BEST_KNOWN[order]):
        results = SVARMANonGaussian(bq, None, order, "n", "skewt", n_inside=k).fit()
        assert results.process.n_inside == k
        assert results.llf > best - 0.05


def test_each_regime_beats_the_estimate_of_funovits(reference, bq):
    grid = pd.read_csv(reference / "funovits_grid.csv").query("p <= 1 and q == 1")
    for row in grid.itertuples():
        model = SVARMANonGaussian(bq, None, (row.p, row.q), "n", "sgt", row.n_inside)
        assert model.fit(cov_type="none").llf > row.smoothed_llf - 1e-3


@pytest.mark.parametrize("name", TRUTHS)
def test_regime_and_responses_are_recovered(name):
    ar, ma = TRUTHS[name]
    truth = SVARMAProcess(ar, ma, SHOCKS[: len(ma[0])])
    model = SVARMANonGaussian(truth.simulate(2000, 5), order=truth.order, dist="skewt")
    results = model.fit()
    assert results.n_inside == truth.n_inside
    assert results.llf > model.loglike(SVARMAProcess(ar, ma, fitted_family(truth)))
    responses, target = results.process.irf(8), truth.irf(8)
    order, signs = match_shocks(responses, target)
    assert abs(responses[:, :, order] * signs - target).max() < 0.12 * abs(target).max()
    assert_allclose(np.cov(results.shocks.T), np.eye(truth.k_endog), atol=0.2)


def fitted_family(truth):
    return [SkewT(getattr(d, "skew", 0.0), d.df) for d in truth.distributions]


def test_a_long_sample_is_searched_in_stages():
    truth = SVARMAProcess([0.6], [1.0, 2.0], StudentT(8), intercept=[1.0])
    y = truth.simulate(30_000, 0)[:, 0] + 1e-3 * np.arange(30_000)
    results = SVARMANonGaussian(y, trend="ct", dist="t").fit()
    assert results.n_inside == 1
    assert (abs(results.params - [1.0, 4e-4, 0.6, 2, 1, 8]) < 4 * results.bse).all()


@pytest.fixture(scope="module")
def macro():
    return SVARMANonGaussian(load_us_macro()).fit()


def test_units_levels_and_order_of_the_variables_do_not_matter(macro):
    data, units = load_us_macro(), np.array([1e-6, 1e6])
    moved = SVARMANonGaussian(((data + 1e4) * units).iloc[:, ::-1]).fit()
    assert_allclose(moved.regimes["llf"], macro.regimes["llf"], atol=1e-4)
    assert_allclose(moved.ma_roots, macro.ma_roots, rtol=1e-3)
    assert_allclose(moved.shocks.iloc[:, ::-1], macro.shocks, atol=1e-3)
    assert_allclose(moved.impact[::-1, ::-1] / units[:, None], macro.impact, atol=1e-4)
    own = "L1.growth.growth"
    assert moved.bse[own] == pytest.approx(macro.bse[own], rel=1e-3)


def test_the_units_of_a_regressor_do_not_matter():
    data = load_us_macro()
    x = np.random.default_rng(0).normal(size=len(data))
    small, large = (SVARMANonGaussian(data, x * u, dist="t").fit() for u in (1e-6, 1e6))
    assert small.llf == pytest.approx(large.llf, abs=1e-6)
    assert_allclose(small.tvalues, large.tvalues, rtol=1e-3)


def test_fits_repeat_exactly_for_any_n_jobs(macro):
    assert_array_equal(macro.model.fit().params, macro.params)
    one, two = (macro.model.fit(n_starts=120, rng=3, n_jobs=n) for n in (1, 2))
    assert_array_equal(one.params, two.params)
    assert (one.regimes["starts"] == 120).all()


def test_the_table_of_regimes_describes_their_fits(macro):
    table = macro.regimes
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"].idxmax() == macro.n_inside
    for k, row in table.iterrows():
        fit = macro.regime(k)
        assert fit.process.n_inside == k
        assert fit.llf == pytest.approx(macro.model.loglike(fit.params), abs=1e-8)
        assert fit.llf == row["llf"] > row["objective"]
        assert all(shock.weight <= 0.5 for shock in fit.distributions)
        assert 1 <= row["hits"] <= row["starts"]


def test_a_regime_without_an_optimum_ends_on_the_circle():
    y = np.diff(StudentT(5).rvs(200, 0))
    results = SVARMANonGaussian(y, order=(0, 1), dist="t").fit()
    assert results.regimes["on_circle"].tolist() == [True, False]
    inner, outer = (abs(results.regime(k).ma_roots[0]) for k in (1, 0))
    assert inner < 0.999 < 1 < outer < 1.00001


def test_normal_shocks_give_the_fundamental_recursive_model():
    truth = SVARMAProcess(None, [C2, [[2.0, 0.3], [0.1, 0.4]]])
    model = SVARMANonGaussian(truth.simulate(3000, 0), order=(0, 1), dist="normal")
    results = model.fit()
    assert results.regimes.index.tolist() == [0]
    assert results.impact[0, 1] == 0
    assert results.df_model == 9
    assert_allclose(results.structural_ma, truth.fundamental().structural_ma, atol=0.1)
    assert model.fit(start_params=truth).llf == pytest.approx(results.llf, abs=1e-6)


def test_start_params_lead_to_the_nearest_optimum(macro):
    worst = macro.regime(int(macro.regimes["llf"].idxmin()))
    local = macro.model.fit(start_params=worst.params)
    assert local.llf == pytest.approx(worst.llf, abs=1e-5)
    searched = macro.model.fit(start_params=worst.params, n_starts=20)
    assert searched.llf == pytest.approx(macro.llf, abs=1e-5)
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        macro.model.fit(
            start_params=macro.model.start_params, maxiter=1, cov_type="none"
        )


def test_the_penalty_keeps_mixtures_from_spikes(bq):
    model = SVARMANonGaussian(bq, order=(4, 1), trend="n")
    narrowest = [
        min(shock.components[2].min() for shock in fit.distributions)
        for fit in (model.fit(n_starts=30, penalty=p, cov_type="none") for p in (1, 0))
    ]
    assert narrowest[0] > 0.3 > narrowest[1]


@pytest.mark.parametrize(
    ("dist", "shock"),
    [
        ("t", StudentT(5)),
        ("laplace", Laplace()),
        ("mixture", GaussianMixture(0.2, 1, 1.4)),
    ],
)
def test_standard_errors_match_the_monte_carlo_spread(dist, shock):
    truth, fits = SVARMAProcess([0.6], [1.0, 2.0], shock), []
    for seed in range(80):
        model = SVARMANonGaussian(truth.simulate(800, seed), dist=dist, n_inside=1)
        fits.append(model.fit(n_starts=1, cov_type=("hessian", "robust")[seed % 2]))
    spread = np.std([fit.params[:4] for fit in fits], axis=0)
    for half in fits[::2], fits[1::2]:
        errors = np.mean([fit.bse[:4] for fit in half], axis=0)
        assert_allclose(errors, spread, rtol=0.25)


def test_auto_finds_each_shocks_family():
    ma = np.array([C2, 0.4 * C2])
    shocks = [Laplace(), GaussianMixture(0.4, 1.0, 0.4)]
    y = SVARMAProcess(None, mirror_roots(ma, roots(ma)), shocks).simulate(800, 0)
    results = SVARMANonGaussian(y, order=(0, 1), dist="auto").fit()
    assert sorted(results.model.dist) == ["laplace", "mixture"]
    assert results.n_inside == 2
    assert results.bic < SVARMANonGaussian(y, order=(0, 1)).fit().bic
    assert results.model.loglike(results.params) == pytest.approx(results.llf)
