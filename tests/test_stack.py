"""A stack of processes gives what each of them gives alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._core.specification import Specification
from statsmodels_svarma._core.stack import Stack
from statsmodels_svarma.polynomials.filters import moving_average

SPEC = Specification(2, 2, 1, (0,), 0, ("normal", "normal"))
THETA = np.random.default_rng(0).normal(0, 0.3, (6, SPEC.k_params))
SHOCKS = np.random.default_rng(1).normal(size=(6, 11, 2))
STACK = Stack.of(SPEC, THETA, lambda: SHOCKS, 10)


@pytest.mark.parametrize("periods", [0, 3, 20])
def test_responses_are_those_of_each_process(periods):
    each = [SVARMAProcess(x.ar, x.ma).irf(periods) for x in map(SPEC.split, THETA)]
    assert_allclose(STACK.responses(periods), each, atol=1e-12)


def test_draws_keep_their_own_shocks():
    assert_array_equal(STACK[[4, 1]].shocks, SHOCKS[[4, 1], 1:])
    assert_array_equal([each.ma[0] for each in STACK], STACK.ma)


def test_rotated_shocks_rebuild_the_same_data():
    matrices = np.linalg.qr(np.random.default_rng(2).normal(size=(6, 2, 2)))[0]
    rotated = STACK.rotated(matrices)
    assert not np.allclose(rotated.shocks, STACK.shocks)
    for k in range(6):
        found = moving_average(rotated.ma[k], rotated.all_shocks[k])
        assert_allclose(found, moving_average(STACK.ma[k], SHOCKS[k]), atol=1e-12)


def test_a_stack_without_data_says_so():
    with pytest.raises(ValueError, match="without data"):
        _ = Stack.of(SPEC, THETA).shocks
