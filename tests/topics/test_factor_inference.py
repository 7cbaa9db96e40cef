"""Standard errors of the Wiener-Hopf factors, and the test of a delay, on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.tests.delay import delay_test
from statsmodels_svarma.polynomials import wiener_hopf
from statsmodels_svarma.results.factors import estimate_factors

from ..designs import SHOCKS, fit, frame
from ..helpers import numerical_gradient
from ..likelihood.truncated_numpy import random_system


def random_cov(size, rng, scale=0.1):
    root = rng.normal(size=(size, 2 * size)) * scale / np.sqrt(2 * size)
    return root @ root.T


@pytest.mark.parametrize("normalization", ["canonical", "natural", "impact"])
@pytest.mark.parametrize(
    ("n", "q", "k", "order"),
    [
        (1, 2, 1, None),
        (2, 0, 0, None),
        (2, 1, 2, [1, 0]),
        (2, 2, 3, None),
        (3, 1, 1, [2, 0, 1]),
    ],
)
def test_standard_errors(normalization, n, q, k, order):
    rng = np.random.default_rng(k)
    b = random_system(n, q, k, rng) * rng.uniform(0.2, 5, (n, 1))
    cov = random_cov(b.size, rng)

    def flat(x):
        factors = wiener_hopf(x.reshape(b.shape), normalization, permutation=order)
        return np.concatenate([factors.p, factors.f, factors.B[None]]).ravel()

    slopes = numerical_gradient(flat, b.ravel())
    found = estimate_factors(b, cov, normalization, order)
    errors = np.concatenate([found.p_bse, found.f_bse, found.B_bse[None]]).ravel()
    expected = np.sqrt(np.diag(slopes @ cov @ slopes.T))
    assert_allclose(errors, expected, rtol=1e-5, atol=1e-8)
    assert np.array_equal(errors == 0, expected < 1e-8)
    assert_allclose(found.to_frame()["coef"], flat(b)[errors > 0])


def test_standard_errors_by_hand():
    # b_0 + b_1 z = z (1 + (b_0 / b_1) / z) b_1
    b = np.array([1.0, 2.0])[:, None, None]
    frame = estimate_factors(b, np.diag([0.04, 0.09]), "natural").to_frame()
    assert frame.index.tolist() == [("f", -1, 0, 0), ("B", 0, 0, 0)]
    assert_allclose(frame, [[0.5, np.hypot(0.2 / 2, 0.3 / 4)], [2.0, 0.3]])


def test_no_standard_errors_where_the_factors_jump():
    b = np.array([np.eye(2), np.diag([5.0, 0.5]), np.diag([6.0, 0.0])])
    found = estimate_factors(b, np.eye(b.size))
    assert found.partial_indices == (2, 0)
    assert np.isnan(found.f_bse).all()


DELAYED = np.array([[[1.0, 0.5], [2.0, 1.0]], [[1.0, -1.0], [0.3, 0.8]]])


def test_delay_of_one_series_is_a_t_test():
    test = delay_test(np.array([0.3, 1.0])[:, None, None], np.array([[0.01]]), 0.05)
    assert_allclose([test.statistic, test.pvalue], [9.0, 0.0026998], rtol=1e-5)


def test_delay_statistic_is_the_distance_to_rank_one():
    rng = np.random.default_rng(0)
    for _ in range(5):
        b, cov = DELAYED + 0.2 * rng.normal(size=DELAYED.shape), random_cov(4, rng)
        root = np.linalg.inv(np.linalg.cholesky(cov))

        def gaps(x, b=b, root=root):
            return root @ (b[0] - np.outer(x[:2], [1, x[2]])).ravel()

        expected = 2 * optimize.least_squares(gaps, [1, 2, 0.5], ftol=1e-13).cost
        assert_allclose(delay_test(b, cov, 0.05).statistic, expected, rtol=1e-6)
    direction = delay_test(DELAYED, cov, 0.05).details["direction"]
    assert_allclose(direction, np.array([-1, 2]) / np.sqrt(5), atol=1e-7)


def test_delay_statistic_ignores_units_and_labels():
    rng = np.random.default_rng(1)
    b, cov = rng.normal(size=(2, 3, 3)), random_cov(9, rng)
    left = np.diag([1e-7, 1, 1e7]) @ rng.normal(size=(3, 3))
    right = np.eye(3)[[2, 0, 1]] * [1, -1, 1]
    change = np.kron(left, right.T)
    moved = delay_test(left @ b @ right, change @ cov @ change.T, 0.05)
    assert_allclose(moved.statistic, delay_test(b, cov, 0.05).statistic, rtol=1e-7)


def test_delay_with_a_triangular_impact_matrix():
    b = np.array([[[1.0, 0.0], [2.0, 0.2]], DELAYED[1]])
    test = delay_test(b, np.diag([0.01, 0.0, 0.01, 0.01]), 0.05)
    assert_allclose(test.statistic, 4.0, rtol=1e-6)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "could not"), (0, "fixed")])
def test_delay_without_a_covariance(value, message):
    with pytest.raises(ValueError, match=message):
        delay_test(DELAYED, np.full((4, 4), float(value)), 0.05)


def test_a_fits_delay_statistic_uses_the_covariance_of_its_impact_matrix():
    data = frame(SVARMAProcess(None, DELAYED, SHOCKS).simulate(500, 0))
    results = fit(data, order=(0, 1), dist="skewt")
    names = [f"impact.{j}.{i}" for i in data for j in results.shock_names]
    root = np.linalg.cholesky(results.cov_params().loc[names, names])

    def gaps(x):
        singular = np.outer(x[:2], [np.cos(x[2]), np.sin(x[2])])
        return np.linalg.solve(root, results.params[names] - singular.ravel())

    costs = [optimize.least_squares(gaps, [1, 2, turn]).cost for turn in range(3)]
    test = results.test_informational_delay()
    assert_allclose(test.statistic, 2 * min(costs), rtol=1e-4)
