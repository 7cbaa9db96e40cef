"""The compiled arithmetic of starting values, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma._core.likelihood.smoothed import smooth
from statsmodels_svarma._estimators.ml._starts import Assembler, Coordinates, separate
from statsmodels_svarma._estimators.ml.shapes import BIN_WIDTH, prototypes
from statsmodels_svarma.polynomials import multiply


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize(("fixed", "p", "q"), [(0, 1, 1), (2, 3, 2)])
def test_coordinates_are_those_of_the_products(n, fixed, p, q):
    rng = np.random.default_rng(0)
    inverse_map, base = rng.normal(size=(n * p, n * p)), rng.normal(size=(n, n * p))
    a, b = rng.normal(size=(p, n, n)), rng.normal(size=(q, n, n))
    left, right = rng.normal(size=(2, n, n))
    x = Coordinates(fixed, q, inverse_map, base).of(a, b, left, right)
    ar = -np.hstack(list(multiply(np.array([np.eye(n), left]), a)[1:]))
    slopes = np.hstack([np.zeros((n, fixed)), ar @ inverse_map - base])
    ma = multiply(np.array([np.eye(n), right]), b)
    assert_allclose(x, np.append(slopes, ma), atol=1e-12)


@pytest.mark.parametrize(("m", "q"), [(0, 1), (3, 0), (2, 2)])
@pytest.mark.parametrize(
    "families", [("normal",), ("mixture", "t"), ("sgt", "normal", "skewt")]
)
def test_a_start_has_the_rotated_polynomial_and_the_best_shapes(families, m, q):
    rng, n = np.random.default_rng(0), len(families)
    endog, regressors = rng.standard_t(4, (60, n)), rng.normal(size=(60, m))
    slopes, ma = rng.normal(size=(n, m)), 0.3 * rng.normal(size=(q + 1, n, n))
    ma[0] += np.eye(n)
    shapes, tables = prototypes(families)
    assembler = Assembler(endog, regressors, q, shapes, tables, BIN_WIDTH)
    shocks = assembler.shocks(slopes.ravel(), ma)
    assert_allclose(shocks, smooth(endog - regressors @ slopes.T, ma).shocks, atol=1e-4)

    rotation, noise = rng.normal(size=(n, n)), rng.gumbel(size=(n, tables.shape[2]))
    x = assembler.start(slopes.ravel(), ma, shocks, rotation.copy(), 2, noise)
    best = (separate(shocks, rotation, tables, BIN_WIDTH, 2) + noise).argmax(axis=1)
    chosen = [own[k] for own, k in zip(shapes, best, strict=True)]
    assert_allclose(x, np.concatenate([slopes, ma @ rotation.T, *chosen], axis=None))


def test_a_singular_polynomial_and_wrong_sizes_are_refused():
    endog = np.random.default_rng(0).normal(size=(30, 2))
    assembler = Assembler(endog, endog, 1, *prototypes(("t", "t")), BIN_WIDTH)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        assembler.shocks(np.zeros(4), np.zeros((2, 2, 2)))
    with pytest.raises(ValueError, match="sizes"):
        assembler.shocks(np.zeros(3), np.ones((2, 2, 2)))
