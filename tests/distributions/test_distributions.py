import dataclasses
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from statsmodels_svarma.distributions import (
    SGT,
    Cumulants,
    GaussianMixture,
    Laplace,
    Normal,
    SkewT,
    StudentT,
)
from statsmodels_svarma.distributions.families import FAMILIES, family_name

EXAMPLES = [
    GaussianMixture(0.2, 1.1, 1.3),
    StudentT(9),
    SkewT(-0.4, 11),
    SGT(0.3, 1.4, 9),
    SGT(-0.5, 3, np.inf),
    Laplace(),
    Normal(),
]
GRID = np.linspace(-5, 5, 41)


@pytest.mark.parametrize("dist", EXAMPLES, ids=repr)
class TestEveryFamily:
    def test_moments_by_quadrature(self, dist):
        def moments(x):
            return x ** np.arange(5) * dist.pdf(x)

        found = integrate.quad_vec(moments, -np.inf, np.inf, epsabs=1e-8)[0]
        expected = [1, 0, 1, dist.skewness, dist.excess_kurtosis + 3]
        assert_allclose(found, expected, atol=1e-6)

    def test_cdf_and_quantiles(self, dist):
        slope = (dist.cdf(GRID + 1e-6) - dist.cdf(GRID - 1e-6)) / 2e-6
        assert_allclose(slope, dist.pdf(GRID), atol=1e-6)
        levels = np.array([1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
        assert_allclose(dist.cdf(dist.ppf(levels)), levels, rtol=1e-8)
        assert list(dist.ppf([0, 1])) == [-np.inf, np.inf]
        assert list(dist.cdf([-np.inf, np.inf])) == [0, 1]

    def test_draws(self, dist):
        draws = dist.rvs(5000, rng=1)
        assert stats.kstest(draws, dist.cdf).pvalue > 0.001
        assert (draws == dist.rvs(5000, rng=1)).all()

    def test_mirror(self, dist):
        assert_allclose(dist.mirrored().logpdf(-GRID), dist.logpdf(GRID))
        flip = FAMILIES[family_name(dist)].flip
        if np.isfinite(dist.shape).all():
            assert_allclose(flip @ dist.shape, dist.mirrored().shape)


def test_against_scipy():
    assert_allclose(StudentT(5).logpdf(GRID), stats.t.logpdf(GRID, 5, scale=0.6**0.5))
    assert_allclose(Normal().cdf(GRID), stats.norm.cdf(GRID))
    assert_allclose(Laplace().pdf(GRID), stats.laplace.pdf(GRID, scale=0.5**0.5))


def test_against_the_r_package_sgt(reference):
    for case in json.loads((reference / "sgt.json").read_text()):
        dist = SGT(case["skew"], case["p"], case["q"] or np.inf)
        assert_allclose(dist.logpdf(case["x"]), case["logpdf"], atol=1e-9)
        assert_allclose(dist.cdf(case["x"]), case["cdf"], atol=1e-9)


def test_missing_moments():
    assert np.isnan(SkewT(0.2, 3).skewness)
    assert StudentT(4).excess_kurtosis == np.inf


def test_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        StudentT(5).df = 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StudentT(2), "df > 2"),
        (lambda: StudentT("5"), "must be a number"),
        (lambda: SkewT(1, 5), "between -1 and 1"),
        (lambda: SGT(0, 1, 2), r"p \* q > 2"),
        (lambda: GaussianMixture(0.4, 2, 1), "variance 1"),
        (lambda: GaussianMixture(0, 0, 1), "weight"),
        (lambda: GaussianMixture(0.2, 0, 0), "std"),
        (lambda: Normal().ppf(1.5), "between 0 and 1"),
        (lambda: Cumulants(1, 2).rvs(3), "moment estimator"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("q", [np.inf, 1.0, 0.003])
def test_an_sgt_with_a_huge_power_keeps_its_mass(q):
    law, levels = SGT(0.2, 2000, q), np.array([0.001, 0.1, 0.39, 0.6, 0.999])
    points = law.ppf(levels)
    assert_allclose(law.cdf(points), levels, atol=1e-9)
    grid = np.linspace(points[0], points[-1], 200_001)
    assert integrate.trapezoid(law.pdf(grid), grid) == pytest.approx(0.998, abs=1e-4)
    assert law.rvs(40_000, rng=0).var() == pytest.approx(1, abs=0.06)
