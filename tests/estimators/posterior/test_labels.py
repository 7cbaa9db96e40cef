"""The matching of draws whose shocks come in any order and with any signs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma._estimators.labelling import match_each, match_shocks
from statsmodels_svarma._estimators.posterior.labels import align


def relabelled(draws, orders, signs):
    return np.take_along_axis(draws, orders[:, None, None], 3) * signs[:, None, None]


def scrambled(draws, rng):
    count, n = len(draws), draws.shape[-1]
    orders = rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
    return relabelled(draws, orders, rng.choice([-1, 1], (count, n)))


@pytest.mark.parametrize("n", [1, 2, 4, 6])
def test_one_mode_is_put_together_again(n):
    rng = np.random.default_rng(n)
    draws = rng.normal(size=(3, n, n)) + 0.1 * rng.normal(size=(300, 3, n, n))
    mixed = scrambled(draws, rng)
    orders, signs, centre = align(mixed, [0] * n)
    order, sign = match_shocks(centre, draws.mean(axis=0))
    assert_array_equal(relabelled(mixed, orders, signs)[..., order] * sign, draws)


def test_a_first_draw_between_two_labellings_splits_no_mode():
    rng = np.random.default_rng(0)
    angles = np.append(np.pi / 4, rng.normal(0, 0.15, 399))
    cos, sin = np.cos(angles), np.sin(angles)
    draws = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)[:, None]
    centre = align(scrambled(draws, rng), [0, 0])[2]
    assert_allclose(np.sort(np.abs(centre).ravel()), [0, 0, 1, 1], atol=0.05)


@pytest.mark.parametrize("groups", [[0, 0, 0], [0, 1, 0]])
def test_many_draws_are_matched_as_each_one_is(groups):
    target, *draws = np.random.default_rng(0).normal(size=(40, 2, 3, 3))
    each = zip(*[match_shocks(draw, target, groups) for draw in draws], strict=True)
    assert_array_equal(match_each(np.array(draws), target, groups), [*each])
