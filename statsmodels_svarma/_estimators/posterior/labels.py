"""Give the shocks of all draws one order and one sign, by their responses."""

from collections.abc import Sequence

import numpy as np

from ..._base.typing import FloatArray, IntArray
from ..._core.specification import Specification
from ..._core.stack import Stack
from ..labelling import largest_diagonal, match_each, match_shocks, moves_of

_STARTS, _PASSES = 4, 10


def _centre(
    responses: FloatArray, target: FloatArray, groups: Sequence[object]
) -> tuple[float, FloatArray]:
    """Match draws and update their median in turn; return the misfit and it."""
    for _ in range(_PASSES):
        orders, signs = match_each(responses, target, groups)
        matched = np.take_along_axis(responses, orders[:, None, None], axis=3)
        matched *= signs[:, None, None]
        before, target = target, np.sort(matched, axis=0)[len(matched) // 2]
        if np.array_equal(before, target):
            break
    sizes = np.sqrt((responses**2).sum(axis=(0, 1, 3)))
    return float((np.abs(matched - target) / sizes[:, None]).sum()), target


def align(
    responses: FloatArray, groups: Sequence[object]
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return each draw's order and signs, and the median that they match it to."""
    some = responses[:: len(responses) // 200 + 1]
    # Several starting draws, since one that lies between two labellings keeps both.
    starts = some[:: len(some) // _STARTS + 1]
    found = [_centre(some, start, groups) for start in starts]
    target = min(found, key=lambda each: each[0])[1]
    return *match_each(responses, target, groups), target


def label(
    spec: Specification,
    theta: FloatArray,
    shocks: FloatArray,
    regimes: IntArray,
    like: FloatArray | None,
    groups: Sequence[object],
) -> None:
    """
    Relabel the draws in place: within each regime, and then regime by regime.

    They follow the responses `like`, or else the default order of the most
    probable regime. Shocks change places only within their `groups`.
    """
    horizon = spec.p + spec.q
    responses = Stack.of(spec, theta).responses(horizon)
    target = None if like is None else like[: horizon + 1]
    counts = np.bincount(regimes)
    for regime in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]:
        rows = np.flatnonzero(regimes == regime)
        orders, signs, centre = align(responses[rows], groups)
        if target is None:
            order, sign = largest_diagonal(centre[0], groups)
            target = centre[:, :, order] * sign
        order, sign = match_shocks(centre, target, groups)
        signed = (orders[:, order] + 1) * (signs[:, order] * sign).astype(int)
        for each in np.unique(signed, axis=0):
            these = rows[(signed == each).all(axis=1)]
            order, sign = np.abs(each) - 1, np.sign(each).astype(float)
            source, factors = moves_of(spec, order, sign)
            theta[these] = theta[these][:, source] * factors
            shocks[these] = shocks[these][:, :, order] * sign


def rotation_spread(spec: Specification, theta: FloatArray) -> FloatArray:
    """
    Return the spread of each shock's impact, over what a random rotation would give.

    The draws are of one regime. It is near 1 if the data leave the rotation open.
    """
    n = spec.k_endog
    some = Stack.of(spec, theta[:: len(theta) // 400 + 1])
    responses = some.responses(spec.p + spec.q)
    normal = np.random.default_rng(0).standard_normal((len(responses), 1, n, n))
    left, _, right = np.linalg.svd(normal)
    ma = responses[:, : spec.q + 1]
    root = np.linalg.cholesky(np.einsum("dhai,dhbi->ab", ma, ma))
    spreads = []
    for each in responses, responses @ left @ right:
        orders, signs, _ = align(each, spec.families)
        impact = (
            np.take_along_axis(each[:, 0], orders[:, None], axis=2) * signs[:, None]
        )
        spreads.append(np.linalg.solve(root, impact).var(axis=0).sum(axis=0) ** 0.5)
    return spreads[0] / spreads[1].mean()
