"""
A penalty that shrinks the lags of a model that overfits, as the posterior's prior does.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.typing import FloatArray
from ..._core.specification import Sample, Specification
from ..._core.stack import Stack
from ...polynomials.algebra import roots
from ..labelling import match_each
from ..posterior.prior import Prior
from ..posterior.regression import Regression, Units

_ROWS_EACH = 15  # with fewer rows for each coefficient of an equation, a fit overfits
_OUTSIDE = 0.3  # the share of the responses; a good estimate has almost none there
_CENTRAL = 0.68  # the share of the draws, nearest the median, that a fit must be among
_NEAR = 0.1
_SMALLEST = 0.01  # a root mean square autocorrelation


def is_large(spec: Specification, rows: int) -> bool:
    """Say whether the lags are too many for the likelihood's own maximum."""
    lags = spec.k_endog * (spec.p + spec.q)
    return lags > max(rows / _ROWS_EACH, 8)


def overfits(responses: FloatArray, draws: FloatArray) -> bool:
    """
    Say whether an estimate's responses lie at the edge of a posterior's.

    They do if they often leave its 90% bands. Wide bands can hold a poor maximum, so
    they also do if they are further from its median than `_CENTRAL` of the draws.
    """
    orders, signs = match_each(draws, responses)
    matched = np.take_along_axis(draws, orders[:, None, None], 3) * signs[:, None, None]
    lower, median, upper = np.quantile(matched, [0.05, 0.5, 0.95], axis=0)
    outside = np.mean((responses < lower) | (responses > upper))
    sizes = (median**2).sum(axis=(0, 2))  # of the variables, whose units must not count
    own, others = (
        ((each - median) ** 2).sum(axis=(-3, -1)) @ (1 / sizes)
        for each in (responses, matched)
    )
    return bool(outside > _OUTSIDE or own > np.quantile(others, _CENTRAL))


def avoid_circle(draws: FloatArray) -> bool:
    """
    Say whether most draws of the MA matrices have no root near the unit circle.

    The maximum of an idle MA part tends to lie there, beside an AR root that cancels.
    """
    near = [(np.abs(np.abs(roots(ma)) - 1) < _NEAR).any() for ma in draws]
    return bool(np.mean(near) < 0.5)


def settings(spec: Specification, draws: FloatArray | None = None) -> dict[str, Any]:
    """
    Return how much to shrink, by a posterior's draws or else by the prior alone.

    "ma" has one over each lag's mean square autocorrelation. The rest are the values at
    which `held_places` are held.
    """
    lags = range(1, spec.q + 1)
    weights = [(spec.k_endog * lag / Prior().ma) ** 2 for lag in lags]
    found: dict[str, Any] = {"ma": weights, "power": 2.0, "level": 1.0}
    if draws is None:
        return found
    ma = Stack.of(spec, draws).ma
    gram = (ma @ ma.swapaxes(2, 3)).sum(axis=1)
    white = np.linalg.inv(np.linalg.cholesky(gram))[:, None] @ ma
    each = ((white[:, j:] @ white[:, :-j].swapaxes(2, 3)).sum(axis=1) for j in lags)
    found["ma"] = [1 / float(np.mean(own**2) + _SMALLEST**2) for own in each]
    for name, places in held_places(spec).items():
        found[name] = float(np.median(draws[:, spec.blocks.shapes][:, places]))
    return found


def held_places(spec: Specification) -> dict[str, list[int]]:
    """
    Return the places of the SGT's powers, and of GARCH's first levels, among the
    shapes.

    With a cusp, or a tiny first variance, the lags would fit some dates exactly.
    """
    pairs = zip(spec.families, spec.shape_slices, strict=True)
    found = {"power": [where.start + 1 for name, where in pairs if name == "sgt"]}
    if spec.path.garch and not spec.path.breaks:
        found["level"] = [spec.path_slice.start + j for j in range(spec.k_endog)]
    return {name: places for name, places in found.items() if places}


class Shrinkage(NamedTuple):
    """Penalise half the squares of ``left @ (coefficients - centre) @ right``."""

    left: FloatArray
    centre: FloatArray
    right: FloatArray

    @classmethod
    def of(cls, sample: Sample, spec: Specification) -> Self:
        units = Units.of(sample, spec)
        ridge = Regression.of(sample, spec, units, Prior())
        left = solve_triangular(units.root, np.eye(spec.k_endog), lower=True)
        centre = units.offset + units.root @ ridge.centre @ units.columns.T
        weights = np.sqrt(ridge.tightness)
        weights[: spec.k_trend + spec.k_exog] = 0
        return cls(left, centre, np.linalg.inv(units.columns).T * weights)
