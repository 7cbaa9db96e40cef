"""Give the shocks of all draws one order and one sign, by their responses."""

from collections.abc import Sequence

import numpy as np

from ..._base.typing import BoolArray, FloatArray, IntArray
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
        own = theta[rows], shocks[rows]
        relabel_each(spec, *own, orders[:, order], signs[:, order] * sign)
        theta[rows], shocks[rows] = own


def relabel_each(
    spec: Specification,
    theta: FloatArray,
    shocks: FloatArray,
    orders: IntArray,
    signs: FloatArray,
) -> None:
    """Give each draw its own order and signs, in place."""
    signed, places = np.unique(
        (orders + 1) * signs.astype(int), axis=0, return_inverse=True
    )
    for place, each in enumerate(signed):
        these = np.flatnonzero(places.ravel() == place)
        order, sign = np.abs(each) - 1, np.sign(each).astype(float)
        source, factors = moves_of(spec, order, sign)
        theta[these] = theta[these][:, source] * factors
        # A product is several times quicker than indexing so short an axis.
        shocks[these] = shocks[these] @ (np.eye(len(order))[:, order] * sign)


def shock_groups(families: Sequence[str], zeros: BoolArray | None) -> list[str]:
    """Return a label for each shock; those with the same one may trade places."""
    if zeros is None:
        return [f"{name} []" for name in families]
    pairs = zip(families, zeros.T, strict=True)
    return [f"{name} {np.flatnonzero(own).tolist()}" for name, own in pairs]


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
