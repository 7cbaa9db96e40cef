"""The cumulants behind GMM, in the model and in the sample."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._estimators.gmm import moments as gmm_moments
from statsmodels_svarma._estimators.gmm.search import Distance, spectral_factor
from statsmodels_svarma._estimators.gmm.weights import (
    Calibration,
    has_full_rank,
    independent_combinations,
)
from statsmodels_svarma.distributions import GaussianMixture, Laplace
from statsmodels_svarma.polynomials import count_inside

from ...helpers import numerical_gradient, spectrum

SHAPES = [(1, 0), (1, 1), (1, 3), (2, 0), (2, 1), (2, 2), (3, 1)]


def numpy_version(moments, q, params):
    """The NumPy version of the kernel."""
    count, window, n = moments.forms.shape
    ma = params[: (q + 1) * n * n].reshape(q + 1, n, n)
    kappas = np.concatenate([np.ones(n), params[ma.size :]]).reshape(-1, n)
    filters = np.zeros((count, window + q, n))
    for lag in range(q + 1):
        filters[:, lag : lag + window] += moments.forms @ ma[lag]
    pairs = zip(moments.factors, kappas, strict=True)
    return np.concatenate([filters[f].prod(axis=1).sum(axis=1) @ k for f, k in pairs])


def moment_sets(n, q, rng):
    return [
        gmm_moments.cross_moments(n, q, 4, pairwise=True),
        gmm_moments.cross_moments(n, q, 3, pairwise=False),
        gmm_moments.power_moments(gmm_moments.paper_forms(n, q), 4),
        gmm_moments.power_moments(rng.standard_normal((3, q + 2, n)), 4),
    ]


def cumulants(moments, values):
    return gmm_moments.sample_cumulants(moments, values, values[:, :0])


@pytest.mark.parametrize(("n", "q"), SHAPES)
def test_kernel_and_its_jacobian(n, q):
    rng = np.random.default_rng(n + 10 * q)
    for moments in moment_sets(n, q, rng):
        model = moments.model(q)
        params = rng.standard_normal(model.k_params)
        assert_allclose(
            model.values(params), numpy_version(moments, q, params), atol=1e-9
        )
        slopes = numerical_gradient(model.values, params)
        assert_allclose(model.jacobian(params), slopes, atol=1e-7 * abs(slopes).max())


def test_kernel_refuses_the_wrong_number_of_parameters():
    with pytest.raises(ValueError, match="4 entries"):
        gmm_moments.cross_moments(1, 1, 4, True).model(1).values(np.ones(3))


def test_paper_moments_are_those_of_appendix_c2():
    forms = gmm_moments.paper_forms(2, 1).reshape(10, 4)
    published = {
        (2, 0, 0, 0), (0, 2, 0, 0), (1, 0, 2, 0), (2, 0, 1, 0), (1, 0, 0, 2),
        (2, 0, 0, 1), (0, 1, 0, 2), (0, 2, 0, 1), (0, 1, 2, 0), (0, 2, 1, 0),
    }  # fmt: skip
    assert set(map(tuple, forms)) == published
    params = np.random.default_rng(0).standard_normal(12)
    (c0, c1), (kappa3, kappa4) = params[:8].reshape(2, 2, 2), params[8:].reshape(2, 2)
    u, v = forms[:, :2], forms[:, 2:]
    terms = np.array([u @ c0, u @ c1 + v @ c0, v @ c1])
    weights = {2: np.ones(2), 3: kappa3, 4: kappa4}
    expected = [(terms**k).sum(axis=0) @ kappa for k, kappa in weights.items()]
    model = gmm_moments.power_moments(forms.reshape(10, 2, 2), 4).model(1)
    assert_allclose(model.values(params), np.concatenate(expected))


def test_theoretical_moments_agree_with_a_long_simulation():
    rng = np.random.default_rng(0)
    shocks = [GaussianMixture(0.2, 1.5, 0.6), Laplace()]
    ma = 0.6 * rng.standard_normal((3, 2, 2))
    data = SVARMAProcess(None, ma, shocks).simulate(150_000, rng)
    kappas = [d.skewness for d in shocks] + [d.excess_kurtosis for d in shocks]
    moments = gmm_moments.cross_moments(2, 2, 4, pairwise=True)
    values, influence, _ = cumulants(moments, data)
    blocks = influence[:149_900].reshape(1499, 100, -1).sum(axis=1)
    errors = np.sqrt((blocks**2).sum(axis=0))
    theory = moments.model(2).values(np.concatenate([ma.ravel(), kappas]))
    assert np.abs((values - theory) / errors).max() < 3.5
    assert np.median(np.abs(theory / errors)) > 5  # the comparison is sharp


def test_sample_cumulants_are_scipys_and_ignore_the_mean():
    x = np.random.default_rng(0).exponential(size=(300, 1))
    values = cumulants(gmm_moments.cross_moments(1, 0, 4, True), x + 50)[0]
    scale = x.std()
    expected = [1, stats.skew(x)[0], stats.kurtosis(x)[0]]
    assert_allclose(values / scale ** np.arange(2, 5), expected)


def test_slope_in_the_coefficients():
    rng = np.random.default_rng(1)
    y, x = rng.exponential(size=(60, 2)), rng.exponential(size=(60, 3))
    for moments in moment_sets(2, 1, rng):

        def evaluate(flat, moments=moments):
            return gmm_moments.sample_cumulants(
                moments, y - x @ flat.reshape(2, 3).T, x
            )

        point = 0.2 * rng.standard_normal(6)
        slopes = numerical_gradient(lambda flat: evaluate(flat)[0], point)
        assert_allclose(evaluate(point)[2], slopes, atol=1e-7 * abs(slopes).max())


def test_influence_is_the_effect_of_leaving_a_row_out():
    y = np.random.default_rng(2).exponential(size=(20_000, 2))
    moments = gmm_moments.cross_moments(2, 0, 4, pairwise=False)
    values, influence, _ = cumulants(moments, y)
    for row in (0, 7, 99):
        change = values - cumulants(moments, np.delete(y, row, axis=0))[0]
        assert_allclose(influence[row], change, rtol=2e-3, atol=1e-7)


def test_normal_theory_covariance_matches_a_simulation():
    ma = np.array([[[1.0, 0.3], [0.0, 1.0]], [[0.8, 0.0], [-0.7, 0.5]]])
    data = SVARMAProcess(None, ma).simulate(100_001, 0)
    moments = gmm_moments.cross_moments(2, 1, 4, pairwise=True)
    combinations, _ = independent_combinations(moments, ma)
    sums = (
        cumulants(moments, data)[1].reshape(2000, 50, -1).sum(axis=1) @ combinations.T
    )
    cov = 100_000 * sums.T @ sums
    assert_allclose(cov[:19, :19], np.eye(19), atol=0.15)
    # The variances of fourth cumulants are themselves noisy.
    assert np.diag(cov)[19:].mean() == pytest.approx(1, abs=0.1)
    assert np.std(cov - np.eye(36)) < 0.05


def test_redundant_moments_drop_out():
    moments = gmm_moments.power_moments(gmm_moments.paper_forms(1, 1), 4)
    # Three variances depend on two autocovariances.
    assert independent_combinations(moments, np.array([[[1.0]], [[0.5]]]))[1] == [
        2,
        3,
        3,
    ]


@given(st.integers(1, 4), st.integers(0, 3), st.integers(3, 4), st.integers(0, 999))
def test_default_set_meets_the_rank_condition(n, q, max_order, seed):
    model = gmm_moments.cross_moments(n, q, max_order, pairwise=True).model(q)
    params = np.random.default_rng(seed).standard_normal(model.k_params)
    assert has_full_rank(model.jacobian(params))
    params[model.k_ma :] = (
        0  # Gaussian shocks leave only a scalar MA locally identified
    )
    assert has_full_rank(model.jacobian(params)) == (n == 1)


def test_too_many_moments_are_refused_before_they_are_listed():
    with pytest.raises(ValueError, match="limit is 2000"):
        gmm_moments.cross_moments(30, 4, 4, pairwise=False)


def population(ma, kappas):
    model = gmm_moments.cross_moments(ma.shape[1], len(ma) - 1, 4, True).model(
        len(ma) - 1
    )
    target = model.values(np.concatenate([ma.ravel(), kappas]))
    return Distance(model, np.eye(model.size), target)


@pytest.mark.parametrize("n_inside", [0, 4])
def test_jacobian_of_the_regime_penalty(n_inside):
    rng = np.random.default_rng(3)
    free = population(rng.standard_normal((3, 2, 2)), np.ones(4))
    held = Distance(free.model, free.weights, free.target, n_inside, 3.0)
    params = rng.standard_normal(16)
    assert len(held.errors(params)) > len(free.errors(params))
    slopes = numerical_gradient(held.errors, params)
    assert_allclose(held.jacobian(params), slopes, atol=1e-5)


def test_a_fit_held_in_a_regime_finds_the_best_point_of_its_edge():
    distance = population(np.array([[[1.0]], [[1.1]]]), np.array([1.0, 1.0]))
    held = distance.polish(np.array([1.0, 0.8, 1.0, 1.0]), 0)
    assert 0.998 < held.params[1] / held.params[0] < 1
    edge = [
        distance.with_cumulants(np.full((2, 1, 1), b)) for b in np.linspace(1, 1.1, 50)
    ]
    best = min(np.square(distance.errors(point)).sum() for point in edge)
    assert held.value == pytest.approx(best, rel=0.03)


def test_spectral_factor_is_fundamental_with_the_right_spectrum():
    ma = np.array([[[0.0, 1.0], [1.0, 0.5]], [[0.0, 0.5], [2.0, 0.0]]])
    factor = spectral_factor(SVARMAProcess(None, ma).simulate(100_000, 0), 1)
    assert count_inside(factor) == 0
    assert_allclose(spectrum(factor), spectrum(ma), atol=0.15)
    # A random walk has the autocovariances of no MA(1).
    walk = np.random.default_rng(0).standard_normal((200, 1)).cumsum(axis=0)
    assert np.isfinite(spectral_factor(walk, 1)).all()


def test_calibration_gives_a_weighted_sum_the_right_tail():
    assert Calibration(7, 7.0, 7.0).j_stat(12.3) == pytest.approx(12.3)
    weights = 0.1 * np.arange(1, 9) ** 2.0
    calibration = Calibration(
        8, weights.sum(), weights.sum() ** 2 / (weights @ weights)
    )
    draws = np.random.default_rng(0).chisquare(1, (100_000, 8)) @ weights
    statistic = calibration.j_stat(np.quantile(draws, 0.95))
    assert stats.chi2.sf(statistic, 8) == pytest.approx(0.05, abs=0.005)
