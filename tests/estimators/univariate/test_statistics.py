import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from statsmodels_svarma._estimators.univariate.simulator import Simulator, gld_moments
from statsmodels_svarma._estimators.univariate.statistics import (
    Statistics,
    lag_products,
)
from statsmodels_svarma.distributions import GLD
from statsmodels_svarma.distributions.gld import coordinates_from_lambdas

from . import numpy_versions
from .designs import SKEWED, arma

SETS = {
    "no lags": Statistics(lag_products(0, fourth=False)),
    "cumulant": Statistics(lag_products(3, fourth=True)),
    "smm": Statistics(lag_products(1, fourth=True), 4),
    "smd": Statistics((), 4, 2),
    "filtered": Statistics(((0, 1, 1),), 2, 1, (1, -0.7, 0.1), (2, 3)),
    "long squares": Statistics((), 1, 3),
}
each_set = pytest.mark.parametrize("statistics", SETS.values(), ids=SETS)


def test_ma1_moments_are_equation_14():
    theta, sigma, kappa = 1.7, 0.8, 0.6
    statistics = Statistics(lag_products(1, fourth=False))
    row = np.array([[sigma, sigma * theta, kappa]])
    values = statistics.of_models(row, 0, 1)[0]
    assert dict(zip(statistics.products, values, strict=True)) == pytest.approx(
        {
            (0, 1): theta * sigma**2,
            (0, 0): (1 + theta**2) * sigma**2,
            (0, 0, 1): theta**2 * sigma**3 * kappa,
            (0, 0, 0): (1 + theta**3) * sigma**3 * kappa,
            (0, 1, 1): theta * sigma**3 * kappa,
        }
    )


@each_set
def test_sample_statistics_match_their_numpy_version(statistics):
    paths = 3 + arma([0.4], [1, 2], 240).reshape(3, 80)
    expected = [numpy_versions.path_statistics(path, statistics) for path in paths]
    assert_allclose(statistics.of_paths(paths), np.mean(expected, 0), atol=1e-10)
    assert_allclose(statistics.of_data(paths[0])[0], expected[0], atol=1e-10)


@each_set
@pytest.mark.parametrize(
    ("ar", "ma"),
    [([], [1.0]), ([], [0, 0, 1]), ([0.97], [1, -1]), ([0, -0.6], [0.5, 1, -0.3])],
)
def test_population_statistics_match_their_numpy_version(statistics, ar, ma):
    row = np.array([[*ar, *ma, 0.9, 1.4]])
    values = statistics.of_models(row, len(ar), len(ma) - 1)[0]
    expected = numpy_versions.population_statistics(ar, ma, 0.9, 1.4, statistics)
    assert_allclose(values, expected, rtol=1e-8, atol=1e-8)


@pytest.fixture(scope="module")
def many_shocks():
    return SKEWED.rvs(1_000_300, 0)


@pytest.mark.parametrize("name", ["cumulant", "smm", "smd", "filtered"])
@pytest.mark.parametrize(("ar", "ma"), [([], [1, 1]), ([0.5], [0.5, -1])])
def test_theoretical_moments_agree_with_a_long_simulation(many_shocks, name, ar, ma):
    statistics = SETS[name]
    polynomials = np.convolve(ma, statistics.prefilter), [1, *-np.array(ar)]
    paths = signal.lfilter(*polynomials, many_shocks)[300:].reshape(25, -1)
    each = np.array([statistics.of_paths(path[None]) for path in paths])
    row = np.array([[*ar, *ma, SKEWED.skewness, SKEWED.excess_kurtosis]])
    gaps = each.mean(0) - statistics.of_models(row, len(ar), 1)[0]
    assert np.abs(gaps / (each.std(0) / 5)).max() < 4


@each_set
def test_influence_predicts_the_statistics_of_a_part_of_the_sample(statistics):
    series = arma([0.3], [1, -2], 40_000)
    values, influence = statistics.of_data(series)
    for part in slice(0, 36_000), slice(4_000, None):
        change = statistics.of_paths(series[None, part]) - values
        spread = influence.std(0) * np.sqrt(1 / 36_000 - 1 / 40_000)
        assert (np.abs(change - influence[part].mean(0)) < 0.15 * spread).all()


def test_gld_moments_match_the_closed_forms():
    lambdas = np.array([[0.1349, 0.1349], [-0.0067, 0.3649], [-0.2, -0.1], [0.3, 1]])
    expected = [(GLD(*x).skewness, GLD(*x).excess_kurtosis) for x in lambdas]
    assert_allclose(gld_moments(lambdas)[:, 1:], expected, atol=1e-6)


def test_simulator_draws_the_model_from_common_numbers():
    simulator = Simulator(10, 30_000, 1, 1, seed=3)
    row = np.array([0.5, 0.4, 0.8, *coordinates_from_lambdas(np.array(SKEWED.shape))])
    statistics = SETS["filtered"]
    prefilter = np.array(statistics.prefilter)
    paths = simulator.paths(row, prefilter)
    limit = numpy_versions.population_statistics([0.5], [0.4, 0.8], 1, 1.5, statistics)
    assert_allclose(statistics.of_paths(paths), limit, rtol=0.03, atol=0.02)
    assert 0 < np.abs(simulator.paths(row + 1e-6, prefilter) - paths).max() < 1e-2
