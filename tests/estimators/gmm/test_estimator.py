"""The 2SLS-GMM estimator, through the public interface."""

import io
import pickle
import warnings
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.nonparametric.kde import KDEUnivariate
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import (
    SVARMANonGaussian,
    SVARMANonGaussianResults,
    SVARMAProcess,
)
from statsmodels_svarma._estimators import registry
from statsmodels_svarma.distributions import GaussianMixture, Laplace, StudentT

from ...helpers import numerical_gradient

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.EstimationWarning"
)

SKEWED = GaussianMixture(0.2, 1.5, 0.6)
SHOCKS = [SKEWED, GaussianMixture(0.5, -0.7027, 0.3209), Laplace()]
AR = [[[0.6, 0.2], [-0.2, 0.7]]]
IMPACT = np.array([[1.0, 0.4], [-0.3, 1.0]])
BIVARIATE = SVARMAProcess(AR, [IMPACT, [[2.0, 0.0], [0.5, 0.4]] @ IMPACT], SHOCKS[:2])


def fit(data, order, exog=None, trend="c", n_inside=None, **options):
    model = SVARMANonGaussian(data, exog, order, trend, n_inside=n_inside)
    return model.fit(method="gmm", **options)


def ma_error(results, process):
    """The largest error in the B_j, for the best order and signs of the shocks."""
    truth, errors = process.structural_ma, []
    for order in permutations(range(process.k_endog)):
        ma = results.structural_ma[:, :, order]
        errors.append(np.abs(ma * np.sign((ma * truth).sum(axis=(0, 1))) - truth).max())
    return min(errors)


@pytest.fixture(scope="module")
def data():
    return pd.DataFrame(BIVARIATE.simulate(1500, 0), columns=["a", "b"])


