"""The Levenberg-Marquardt steps against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from statsmodels_svarma._base.levenberg_marquardt import minimize, minimize_batch

START = np.array([-1.2, 1.0])


def valley(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0], 0.3 * x[1]])


def squares(x):
    errors, slopes = valley(x), np.array([[-20 * x[0], 10], [-1, 0], [0, 0.3]])
    return errors @ errors, lambda: (errors @ slopes, slopes.T @ slopes, np.ones(2))


def test_one_problem_agrees_with_scipy():
    found = minimize(squares, START, 1e-14, 200)
    expected = optimize.least_squares(valley, START, ftol=1e-14)
    assert found.converged
    assert_allclose(found.params, expected.x, atol=1e-6)
    assert found.value == pytest.approx(2 * expected.cost)


def test_steps_are_limited_in_length_and_number():
    found = minimize(squares, START, 1e-14, 3, longest=0.01)
    assert (found.converged, found.iterations) == (False, 3)
    assert 0.01 < np.abs(found.params - START).max() <= 0.03 + 1e-12


def test_a_batch_agrees_with_scipy_with_and_without_a_binding_bound():
    def residuals(x, labels):
        first = 10 * (x[:, 1] - x[:, 0] ** 2)
        return np.column_stack([first, labels - x[:, 0], 0.3 * x[:, 1]])

    bounds = np.array([-2.0, -2.0]), np.array([1.5, np.inf])
    labels = np.array([1, 3])
    found = minimize_batch(
        residuals, np.full((2, 2), -1.0), labels, bounds, tolerance=1e-12
    )
    for label, point in zip(labels, found.points, strict=True):
        expected = optimize.least_squares(
            lambda x, label=label: residuals(x[None], label)[0], [0, 0], bounds=bounds
        )
        assert_allclose(point, expected.x, atol=1e-4)
    assert found.converged.all()
    assert found.points[1, 0] == 1.5


def test_a_batch_steps_back_from_inadmissible_points():
    def residuals(x, _):
        return np.where(x > 1, np.nan, x - 2)

    bounds = np.array([-np.inf]), np.array([np.inf])
    points = np.array([[0.0], [5.0]])
    found = minimize_batch(
        residuals, points, np.zeros(2, dtype=int), bounds, tolerance=1e-9
    )
    assert found.points[0, 0] == pytest.approx(1, abs=1e-3)
    assert found.values[1] == np.inf
    assert not found.converged[1]
