"""Cyclic reduction, against dense algebra and the factorisation by rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma._core.likelihood._smoothed import Smoother
from statsmodels_svarma.volatility.base import INDEPENDENT

from . import numpy_versions


def case(slopes, rows):
    rng, n = np.random.default_rng(rows), len(slopes)
    left, right = np.eye(n) + 0.3 * rng.normal(size=(2, n, n))
    ma = left @ np.array([np.eye(n), np.diag(slopes)]) @ right
    return rng.normal(size=(rows, n)), ma


def gaussian(w, ma, **options):
    smoother = Smoother(len(w), w.shape[1], 1, **options)
    normal = INDEPENDENT.kernel(["normal"] * w.shape[1])
    return smoother.loglike(normal, w, ma, np.zeros(0), True)[:3]


@pytest.mark.parametrize("rows", [*range(1, 18), 31, 32, 33, 100])
@pytest.mark.parametrize(
    "slopes", [[-1.0], [0.0, 0.0], [0.1, 30.0], [1.0, 0.5, -2.0], [0.9] * 7], ids=str
)
def test_every_pattern_of_odd_and_even_levels(slopes, rows):
    w, ma = case(slopes, rows)
    k, n = numpy_versions.stacking_matrix(ma, rows), len(slopes)
    omega = k @ k.T
    lam = np.linalg.solve(omega, w.ravel())
    llf = -(np.linalg.slogdet(2 * np.pi * omega)[1] + lam @ w.ravel()) / 2
    d_k = (np.outer(lam, lam) @ k - np.linalg.solve(omega, k)).reshape(rows, n, -1, n)
    dates = np.arange(rows)
    d_ma = [d_k[dates, :, dates + 1 - lag].sum(axis=0) for lag in range(2)]
    for found, wanted in zip(
        gaussian(w, ma), (llf, -lam.reshape(w.shape), d_ma), strict=True
    ):
        assert_allclose(found, wanted, atol=1e-7 * np.abs(wanted).max())


@pytest.mark.parametrize("slopes", [[0.5, 2.0], [1.0, 0.3], [0.9999, -1.0001]], ids=str)
def test_a_long_sample_with_roots_near_the_circle(slopes):
    shocks, ma = case(slopes, 50_001)
    w = shocks[1:] @ ma[0].T + shocks[:-1] @ ma[1].T
    cyclic, by_rows = gaussian(w, ma), gaussian(w, ma, by_rows=True)
    assert_allclose(cyclic[0], by_rows[0], atol=1e-4, rtol=0)
    for found, wanted in zip(cyclic[1:], by_rows[1:], strict=True):
        assert_allclose(found, wanted, atol=1e-4 * np.abs(wanted).max())


def test_only_a_smoother_by_rows_predicts():
    with pytest.raises(ValueError, match="by rows"):
        Smoother(5, 2, 1).predictions()
