"""The order and the signs of the shocks, which the data leave open."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._base.typing import FloatArray, IntArray
from .._core.specification import Specification
from ..distributions.families import FAMILIES
from ..polynomials.filters import impulse_responses
from .estimate import Estimate
from .restrictions import Restrictions, rotation_slopes

Labelling = tuple[IntArray, FloatArray]  # new shock j is signs[j] times old order[j]
_MOST_ORDERS = 100


def _signs(values: FloatArray) -> FloatArray:
    return np.where(values < 0, -1.0, 1.0)


def _within(scores: FloatArray, groups: Sequence[object] | None) -> FloatArray:
    """Rule out the pairs of shocks from different groups."""
    if groups is None:
        return scores
    return np.where([[a == b for a in groups] for b in groups], scores, -np.inf)


def _assign(scores: FloatArray, groups: Sequence[object] | None) -> IntArray:
    """Return the column for each row that maximises the sum, within the groups."""
    return linear_sum_assignment(_within(scores, groups), maximize=True)[1]


def largest_diagonal(
    impact: FloatArray, groups: Sequence[object] | None = None
) -> Labelling:
    """Maximise the product of |C_ii|, and make them positive."""
    order = _assign(np.log(np.abs(impact) + np.finfo(float).tiny), groups)
    return order, _signs(np.diag(impact[:, order]))


def _first_row(impact: FloatArray) -> Labelling:
    """Gourieroux, Monfort and Renne: the first row is non-negative and increasing."""
    order = np.argsort(np.abs(impact[0]), kind="stable")
    return order, _signs(impact[0, order])


def _dominant_diagonal(impact: FloatArray) -> Labelling:
    """Lanne, Meitz and Saikkonen: in unit columns, no later row entry is larger."""
    sizes = np.abs(_unit_columns(impact))
    left = list(range(len(impact)))
    order = np.array([left.pop(int(row[left].argmax())) for row in sizes])
    return order, _signs(np.diag(impact[:, order]))


def _lexicographic(impact: FloatArray) -> Labelling:
    """Chen and Bickel: ascending unit columns, each with a positive largest entry."""
    unit = _unit_columns(impact)
    signs = _signs(unit[np.abs(unit).argmax(axis=0), np.arange(len(unit))])
    order = np.lexsort((unit * signs)[::-1])
    return order, signs[order]


def _unit_columns(impact: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(impact, axis=0)
    return impact / np.where(lengths == 0, 1.0, lengths)


SCHEMES: dict[str, Callable[[FloatArray], Labelling]] = {
    "default": largest_diagonal,
    "gmr": _first_row,
    "lms": _dominant_diagonal,
    "chen-bickel": _lexicographic,
}


def match_shocks(
    responses: FloatArray, target: FloatArray, groups: Sequence[object] | None = None
) -> Labelling:
    """
    Return the labelling that brings [lag, variable, shock] arrays closest together.

    Each variable is measured by its size in `target`, so units do not matter. Shocks
    change places only within `groups`.
    """
    orders, signs = match_each(responses[None], target, groups)
    return orders[0], signs[0]


def match_each(
    responses: FloatArray, target: FloatArray, groups: Sequence[object] | None = None
) -> Labelling:
    """Apply `match_shocks` along a first axis."""
    weighted = target / (target**2).sum(axis=(0, 2))[:, None]
    n = target.shape[2]
    products = weighted.reshape(-1, n).T @ responses.reshape(len(responses), -1, n)
    scores = _within(np.abs(products), groups)
    if math.factorial(n) < min(len(scores), _MOST_ORDERS):  # then trying all is quicker
        every = np.array([*permutations(range(n))])
        orders = every[scores[:, np.arange(n), every].sum(axis=2).argmax(axis=1)]
    else:
        orders = np.array([linear_sum_assignment(each, True)[1] for each in scores])
    return orders, _signs(products[np.arange(len(orders))[:, None], range(n), orders])


def moves_of(
    spec: Specification, order: IntArray, signs: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Return what relabels a structural vector: it becomes factors * theta[source]."""
    n = spec.k_endog
    source, factors = np.arange(spec.k_params), np.ones(spec.k_params)
    source[spec.blocks.ma] = source[spec.blocks.ma].reshape(-1, n)[:, order].ravel()
    factors[spec.blocks.ma] = np.tile(signs, n * (spec.q + 1))
    new_spec = spec.with_families([spec.families[j] for j in order])
    old, new = source[spec.blocks.shapes].copy(), source[spec.blocks.shapes]
    for j, sign, where in zip(order, signs, new_spec.shape_slices, strict=True):
        family = FAMILIES[spec.families[j]]
        flip = family.flip if sign < 0 else np.eye(family.k_shapes)
        new[where] = old[spec.shape_slices[j]][flip.nonzero()[1]]
        factors[spec.blocks.shapes][where] = flip.sum(axis=1)

    new[new_spec.path_slice] = old[spec.path_slice][spec.path.reordered(order)]
    return source, factors


def _moved(places: list[int], source: IntArray) -> list[int]:
    """Return where some places go, if `source` has the old place of each new one."""
    return np.flatnonzero(np.isin(source, places)).tolist() if places else []


