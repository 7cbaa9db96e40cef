import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma.deconvolution import DynamicDeconvolution, characteristic
from statsmodels_svarma.deconvolution.family import Family
from statsmodels_svarma.deconvolution.mixtures import simulate

from ..helpers import numerical_gradient
from .designs import (
    GAMMA,
    GRID,
    LAPLACE,
    SKEWED,
    distance,
    draw,
    gamma_laplace,
    structure,
)


def normal_distance(truth):
    return distance(stats.norm.pdf(GRID, 0, truth.std()), truth)


def gamma_cgf(s, derivative=0):
    rest = 1 - s / np.sqrt(3)
    return [-3 * np.log(rest) - np.sqrt(3) * s, s / rest, 1 / rest**2][derivative]


def laplace_cgf(s):
    return -np.log(1 - 0.245 * s**2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_default_densities_are_proper_and_halve_the_error_of_normality(seed, long_fit):
    res = DynamicDeconvolution(gamma_laplace(seed)[0], 2).fit() if seed else long_fit
    for k, truth in enumerate([GAMMA, LAPLACE]):
        density = res.error_density(k, GRID)
        assert density.min() >= 0
        moments = [integrate.trapezoid(density * GRID**j, GRID) for j in range(3)]
        assert_allclose(moments, [1, 0, res.sigma2[k]], atol=1e-4)
        assert distance(density, truth) < normal_distance(truth) / 2


def test_four_sources_and_their_signs():
    rho, errors = [-0.8, -0.3, 0.4, 0.9], [GAMMA, LAPLACE, GAMMA, stats.norm()]
    mixing = [[1, 1, -1, 1], [2, -1, 0.5, -0.7], [-0.5, 1, 2, 1]]
    data = draw(rho, mixing, 8000, 0, errors)[0]
    res = DynamicDeconvolution(data, 4).fit(n_starts=3, cov_type="none")
    # The third source enters the first series with a minus, which mirrors its error.
    for k, sign in enumerate([1, 1, -1]):
        density = res.error_density(k, sign * GRID)
        assert distance(density, errors[k]) < 0.7 * normal_distance(errors[k])
    assert distance(res.error_density(3, GRID), errors[3]) < 0.12


def test_noise_densities_and_their_dependence():
    noise_cov = np.array([[1, 0.8], [0.8, 1]])
    data = draw([0.8], [[1], [-1]], 8000, 0, [LAPLACE], noise_cov)[0]
    res = DynamicDeconvolution(data, 1, True).fit(n_starts=4, cov_type="none")
    density = res.error_density("noise.y1", GRID)
    assert distance(density, GAMMA) < normal_distance(GAMMA) / 2
    assert_allclose(res.error_distribution("noise.y2").std ** 2, res.noise_cov[1, 1])
    # The noise of y2 - 0.8 y1 is a gamma of its own.
    rest = res._state.errors.noise.along(np.array([-0.8, 1]) / 0.6)
    assert distance(rest.pdf(GRID), GAMMA) < 0.7 * normal_distance(GAMMA)


@pytest.mark.slow
def test_each_noise_of_many_series_has_its_own_density():
    mixing = np.array([[1], [-0.5], [0.4], [0.6]])
    data = draw([0.6], mixing, 3000, 0, noise_cov=np.eye(4))[0] * [1, 1, 1, -1]
    res = DynamicDeconvolution(data, 1, True).fit(
        n_starts=2, cov_type="none", n_components=4
    )
    density = res.error_density("noise.y4", -GRID)
    assert distance(density, GAMMA) < normal_distance(GAMMA) / 2
    given = res.model.smooth(res.params, [SKEWED] * 5).error_distribution("noise.y1")
    assert_allclose(given.skewness, SKEWED.skewness, rtol=0.05)


def test_one_component_is_the_normal():
    res = DynamicDeconvolution(gamma_laplace(0, 1000)[0], 2).fit(n_components=1)
    expected = stats.norm.pdf(GRID, 0, np.sqrt(res.sigma2[1]))
    assert_allclose(res.error_density("source2", GRID), expected)


@given(st.floats(-0.9999, 0.9999))
def test_geometric_nodes_sum_powers(rho):
    nodes, weights = characteristic.geometric_nodes(rho)
    for power, tolerance in [(2, 1e-8), (3, 1e-8), (4, 6e-3)]:
        assert_allclose(weights @ nodes**power, 1 / (1 - rho**power), rtol=tolerance)


@given(st.integers(1, 4), st.integers(2, 7), st.integers(0, 1000))
def test_every_member_of_the_family_is_standardised(dim, size, seed):
    family = Family(dim, size)
    mixture = family.mixture(np.random.default_rng(seed).standard_normal(family.k_free))
    mean, cov = mixture.moments()
    assert_allclose(mixture.weights.sum(), 1)
    assert_allclose(mean, 0, atol=1e-9)
    assert_allclose(cov, np.eye(dim), atol=1e-9)


def test_model_moments_match_a_simulation_and_their_slopes_differences():
    truth, rng = structure(), np.random.default_rng(0)
    points = characteristic.choose_points(truth)[::5]
    moments = characteristic.Moments(truth, points, 3)
    normal = moments.start(0, 0)
    raw = normal + 1.2 * rng.standard_normal(normal.size)
    path = simulate(truth, moments.errors(raw), 150_000, rng)[0]
    observed = characteristic.empirical(path, points)
    assert np.abs(moments.values(raw) - observed).max() < 0.01
    assert np.abs(moments.values(normal) - observed).max() > 0.03
    numeric = numerical_gradient(moments.values, raw)
    assert_allclose(moments.slopes(raw), numeric, atol=1e-7)


def test_normal_mixture_is_consistent():
    density = SKEWED.pdf(GRID)
    z = (GRID - SKEWED.mean) / SKEWED.std
    moments = [integrate.trapezoid(density * z**j, GRID) for j in range(5)]
    expected = [1, 0, 1, SKEWED.skewness, SKEWED.excess_kurtosis + 3]
    assert_allclose(moments, expected, atol=1e-6)
    cdf = integrate.cumulative_trapezoid(density, GRID, initial=0)
    assert_allclose(SKEWED.cdf(GRID), cdf, atol=2e-4)
    levels = np.array([0, 1e-12, 0.3, 0.95, 1])
    assert_allclose(SKEWED.cdf(SKEWED.ppf(levels)), levels, rtol=1e-9)
    assert stats.kstest(SKEWED.rvs(5000, 0), SKEWED.cdf).pvalue > 0.01


def check_cgf(closed, truth, real, characteristic, precision):
    table = closed.cgf(real)
    assert (np.abs(table["cgf"] - truth(real)) < 3.5 * table["se"]).all()
    assert (table["se"] < precision * table["cgf"]).all()
    table, expected = (
        closed.cgf(characteristic, "characteristic"),
        truth(1j * characteristic),
    )
    assert (np.abs(table["real"] - expected.real) < 3.5 * table["se_real"]).all()
    assert (np.abs(table["imag"] - expected.imag) < 3.5 * table["se_imag"]).all()
    assert (table["se_real"] < -precision * table["real"]).all()


def check_density(closed, bandwidth):
    x, w = np.linspace(-3, 3, 13), np.linspace(0, bandwidth, 601)
    waves = np.exp(gamma_cgf(1j * w) - 1j * np.outer(x, w)).real
    expected = integrate.trapezoid(waves * (1 - (w / bandwidth) ** 2) ** 3, w) / np.pi
    table = closed.density(x, bandwidth)
    assert (np.abs(table["density"] - expected) < 3.5 * table["se"]).all()
    assert table["se"].max() < 0.01


def test_closed_forms_for_two_sources(long_fit):
    real, imaginary = np.array([-0.4, -0.1, 0.3]), np.array([-0.5, 0.2, 0.9])
    check_cgf(long_fit.closed_form(0), gamma_cgf, real, imaginary, 0.06)
    check_cgf(long_fit.closed_form(1), laplace_cgf, real, imaginary, 0.08)
    powers = (-0.5) ** np.arange(40)
    for order in range(3):
        table = long_fit.closed_form(0).cgf(real, of="source", derivative=order)
        expected = gamma_cgf(np.outer(real, powers), order) @ powers**order
        assert (np.abs(table["cgf"] - expected) < 3.5 * table["se"]).all()


@pytest.mark.slow
def test_closed_forms_for_three_sources_one_of_them_noise():
    data = draw([-0.8, 0.8], [[1, 1], [-2, 1]], 20_000, 0, None, np.eye(2))[0]
    model = DynamicDeconvolution(data, 2, True)
    res = model.fit(n_starts=2)
    real, imaginary = np.array([-0.15, 0.1]), np.array([-0.2, 0.3])
    for closed in (
        res.closed_form(0, "y2"),
        res.closed_form(1),
        res.closed_form("noise.y1"),
    ):
        check_cgf(closed, gamma_cgf, real, imaginary, 0.1)
    # The skewness has the right sign through a negative loading.
    closed = res.closed_form(0, "y2")
    odd = closed.cgf(0.3, "characteristic").iloc[0]
    assert odd["imag"] < -3 * odd["se_imag"]
    check_density(closed, 1.5)


def test_proposition_4_and_its_error_written_out():
    y = gamma_laplace(1)[0][:, 0]
    res = DynamicDeconvolution(y, 2).smooth([-0.5, 0.8, 1, 0.49], cov_type="none")
    w = -0.3
    now, before = y[1:] - y.mean(), y[:-1] - y[:-1].mean()
    tilt = np.exp(-w / 1.3 * now + 0.8 * w / 1.3 * before)
    slope = tilt @ before / tilt.sum()
    influence = (before - slope) * tilt / tilt.mean() - before
    gammas = [influence[h:] @ influence[: len(now) - h] for h in range(25)]
    se = np.sqrt(2 * sum(gammas) - gammas[0]) / len(now)
    row = res.closed_form(0).cgf(w, of="source", derivative=1).iloc[0]
    assert_allclose(row["cgf"], slope, rtol=1e-9)
    assert_allclose(row["se"], se, rtol=0.15)


def test_kernel_density_estimates_the_damped_truth(long_fit):
    check_density(long_fit.closed_form(0), 3)


def test_the_chosen_bandwidth_beats_a_smaller_and_a_larger_one(long_fit):
    res = long_fit.model.smooth(long_fit.params, cov_type="none")
    chosen = res.closed_form(0).bandwidth
    best = res.error_density(0, GRID, "kernel")
    assert_allclose(integrate.trapezoid(best, GRID), 1, atol=2e-3)
    for factor in (0.6, 2):
        other = res.error_density(0, GRID, "kernel", factor * chosen)
        assert distance(best, GAMMA) < distance(other, GAMMA)


def test_far_arguments_draw_a_warning():
    model = DynamicDeconvolution(gamma_laplace(0, 500)[0], 2)
    closed = model.smooth([-0.5, 0.8, 1, 0.49]).closed_form(0)
    for kind in ("real", "characteristic"):
        with pytest.warns(EstimationWarning, match="From w = 4 outwards"):
            closed.cgf([0.1, 4], kind)
