"""The order and the signs of the shocks, which the data leave open."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._typing import FloatArray, IntArray
from ..distributions.families import FAMILIES
from .estimate import Estimate
from .restrictions import Restrictions

Labelling = tuple[IntArray, FloatArray]  # new shock j is signs[j] times old order[j]


def _signs(values: FloatArray) -> FloatArray:
    return np.where(values < 0, -1.0, 1.0)


def _assign(scores: FloatArray, groups: Sequence[object] | None) -> IntArray:
    """Return the column for each row that maximises the sum, within the groups."""
    if groups is not None:
        same = np.array([[a == b for a in groups] for b in groups])
        scores = np.where(same, scores, -np.inf)
    return linear_sum_assignment(scores, maximize=True)[1]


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
    weights = 1 / (target**2).sum(axis=(0, 2))
    products = np.einsum("hvi,hvj,v->ij", target, responses, weights)
    order = _assign(np.abs(products), groups)
    return order, _signs(np.diag(products[:, order]))


def reorder(estimate: Estimate, order: IntArray, signs: FloatArray) -> Estimate:
    """Return the estimate whose shock j is ``signs[j]`` times shock ``order[j]``."""
    spec, n = estimate.spec, estimate.spec.k_endog
    # The new vector is factors * theta[source].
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

    cov = estimate.cov
    if cov is not None:
        cov = cov[np.ix_(source, source)] * np.outer(factors, factors)
    # In the public vector the M_j stay, and the impact matrix moves like B_0.
    public = np.arange(spec.k_params)
    impact = slice(spec.blocks.shapes.start - n * n, spec.blocks.shapes.start)
    public[impact] = public[impact].reshape(n, n)[:, order].ravel()
    public[spec.blocks.shapes] = new
    info = dict(estimate.info)
    for key, moved in (("at_bound", source), ("fixed", public)):
        if key in info:
            info[key] = np.flatnonzero(np.isin(moved, info[key])).tolist()
    if held := Restrictions.of(estimate):
        held = held.reordered(spec, public, factors[spec.blocks.shapes], order, signs)
        settings = {**estimate.settings, "restrictions": held.to_dict()}
        estimate = replace(estimate, settings=settings)
    theta = factors * estimate.theta[source] + 0.0  # no negative zeros
    return replace(estimate, spec=new_spec, theta=theta, cov=cov, info=info)


def default_labels(estimate: Estimate, keep_families: bool = True) -> Estimate:
    """
    Put the shocks in the default order, with a positive diagonal.

    With `keep_families`, shock j keeps the family that was asked for it. Several
    normal shocks always keep their recursive order, and a restricted shock keeps its
    place and any sign that its restrictions need.
    """
    families = estimate.spec.families
    groups: list[object] | None = None
    if keep_families or families.count("normal") > 1:
        groups = list(families)
        if families.count("normal") > 1:
            groups = [
                j if name == "normal" else name for j, name in enumerate(families)
            ]
    signed = np.zeros(len(families), dtype=bool)
    if held := Restrictions.of(estimate):
        groups, signed = held.groups(estimate.spec), held.signed(estimate.spec)
    order, signs = largest_diagonal(estimate.parts.ma[0], groups)
    return reorder(estimate, order, np.where(signed, 1.0, signs))
