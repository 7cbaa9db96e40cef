"""
P-values of normality for shocks that a fit has chosen to be far from normal.

Normal shocks can be rotated, and their MA roots mirrored, at no cost in fit. The fit
does so until they look least normal, and each direction that is open to it makes the
statistics larger. So the least normal of n shocks is tested against a search among n
normal ones, the next against a search among n - 1, and so on, as in Holm's procedure.

The allowance for a direction is an approximation, set to hold the level in the worst
case that was simulated: white noise, fitted with AR and MA lags.
"""

import numpy as np
from scipy.special import chdtrc

from ..._base.typing import FloatArray, IntArray
from ..._estimators.estimate import Estimate

# A value of s standard deviations adds He_3(s)^2 / 6 + He_4(s)^2 / 24 to N times
# Jarque and Bera's statistic, with Hermite's polynomials.
_SIZES = np.linspace(2.5, 40, 800)
_ADDED = (_SIZES**3 - 3 * _SIZES) ** 2 / 6 + (_SIZES**4 - 6 * _SIZES**2 + 3) ** 2 / 24
# Shapiro and Wilk's statistic sees more of what a flexible density can fit.
_SHAPIRO_DF_PER_DIRECTION = 3


def is_searched(estimate: Estimate) -> bool:
    """Say whether the estimator has looked for shocks that are not normal."""
    return not estimate.is_given and set(estimate.spec.families) != {"normal"}


def _directions(n: int, q: int) -> IntArray:
    """Count the angles of a rotation and the MA roots, for n, ..., 1 normal shocks."""
    normal = np.arange(n, 0, -1)
    return normal - 1 + normal * q


def _step_down(order: IntArray, pvalues: FloatArray) -> FloatArray:
    """Return by shock the p-values given in `order`, none below an earlier one."""
    return np.minimum(np.maximum.accumulate(pvalues), 1.0)[np.argsort(order)]


def jarque_bera_pvalues(statistics: FloatArray, rows: int, q: int) -> FloatArray:
    """
    Return the p-values of the shocks' Jarque-Bera statistics, given the search.

    A normal sample reaches a large statistic in two ways, whose probabilities add:
    through many values, as the chi-squared law says, or through one extreme value.
    """
    order, directions = np.argsort(-statistics), _directions(len(statistics), q)
    ranked = statistics[order]
    extreme = np.interp(rows * ranked, _ADDED, _SIZES)
    by_many = chdtrc(2 + directions, ranked)
    by_one = rows * chdtrc(1 + directions, extreme**2)
    return _step_down(order, by_many + by_one)


def shapiro_wilk_pvalues(plain: FloatArray, q: int) -> FloatArray:
    """Return the shocks' p-values of Shapiro and Wilk's test, given the search."""
    order, directions = np.argsort(plain), _directions(len(plain), q)
    with np.errstate(divide="ignore"):  # a p-value may be 0
        ranked = -2 * np.log(plain[order])
    return _step_down(order, chdtrc(2 + _SHAPIRO_DF_PER_DIRECTION * directions, ranked))
