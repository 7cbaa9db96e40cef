import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from statsmodels_svarma.distributions import GLD
from statsmodels_svarma.distributions.gld import (
    coordinates_from_lambdas,
    lambdas_from_coordinates,
)

MONOTONE = [(0.1349, 0.1349), (0.05, 0.26), (-0.1, -0.03), (0, 0.3), (-0.4, 9), (2, 3)]
FOLDED = [(-0.0067, 0.3649), (0.4, -0.1), (-0.1, 0.02), (-0.05, 1.5)]
GRID = np.linspace(-3, 4, 15)


@pytest.mark.parametrize(
    ("shapes", "known"),
    [
        ((0, 0), stats.logistic()),
        ((1, 1), stats.uniform()),
        ((0, 1e-13), stats.expon()),
        ((-0.15, -0.15), stats.tukeylambda(-0.15)),
        ((0, -0.2), stats.genpareto(0.2)),
        ((0, 0.25), stats.beta(1, 4)),
    ],
)
def test_special_cases_match_scipy(shapes, known):
    dist, raw = GLD(*shapes), known.mean() + known.std() * GRID
    assert_allclose(dist.cdf(GRID), known.cdf(raw), atol=1e-9)
    assert_allclose(dist.pdf(GRID[1:] + 0.01), _density(known, GRID[1:] + 0.01), 1e-8)
    u = np.array([0.001, 0.3, 0.99])
    assert_allclose(dist.ppf(u), (known.ppf(u) - known.mean()) / known.std(), atol=1e-9)
    moments = [dist.skewness, dist.excess_kurtosis]
    assert_allclose(moments, known.stats("sk"), atol=1e-7)


def _density(known, x):
    return known.std() * known.pdf(known.mean() + known.std() * x)


@pytest.mark.parametrize("shapes", MONOTONE + FOLDED)
def test_functions_describe_the_papers_formula(shapes):
    dist = GLD(*shapes)
    assert dist.is_monotone == (shapes in MONOTONE)

    def formula(u):
        return u ** shapes[0] - (1 - u) ** shapes[1]

    mean = integrate.quad(formula, 0, 1)[0]
    scale = np.sqrt(integrate.quad(lambda u: (formula(u) - mean) ** 2, 0, 1)[0])
    u = (np.arange(200_000) + 0.5) / 200_000
    values = (formula(u) - mean) / scale
    values = np.sort(values * np.sign(values @ u))
    assert_allclose(dist.cdf(GRID), np.searchsorted(values, GRID) / len(u), atol=2e-5)
    levels = np.array([0.002, 0.2, 0.5, 0.9])
    quantiles = dist.ppf(levels)
    # The grid fixes a probability to one cell per branch, but a quantile in a thin tail
    # only to that over the density. So compare probabilities, and invert `cdf` too.
    cells = np.searchsorted(values, quantiles)
    assert_allclose(cells, levels * len(u), rtol=0, atol=2)
    assert_allclose(dist.cdf(quantiles), levels, rtol=1e-9)
    x = quantiles[1:]
    assert_allclose(dist.pdf(x), (dist.cdf(x + 1e-6) - dist.cdf(x - 1e-6)) / 2e-6, 1e-5)
    assert stats.kstest(dist.rvs(2000, rng=1), dist.cdf).pvalue > 0.01
    assert_allclose(dist.mirrored().cdf(-GRID), 1 - dist.cdf(GRID), atol=1e-9)


def test_density_adds_both_branches_of_a_fold():
    dist = GLD(-0.0067, 0.3649)
    x = dist.ppf(0.0) + np.array([1e-3, 1e-2])
    slope = (dist.cdf(x + 1e-8) - dist.cdf(x - 1e-8)) / 2e-8
    assert_allclose(dist.pdf(x), slope, rtol=1e-5)
    assert dist.logpdf(x[0] - 0.01) == -np.inf


@pytest.mark.parametrize(
    ("skewness", "shapes"),
    [
        (0, (0.1349, 0.1349)),
        (0.35, (0.0854, 0.1961)),
        (0.6, (0.0468, 0.2584)),
        (0.85, (-0.0067, 0.3649)),
        (-0.6, (0.2584, 0.0468)),
    ],
)
def test_from_moments_gives_the_papers_designs(skewness, shapes):
    assert_allclose(GLD.from_moments(skewness, 3).shape, shapes, atol=6e-5)


@pytest.mark.parametrize(
    "moments", [(0, 1.8), (0, 2), (0, 4.2), (2, 9), (0, 100), (-1, 12), (3, 25)]
)
def test_from_moments_reaches_its_target(moments):
    dist = GLD.from_moments(*moments)
    assert_allclose([dist.skewness, dist.excess_kurtosis + 3], moments, 1e-7, 1e-7)


@given(st.floats(-0.24, 1), st.floats(-0.15, 1.15))
def test_the_coordinates_can_be_inverted(tail, tilt):
    if abs(tail) > 1e-12:
        point = np.array([tail, tilt])
        assert_allclose(
            coordinates_from_lambdas(lambdas_from_coordinates(point)), point, 0, 1e-12
        )


def test_the_two_moment_formulas_join():
    below, above = GLD(0.03, 0.1 - 1e-12), GLD(0.03, 0.1)
    assert_allclose(below.skewness, above.skewness, rtol=1e-8)
    assert_allclose(below.excess_kurtosis, above.excess_kurtosis, rtol=1e-8)


def test_edges():
    heavy = GLD(-0.4, -0.1)
    assert np.isnan(heavy.skewness)
    assert heavy.excess_kurtosis == np.inf
    for dist in heavy, GLD(0.2, 0.3), GLD(-0.05, 0.3):
        assert_allclose(dist.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan])
        assert_allclose(dist.pdf([-np.inf, np.inf, np.nan]), [0, 0, np.nan])
        assert dist.rvs((2, 3), rng=0).shape == (2, 3)
        assert pickle.loads(pickle.dumps(dist)) == dist
    assert list(heavy.ppf([0, 1])) == [-np.inf, np.inf]
    with pytest.raises(dataclasses.FrozenInstanceError):
        heavy.lambda3 = 0.0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GLD(-0.5, 0.1), "variance"),
        (lambda: GLD(np.inf, 0.1), "finite"),
        (lambda: GLD(0.1, 0.1).ppf(1.5), "between 0 and 1"),
        (lambda: GLD.from_moments(0.5, 0), "excess"),
        (lambda: GLD.from_moments(2, 5.2), "Raise the kurtosis"),
        (lambda: GLD.from_moments(np.nan, 3), "finite number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
