"""The filter is real and all-pass, and maps one representation to the other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_svarma.polynomials import all_pass, mirror_roots, multiply, roots
from statsmodels_svarma.polynomials.algebra import evaluate


def check(b, which):
    found, n = all_pass(b, which), b.shape[1]
    assert found.numerator.dtype == found.denominator.dtype == np.float64
    z = np.exp(1j * np.linspace(0.1, 3, 7))
    assert_allclose(found(z) @ found(1 / z).swapaxes(1, 2), [np.eye(n)] * 7, atol=1e-7)
    assert_allclose(found.mirrored, mirror_roots(b, which))
    assert_allclose(evaluate(b, z) @ found(z), evaluate(found.mirrored, z), atol=1e-7)
    return found


@given(st.integers(1, 3), st.integers(1, 3), st.integers(0, 10**6))
def test_any_roots(n, q, seed):
    rng = np.random.default_rng(seed)
    b = rng.standard_normal((q + 1, n, n))
    check(b, roots(b)[rng.random(n * q) < 0.5])


@pytest.mark.parametrize(
    "matrix",
    [
        [[2, 6], [-6, 2]],
        [[1, -1], [1, 1]],
        [[4, -3], [5, 4]],
        [[2, -2], [6, 2]],
        [[0, -1], [1, 0]],  # on the circle
        [[2, 1], [0, 2]],  # repeated
        [[0, 1], [0, 0.5]],  # at infinity
    ],
)
def test_hard_cases(matrix):
    b = np.array([np.eye(2), matrix], dtype=float)
    for each in (b, b[::-1]):
        weights = check(each, roots(each)).weights(150)
        product = multiply(each, weights)
        assert_allclose(product[150:152], mirror_roots(each, roots(each)), atol=1e-8)
        assert_allclose(np.delete(product, [150, 151], axis=0), 0, atol=1e-8)


def test_the_weights_of_a_blaschke_factor():
    # (2 + z) / (1 + 2 z) = 1/2 + 3/4 z^-1 - 3/8 z^-2 + ...
    weights = all_pass([1.0, 2.0], [-0.5]).weights(2).ravel()
    assert_allclose(
        weights * np.sign(weights[2]), [-3 / 8, 3 / 4, 0.5, 0, 0], atol=1e-14
    )


def test_a_value_that_is_no_root():
    with pytest.raises(ValueError, match="not a root"):
        all_pass([1.0, 2.0], [0.3])