def reorder(estimate: Estimate, order: IntArray, signs: FloatArray) -> Estimate:
    """Return the estimate whose shock j is ``signs[j]`` times shock ``order[j]``."""
    spec, n = estimate.spec, estimate.spec.k_endog
    source, factors = moves_of(spec, order, signs)
    new_spec = spec.with_families([spec.families[j] for j in order])
    cov = estimate.cov
    if cov is not None:
        cov = cov[np.ix_(source, source)] * np.outer(factors, factors)
    # In the public vector the M_j stay, and the impact matrix moves like B_0.
    public = np.arange(spec.k_params)
    impact = slice(spec.blocks.shapes.start - n * n, spec.blocks.shapes.start)
    public[impact] = public[impact].reshape(n, n)[:, order].ravel()
    public[spec.blocks.shapes] = source[spec.blocks.shapes]
    at_bound, fixed = _moved(estimate.at_bound, source), _moved(estimate.fixed, public)
    estimate = replace(estimate, withheld=_moved(estimate.withheld, source))
    if held := Restrictions.of(estimate):
        held = held.reordered(spec, public, factors[spec.blocks.shapes], order, signs)
        estimate = held.recorded_in(estimate)
    theta = factors * estimate.theta[source] + 0.0  # no negative zeros
    return replace(
        estimate, spec=new_spec, theta=theta, cov=cov, at_bound=at_bound, fixed=fixed
    )


def default_labels(estimate: Estimate, keep_families: bool = True) -> Estimate:
    """
    Put the shocks in the default order, with a positive diagonal.

    With `keep_families`, shock j keeps the family that was asked for it. Several
    normal shocks always keep their recursive order, and a restricted shock keeps its
    place and any sign that its restrictions need.
    """
    families = estimate.spec.families
    groups: list[object] | None = None
    recursive = estimate.spec.rotatable & (estimate.spec.rotatable.sum() > 1)
    if keep_families or recursive.any():
        groups = [j if recursive[j] else name for j, name in enumerate(families)]
    signed = np.zeros(len(families), dtype=bool)
    if held := Restrictions.of(estimate):
        groups, signed = held.groups(estimate.spec), held.signed(estimate.spec)
    order, signs = largest_diagonal(estimate.parts.ma[0], groups)
    return reorder(estimate, order, np.where(signed, 1.0, signs))


def recursive_turn(impact: FloatArray, old: Estimate) -> FloatArray:
    """Return the rotation of normal shocks that gives `impact` the zeros of `old`."""
    zeros, target, turn = _impact_zeros(old), old.parts.ma[0], np.eye(len(impact))
    normal = np.flatnonzero(old.spec.rotatable)
    sizes = np.sqrt((old.parts.ma**2).sum(axis=(0, 2)))[:, None]
    own, may_sign = (impact / sizes)[:, normal], np.ones(len(impact), dtype=bool)
    done: list[FloatArray] = []
    # Each shock is orthogonal to the rows of its zeros and to the shocks with more.
    for j in normal[np.argsort(-zeros[:, normal].sum(axis=0))]:
        column = np.linalg.svd(np.vstack([own[zeros[:, j]], *done]))[2][-1]
        # It keeps the sign of its effect on the diagonal of Cholesky's triangle.
        row = (np.abs(target / sizes)[:, j] * may_sign).argmax()
        turn[normal, j] = column * _signs(own[row] @ column * target[row, j])
        done, may_sign = [*done, column], zeros[:, j]
    return turn


def _impact_zeros(estimate: Estimate) -> FloatArray:
    """Flag the entries of the impact matrix that an estimate holds fixed."""
    n, stop = estimate.spec.k_endog, estimate.spec.blocks.shapes.start
    return np.isin(np.arange(stop - n * n, stop), estimate.fixed).reshape(n, n)


def _with_zeros_of(estimate: Estimate, old: Estimate) -> Estimate:
    """Return the same fit, with Cholesky's zeros where relabelling left `old`'s."""
    spec, block, zeros = estimate.spec, estimate.spec.blocks.ma, _impact_zeros(old)
    turn, theta = recursive_turn(estimate.parts.ma[0], old), estimate.theta.copy()
    theta[block] = (estimate.parts.ma @ turn).ravel()
    places, cov = np.flatnonzero(zeros), estimate.cov
    theta[block][places] = 0.0  # rounding
    if cov is not None:
        # Estimation errors get the same rotation, and then one that keeps the zeros.
        normal = np.flatnonzero(spec.rotatable).tolist()
        moves = rotation_slopes(spec, theta, normal).T[block]
        slopes = np.kron(np.eye(spec.k_endog * (spec.q + 1)), turn.T)
        slopes -= moves @ np.linalg.solve(moves[places], slopes[places])
        slopes[places], cov = 0.0, cov.copy()
        cov[block] = slopes @ cov[block]
        cov[:, block] = cov[:, block] @ slopes.T
    return replace(estimate, theta=theta, cov=cov, fixed=old.fixed)


def match_to(estimate: Estimate, old: Estimate) -> Estimate:
    """Return the estimate labelled like `old`, as far as its restrictions allow."""
    spec = estimate.spec
    groups: list[object] = list(spec.families)
    signed = np.zeros(spec.k_endog, dtype=bool)
    if held := Restrictions.of(estimate):
        groups, signed = held.groups(spec), held.signed(spec)
    elif estimate.fixed and old.fixed and spec == old.spec:
        groups = [j if spec.rotatable[j] else name for j, name in enumerate(groups)]
        if estimate.fixed != old.fixed:
            estimate = _with_zeros_of(estimate, old)
    horizon, parts = spec.p + spec.q, estimate.parts
    order, signs = match_shocks(
        impulse_responses(parts.ar, parts.ma, horizon),
        impulse_responses(old.parts.ar, old.parts.ma, horizon),
        groups,
    )
    return reorder(estimate, order, np.where(signed, 1.0, signs))
