"""Every build of the batch, against the one-point kernels and dense algebra."""

import os
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma._core.likelihood._batch import BUILDS, POINTS, new_batch
from statsmodels_svarma._core.likelihood._smoothed import Smoother
from statsmodels_svarma.distributions import (
    GLD,
    SGT,
    GaussianMixture,
    Laplace,
    Normal,
    SkewT,
    StudentT,
)
from statsmodels_svarma.distributions.families import family_name
from statsmodels_svarma.volatility.base import INDEPENDENT

from ..volatility.test_kernel import PATHS, case

ROWS = 21
FORMS = [
    GaussianMixture(0.2, 1.5, 0.6),
    SkewT(0.3, 6),
    SGT(-0.2, 1.6, 4),
    Normal(),
    StudentT(5),
    Laplace(),
    GaussianMixture(0.4, -0.5, 1.2),
]
LAWS = {str(n): FORMS[:n] for n in range(1, 8)} | {"gld": [GLD(-0.1, -0.2), FORMS[0]]}
ALL_PATHS = {"constant": INDEPENDENT, **PATHS}


@pytest.fixture(params=BUILDS, autouse=True)
def build(request, monkeypatch):
    monkeypatch.setenv("SVARMA_KERNELS", request.param)


class Case:
    def __init__(self, laws, path=INDEPENDENT, q=1, m=3, count=4, width=0.0, rows=ROWS):
        rng, n = np.random.default_rng(q), len(laws)
        self.n, self.m, self.q, self.rows = n, m, q, rows
        shapes = np.array([value for law in laws for value in law.shape])
        if path != INDEPENDENT:
            shapes = case(path, laws)[2]
        self.kernel = path.kernel([family_name(law) for law in laws], width)
        self.shapes = shapes * rng.uniform(0.97, 1.03, (count, len(shapes)))
        self.y, self.z = rng.standard_t(4, (rows, n)), rng.normal(size=(rows, m))
        self.x = 0.3 * rng.normal(size=(count, n * (m + n * (q + 1))))
        self.x[:, n * m :][:, : n * n] += 1.5 * np.eye(n).ravel()
        self.xi = rng.normal(size=(count, (rows + q) * n))
        self.batch = new_batch(self.y, self.z, q, self.kernel, 1e-15)

    def split(self, x):
        n, at = self.n, self.n * self.m
        return self.y - self.z @ x[:at].reshape(n, -1).T, x[at:].reshape(-1, n, n)

    def check_smoothed(self):
        found = self.batch.evaluate(self.x, self.shapes)
        smoother = Smoother(self.rows, self.n, self.q)
        for x, shapes, value, d_x, d_shapes in zip(
            self.x, self.shapes, *found, strict=True
        ):
            llf, d_w, d_b, own = smoother.loglike(
                self.kernel, *self.split(x), shapes, True
            )
            assert_allclose(value, llf, rtol=1e-11)
            slopes = np.append(-d_w.T @ self.z, d_b)
            assert_allclose(d_x, slopes, rtol=1e-8, atol=1e-8)
            assert_allclose(d_shapes, own, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("q", [0, 1, 2, 3])
@pytest.mark.parametrize("laws", LAWS.values(), ids=LAWS)
def test_the_smoothed_likelihood_of_every_size(laws, q):
    Case(laws, q=q, m=q, count=4 - q, width=0.04 * (q % 2)).check_smoothed()


@pytest.mark.parametrize("laws", ["2", "6", "gld"])
@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_the_smoothed_likelihood_with_volatility(path, laws):
    Case(LAWS[laws], path).check_smoothed()


@pytest.mark.parametrize("count", range(5, POINTS + 1))
def test_every_lane_has_its_own_point(count):
    Case(LAWS["2"], PATHS["all"], count=count).check_smoothed()


@pytest.mark.parametrize(("rows", "q"), [(1, 0), (1, 3), (2, 2), (3000, 1)])
def test_the_shortest_samples_and_a_long_one(rows, q):
    Case(LAWS["2"], PATHS["garch"], q=q, rows=rows).check_smoothed()


@pytest.mark.parametrize("laws", ["2", "3", "gld"])
@pytest.mark.parametrize("fault", ["singular", "nan", "shape"])
def test_a_point_without_a_likelihood_spoils_no_other(laws, fault):
    own = Case(LAWS[laws], PATHS["all"])
    before = own.batch.evaluate(own.x, own.shapes)
    if fault == "shape":
        own.shapes[1, 2 if laws == "gld" else 0] = 1.5
    else:
        own.x[1] = 0.0 if fault == "singular" else np.nan
    after = own.batch.evaluate(own.x, own.shapes)
    assert np.isnan(after[0][1])
    for new, old in zip(after, before, strict=True):
        assert_allclose(new[[0, 2, 3]], old[[0, 2, 3]], rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("size", [1e-3, 1e4])
@pytest.mark.parametrize("path", ["constant", "all"])
def test_the_far_tails_and_the_peak(size, path):
    own = Case(LAWS["3"], ALL_PATHS[path], m=0)
    own.y[5:8] *= size
    own.check_smoothed()


@pytest.mark.parametrize(
    "laws", [*map(LAWS.get, ["1", "6", "gld"]), [StudentT(1e13)]], ids=len
)
@pytest.mark.parametrize("path", ["constant", "garch", "all"])
def test_the_densities_of_paths_alone(laws, path):
    own = Case(laws, ALL_PATHS[path], count=7)
    shapes = own.shapes[0]
    expected = own.kernel.evaluate_each(own.xi.reshape(7, -1, own.n), shapes, 1)
    assert_allclose(own.batch.log_densities(own.xi, shapes)[0], expected[0], 1e-12)
    found = own.batch.log_densities(own.xi, shapes, True)
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other.reshape(one.shape), 1e-7, 1e-7)


@pytest.mark.skipif(
    sys.platform == "win32" and "clang-cl" not in os.environ.get("CC", ""),
    reason="MSVC has no vector types",
)
def test_each_build_has_its_lanes():
    lanes = {"avx512": 8, "avx2": 4, "portable": 2}[os.environ["SVARMA_KERNELS"]]
    assert Case(LAWS["1"]).batch.lanes == lanes


def test_an_unknown_build_is_refused(monkeypatch):
    monkeypatch.setenv("SVARMA_KERNELS", "avx1024")
    with pytest.raises(ValueError, match=r"SVARMA_KERNELS.*portable"):
        Case(LAWS["1"])
