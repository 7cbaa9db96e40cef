"""Refits keep Cholesky's zeros where relabelling put them."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import Normal, SkewT

from ..designs import fit

IMPACT = np.array(
    [[1, 0.3, 0, 0], [0.5, 1, 0.4, 0.2], [0.6, 0.2, 1, 0], [0.3] * 3 + [1]]
)


@cache
def fitted(n, q):
    dist = ["normal", "skewt", "normal", "normal"][:n]
    shocks = [SkewT(0.5, 5) if name == "skewt" else Normal() for name in dist]
    ma = [IMPACT[:n, :n], 0.4 * IMPACT[:n, :n]][: q + 1]
    data = SVARMAProcess([0.5 * np.eye(n)], ma, shocks).simulate(800, 0)
    return data, fit(data, order=(1, q), dist=dist, n_inside=0)


@pytest.mark.parametrize(
    ("order", "q"),
    [
        *((each, 0) for each in permutations(range(3))),
        ((1, 2, 0), 1),
        ((3, 0, 2, 1), 0),
    ],
)
def test_refits_and_draws_are_those_of_the_original_labels(order, q):
    data, original = fitted(len(order), q)
    signs = np.array([-1, 1, -1, 1])[: len(order)]
    moved = original.relabel(order, signs)
    zeros = moved.impact == 0
    assert zeros.sum() == len(order) * 2 - 5

    # The other way round needs no rotation, so it also checks the covariance.
    other = data[100:]
    found = moved.apply(other, refit=True)
    expected = original.apply(other, refit=True).relabel(order, signs)
    assert ((found.impact == 0) == zeros).all()
    assert_allclose(found.params, expected.params, atol=5e-3)
    assert_allclose(found.bse, expected.bse, rtol=0.02)
    assert found.df_model == original.df_model

    draws = moved.bootstrap(9, rng=0).structural_ma[:, 0]
    assert_allclose(draws[:, zeros], 0, atol=1e-10)
    assert_allclose(draws.mean(axis=0), moved.impact, atol=0.2)
