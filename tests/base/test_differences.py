"""Central differences against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma._base.differences import hessian, jacobian

AT = np.array([0.3, -1.2, 2.0])
DIRECTIONS = np.array([[1.0, 0.5], [0.0, -2.0], [3.0, 1.0]])


def outer(x):
    return np.sin(x)[..., :2, None] * x[..., None, :]


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("directions", [None, DIRECTIONS, DIRECTIONS[:, :0]])
def test_jacobian_of_a_matrix_function(batched, directions):
    eye = np.eye(3)
    exact = np.einsum("i,ik,j->ijk", np.cos(AT), eye, AT)
    exact = (exact + np.einsum("i,jk->ijk", np.sin(AT), eye))[:2]
    exact = exact if directions is None else exact @ directions
    for steps in 1e-6, 1e-6 * np.arange(1, exact.shape[-1] + 1):
        found = jacobian(outer, AT, steps, directions, batched=batched)
        assert found.shape == exact.shape
        assert_allclose(found, exact, atol=1e-8)


@pytest.mark.parametrize("directions", [None, DIRECTIONS])
def test_hessian_is_symmetric_and_right(directions):
    a = np.array([0.5, 1.0, -0.2])
    exact = np.exp(a @ AT) * np.outer(a, a)
    exact = exact if directions is None else directions.T @ exact @ directions
    found = hessian(lambda x: a * np.exp(a @ x), AT, 1e-6, directions)
    assert_allclose(found, exact, atol=1e-9)
    assert_array_equal(found, found.T)
