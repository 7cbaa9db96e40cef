"""A penalty that shrinks a large model's lags as the posterior's prior does."""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.typing import FloatArray
from ..._core.specification import Sample, Specification
from ..posterior.prior import Prior
from ..posterior.regression import Regression, Units

_ROWS_EACH = 15  # with fewer rows for each coefficient of an equation, a fit overfits
_SMALLEST = 0.01  # a root mean square autocorrelation


def is_large(spec: Specification, rows: int) -> bool:
    """Say whether the lags are too many for the likelihood's own maximum."""
    lags = spec.k_endog * (spec.p + spec.q)
    return lags > max(rows / _ROWS_EACH, 8)


def ma_weights(ma: FloatArray) -> list[float]:
    """Return one over each lag's mean square autocorrelation, in draws of the B_j."""
    gram = (ma @ ma.swapaxes(2, 3)).sum(axis=1)
    white = np.linalg.inv(np.linalg.cholesky(gram))[:, None] @ ma
    each = (
        (white[:, lag:] @ white[:, :-lag].swapaxes(2, 3)).sum(axis=1)
        for lag in range(1, ma.shape[1])
    )
    return [1 / float(np.mean(own**2) + _SMALLEST**2) for own in each]


def prior_weights(spec: Specification) -> list[float]:
    """Return what the prior alone gives for `ma_weights`, about."""
    return [(spec.k_endog * lag / Prior().ma) ** 2 for lag in range(1, spec.q + 1)]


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