@pytest.fixture(scope="module")
def results(data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return fit(data, (1, 1))


@pytest.mark.parametrize(
    ("ar", "ma"),
    [
        (None, [1.0, 0.5]),
        (None, [1.0, -2.0]),
        ([0.6], [1.0, 0.5]),
        ([0.6], [1.0, 2.0]),
        ([1.0, -0.4], [0.5, 1.25, 0.5]),
        (AR, [IMPACT]),
        (AR, [IMPACT, 0.5 * IMPACT]),
        (AR, BIVARIATE.structural_ma),
        (None, [IMPACT, [[1.2, -1.2], [1.2, 1.2]] @ IMPACT]),  # a complex pair inside
        (None, [[[0.8, 1.0], [0.4, 0.5]], [[0.6, -0.3], [-1.0, 0.7]]]),  # singular B_0
        (None, [IMPACT, [[1.5, 0.3], [0.2, 0.3]], [[0.0, 0.5], [0.2, 0.4]]]),
        (AR, [0.4 * IMPACT, [[0.5, 0.2], [0.0, 1.3]], [[1.2, 0.3], [-0.2, 0.3]]]),
        (
            [0.6 * np.eye(3)],
            [np.eye(3) + 0.2, [[2, 0, 0.3], [0.3, 0.4, 0], [0, 0.5, 1.9]]],
        ),
    ],
)
def test_recovers_the_model(ar, ma):
    n = 1 if np.ndim(ma) == 1 else len(ma[0])
    process = SVARMAProcess(ar, ma, SHOCKS[:n])
    results = fit(process.simulate(10_000, 1), process.order)
    assert list(results.regimes.index) == list(range(n * process.order[1] + 1))
    assert results.n_inside == process.n_inside
    assert ma_error(results, process) < 0.12
    assert_allclose(results.process.ar, process.ar, atol=0.05)
    skewness = sorted(abs(d.skewness) for d in results.distributions)
    assert_allclose(skewness, sorted(abs(d.skewness) for d in SHOCKS[:n]), atol=0.15)
    assert results.j_pvalue > 0.001
    assert results.mle_retvals["converged"]


@pytest.mark.parametrize(
    ("ar", "ma", "shocks"),
    [
        ([0.5], [1.0, -2.0], SKEWED),
        ([-0.7], [0.7, 1.0], StudentT(5)),
        ([np.diag([0.5, -0.4])], [IMPACT, np.diag([-2, 2.5]) @ IMPACT], SHOCKS[:2]),
    ],
)
def test_recovers_an_all_pass_model(ar, ma, shocks):
    process = SVARMAProcess(ar, ma, shocks)
    assert np.abs(process.acovf(3)[1:]).max() < 0.5  # white, or nearly so
    with pytest.warns(EstimationWarning, match="weak.*jointly"):
        results = fit(process.simulate(10_000, 0), (1, 1))
    assert results.n_inside == process.n_inside
    assert_allclose(results.process.ar, process.ar, atol=0.06)
    assert ma_error(results, process) < 0.15
    assert results.first_stage.weak_instruments


@pytest.mark.slow
def test_joint_errors_match_the_spread_of_the_estimates():
    process = SVARMAProcess([0.5], [1.0, -2.0], SKEWED)
    fits = [fit(process.simulate(2000, seed), (1, 1)) for seed in range(25)]
    errors = np.array([each.params[1:4] - [0.5, -2.0, 1.0] for each in fits])
    typical = np.median(np.abs(errors) / [each.bse[1:4] for each in fits], axis=0)
    assert_allclose(typical, stats.norm.ppf(0.75), atol=0.3)


@pytest.mark.slow
@pytest.mark.usefixtures("every_error")
def test_intervals_and_j_test_have_about_their_level():
    process = SVARMAProcess([0.6], [1.0, 2.0], SKEWED, 1.0)
    truth = [1.0, 0.6, 2.0, 1.0, SKEWED.skewness, SKEWED.excess_kurtosis]
    fits = [fit(process.simulate(2000, seed), (1, 1), n_inside=1) for seed in range(80)]
    z = np.array([(each.params - truth) / each.bse for each in fits])
    assert_allclose(z.std(axis=0), 1.0, atol=0.2)
    assert (np.abs(z) < 1.96).mean(axis=0).min() > 0.88
    assert np.mean([each.j_stat for each in fits]) == pytest.approx(5, abs=1)


@pytest.mark.usefixtures("every_error")
def test_optimal_weights_and_covariance_are_those_of_appendix_c3():
    """Rebuild the estimator densely, with numerical derivatives of central moments."""
    y = SVARMAProcess([0.6], [1.0, 2.0], SKEWED).simulate(500, 3)[:, 0]
    pairs = np.array([[1.0, 0.0, 0.0], [1.0, 2.0, 0.5], [2.0, 1.0, 0.0]])
    options = {"moments": pairs, "shrinkage": 0, "hac_lags": 4, "instrument_lags": 2}
    results = fit(y, (1, 1), trend="n", **options)
    phi, theta, scale, kappa3, kappa4 = results.params

    def sample_moments(phi, weights):
        w = y[1:] - phi * y[:-1]
        x = np.column_stack([w[2:], w[1:-1], w[:-2]]) @ pairs.T
        x = x - weights @ x
        m2, m3, m4 = (weights @ x**k for k in (2, 3, 4))
        return np.concatenate([m2, m3, m4 - 3 * m2**2])

    def model_moments(b):
        c = np.array([np.convolve(pair, [b[1], b[0] * b[1]]) for pair in pairs])
        m2, m3, m4 = ((c**k).sum(axis=1) for k in (2, 3, 4))
        return np.concatenate([m2, b[2] * m3, b[3] * m4])

    even = np.full(497, 1 / 497)
    rows = np.zeros((499, 10))
    instruments, lag = np.column_stack([y[1:-2], y[:-3]]), y[2:-1]
    fitted = instruments @ np.linalg.lstsq(instruments, lag, rcond=None)[0]
    rows[2:, 0] = fitted * (y[3:] - phi * lag) / (fitted @ lag)
    for t in range(497):
        weights = even * (1 - 1e-7)
        weights[t] += 1e-7
        rows[t + 2, 1:] = sample_moments(phi, weights)
    rows[2:, 1:] = (rows[2:, 1:] - sample_moments(phi, even)) / 1e-7 / 497
    joint = S_hac_simple(rows, nlags=4)
    slope = numerical_gradient(lambda a: sample_moments(a[0], even), [phi])
    carry = np.hstack([slope, np.eye(9)])
    weight = np.linalg.inv(carry @ joint @ carry.T)
    beta = [theta, scale, kappa3, kappa4]
    jacobian = numerical_gradient(model_moments, beta)
    gap = sample_moments(phi, even) - model_moments(beta)
    second = np.linalg.solve(jacobian.T @ weight @ jacobian, jacobian.T @ weight)
    both = np.vstack([np.eye(1, 10), second @ carry])

    assert_allclose(second @ gap / results.bse[1:], 0, atol=1e-4)
    assert_allclose(results.cov_params(), both @ joint @ both.T, rtol=1e-4, atol=1e-7)
    assert results.j_stat == pytest.approx(gap @ weight @ gap, rel=1e-4)
    assert results.test_overidentification().df == 5


@pytest.mark.parametrize(
    "options",
    [
        {"moments": "paper"},
        {"moments": "paper_standardized"},
        {"moments": "full"},
        {"moments": np.random.default_rng(0).standard_normal((25, 3, 2))},
        {"max_order": 3},
        {"joint": True},
        {"instrument_lags": [2, 4]},
        {"hac_lags": 2},
        {"shrinkage": 0.0},
    ],
)
def test_each_option_acts_and_is_kept_for_refits(data, results, options):
    other = fit(data, (1, 1), **options)
    assert other.n_inside == 1
    assert 1e-5 < np.abs(other.structural_ma - results.structural_ma).max() < 0.3
    again = registry.refit(
        other.model.sample,
        other._state.estimate,
        n_inside=1,
        start=other._state.estimate.theta,
        rng=np.random.default_rng(0),
    ).best
    tolerance = 0.02 if "joint" in options else 1e-4  # joint weights follow the start
    assert_allclose(again.theta, other._state.estimate.theta, atol=tolerance)
    assert again.cov is None


@pytest.mark.usefixtures("every_error")
def test_trend_and_regressors():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(8000)
    forcing = SVARMAProcess(None, [1.0, 2.0], SKEWED).simulate(8000, rng)[:, 0]
    forcing += 3 + 0.01 * np.arange(1, 8001) - 2 * x
    y = np.zeros(8000)
    for t in range(8000):
        y[t] = 0.5 * y[t - 1] + forcing[t]
    results = fit(y, (1, 1), exog=x, trend="ct")
    truth = [3, 0.01, 0.5, 2.0, -2.0, 1.0, SKEWED.skewness, SKEWED.excess_kurtosis]
    assert np.abs((results.params - truth) / results.bse).max() < 3
    assert_allclose(results.params[1:6], truth[1:6], rtol=0.08)


def test_the_papers_moments_are_those_of_the_series_as_given(data):
    pairs = [[2, 0, 0, 0], [0, 2, 0, 0], [1, 0, 2, 0], [2, 0, 1, 0], [1, 0, 0, 2]]
    pairs += [[2, 0, 0, 1], [0, 1, 0, 2], [0, 2, 0, 1], [0, 1, 2, 0], [0, 2, 1, 0]]
    named, listed, scaled = (
        fit(data * [1, 5], (1, 1), moments=each)
        for each in ("paper", pairs, "paper_standardized")
    )
    assert_allclose(named.params, listed.params, atol=1e-4)
    assert_allclose(named.bse, listed.bse, rtol=1e-3)
    assert named.j_stat == pytest.approx(listed.j_stat, rel=1e-6)
    assert abs(named.j_stat - scaled.j_stat) > 0.1
    with pytest.warns(EstimationWarning, match="scales differ"):
        fit(data * [1, 1e3], (1, 1), moments="paper")


def test_a_released_fit_by_the_papers_moments_refits_as_it_was_made():
    with (Path(__file__).parents[2] / "released/format1/gmm.saved").open("rb") as file:
        saved = pickle.load(file)
    before = SVARMANonGaussianResults.load(io.BytesIO(pickle.dumps(saved)))
    for estimate in saved["regimes"].values():
        estimate["settings"]["moments"] = "paper"
    loaded = SVARMANonGaussianResults.load(io.BytesIO(pickle.dumps(saved)))
    assert_array_equal(loaded.bse, before.bse)
    assert np.isfinite(loaded.bse).all()
    assert loaded._state.estimate.settings["moments"] == "paper_standardized"


@pytest.mark.parametrize(
    "options", [{}, {"moments": "paper_standardized"}, {"joint": True}]
)
def test_units_levels_and_order_do_not_matter(data, results, options):
    base = fit(data, (1, 1), **options) if options else results
    assert base.n_inside == 1
    other = fit(((data + 1e4) * [1e-6, 1e6])[["b", "a"]], (1, 1), **options)
    assert_allclose(other.regimes.j_stat, base.regimes.j_stat, rtol=1e-3)
    restored = other.structural_ma[:, ::-1, ::-1] / [[1e-6], [1e6]]
    assert_allclose(restored, base.structural_ma, atol=5e-4)
    name = "L1.e(a).a"
    assert other.bse[name] == pytest.approx(base.bse[name], rel=1e-3)


def test_regimes_and_seeds(data, results):
    assert results.regimes.j_stat.idxmin() == results.n_inside == 1
    assert_array_equal(fit(data, (1, 1)).params, results.params)
    assert_allclose(
        fit(data, (1, 1), rng=5).regimes.j_stat, results.regimes.j_stat, rtol=1e-3
    )
    for k in (0, 2):
        alone = fit(data, (1, 1), n_inside=k)
        assert list(alone.regimes.index) == [k]
        assert (np.abs(alone.ma_roots) < 1).sum() == k
        assert alone.j_stat == results.regime(k).j_stat
        assert alone.test_overidentification().conclusion == "reject"


def test_start_params(data, results):
    wrong = results.regime(2)
    local = fit(data, (1, 1), start_params=wrong.params)
    assert list(local.regimes.index) == [2]
    searched = fit(data, (1, 1), start_params=wrong.params, n_starts=4)
    assert_allclose(searched.params, results.params, atol=1e-4)


def test_a_regime_without_an_optimum_ends_on_the_circle():
    y = SVARMAProcess(None, [1.0, 1.15], SKEWED).simulate(5000, 0)
    held = fit(y, (0, 1), n_inside=0)
    assert held.regimes.on_circle[0] and 1 < abs(held.ma_roots[0]) < 1.002
    assert "rough guide" in str(held.test_overidentification())


def test_rank_failures_are_reported_as_non_identification(data):
    with pytest.raises(ValueError, match=r"not identified.*two dates"):
        fit(data, (1, 1), moments=np.random.default_rng(0).standard_normal((20, 2)))
    with pytest.raises(
        ValueError, match=r"not identified.*rank condition.*6 distinct moments for 12"
    ):
        fit(data, (1, 1), moments=[[1, 0, 2, 0], [0, 1, 0, 2]])
    # Third moments that are exactly zero leave the rotation free.
    half = np.random.default_rng(0).laplace(size=(500, 2))
    with pytest.warns(EstimationWarning) as caught:
        results = fit(np.vstack([half, -half]), (0, 0), max_order=3)
    assert any("fails the rank condition" in str(each.message) for each in caught)
    assert np.isnan(results.bse).all()


def test_gaussian_shocks_and_explosive_estimates_warn():
    y = SVARMAProcess(None, [1.0, 2.0]).simulate(2000, 0)
    with pytest.warns(EstimationWarning, match="may not be identified"):
        fit(y, (0, 1))
    growing = 1.03 ** np.arange(300) + SKEWED.rvs(300, 0)
    with pytest.warns(EstimationWarning, match="not stable"):
        fit(growing, (1, 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moments": "pairs"}, "Did you mean 'pairwise'"),
        ({"moments": [[1, 0, 2]]}, "2 weights for each lag"),
        ({"moments": []}, "2 weights for each lag"),
        ({"moments": [[0, 0, 0, 0]]}, "only zero weights"),
        ({"moments": [[1, np.nan, 0, 0]]}, "NaN"),
        ({"moments": np.ones((2, 1500, 2))}, "Too few rows"),
        ({"max_order": 2}, "3 or 4"),
        ({"joint": "yes"}, "True, False or None"),
        ({"shrinkage": 1.5}, "from 0 to 1"),
        ({"shrinkage": np.nan}, "from 0 to 1"),
        ({"hac_lags": -1}, "at least 0"),
        ({"hac_lags": 5000}, "below the"),
        ({"cov_type": "hessian"}, "'hac', 'none'"),
        ({"penalty": 0.0}, "does not use"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(ValueError, match=message):
        fit(data, (1, 1), **options)


@pytest.mark.filterwarnings("ignore:The minimisation")
def test_unshrunk_weights_need_more_rows_than_moments(data):
    with pytest.raises(ValueError, match="Raise shrinkage"):
        fit(data[:36], (0, 1), shrinkage=0)
    assert np.isfinite(fit(data[:36], (0, 1)).params).all()


def test_j_test(data, results):
    test = results.test_overidentification(0.1)
    assert (test.statistic, test.df, test.signif) == (results.j_stat, 36 - 12, 0.1)
    assert results.j_pvalue == test.pvalue == stats.chi2.sf(results.j_stat, 24)
    exact = fit(data["a"], (1, 0))
    assert np.isnan(exact.j_pvalue) and exact.j_stat < 1e-8
    with pytest.raises(ValueError, match="nothing to test"):
        exact.test_overidentification()


def test_after_maximum_likelihood(data):
    model = SVARMANonGaussian(
        data["a"], order=(1, 1), dist="laplace", volatility="constant"
    )
    results = model.fit(regime_by="likelihood")
    assert not hasattr(results, "j_stat")
    with pytest.raises(ValueError, match="no J test"):
        results.test_overidentification()
    assert_array_equal(results.first_stage.params, model.first_stage().params)


def test_first_stage_follows_the_fit_and_survives_pickling(data):
    results = pickle.loads(
        pickle.dumps(fit(data, (1, 1), instrument_lags=2, hac_lags=3))
    )
    stage = results.first_stage
    assert (stage.instrument_lags, stage.hac_lags) == ((2, 3), 3)
    assert_allclose(results.params[stage.params.index], stage.params)
    assert_allclose(results.bse[stage.params.index], stage.bse)


def test_kernel_density(results):
    x = np.linspace(-4, 4, 161)
    density = results.shock_density("shock1", x)
    theirs = KDEUnivariate(results.shocks["shock1"].to_numpy(copy=True))
    theirs.fit(bw="silverman")
    assert_allclose(density, theirs.evaluate(x), atol=1e-12)
    assert np.abs(density - SKEWED.pdf(x)).sum() * 0.05 < 0.15
    assert results.shock_density(0, 0.0, bandwidth=100.0) == pytest.approx(0.004, 0.01)
    for arguments in [(2, x), ("demand", x), (0, x, 0.0), (0, [np.nan])]:
        with pytest.raises(ValueError, match=r"shock|bandwidth|NaN"):
            results.shock_density(*arguments)


def test_the_weights_shrinkage_is_not_taken_for_that_of_the_lags(results):
    assert "shrinks the lags" not in " ".join(str(results.summary()).split())
