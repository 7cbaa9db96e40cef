"""
Responses, long-run effects and variance shares, with their derivatives.

Derivatives are directional. `estimate` is a stack of one, `directions` is a stack of r
changes of its matrices, and each ``*_derivatives`` function returns the r changes of
its result. A square root of the matrices' covariance thus becomes one of the result's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..._base.limits import check_size
from ..._base.typing import FloatArray
from ..._core.stack import Stack
from ...polynomials import algebra
from ...polynomials.filters import autoregress, impulse_responses
from .derived import Derived


class Statistic(NamedTuple):
    """
    A function of a stack, with values as [draw, horizon, variable, shock].

    Without `differentiate`, the delta method takes finite differences.
    """

    evaluate: Callable[[Stack], FloatArray]
    differentiate: Callable[[Stack, Stack], FloatArray] | None = None
    shares: bool = False  # whether the values lie between 0 and 1


def response_derivatives(
    estimate: Stack, directions: Stack, periods: int
) -> FloatArray:
    """Differentiate the responses, by the recursion that they obey themselves."""
    check_size("periods", periods + 1, directions.ma[:, 0].size)
    ar, values = estimate.ar[0], estimate.responses(periods)[0]
    forcing = np.zeros((len(directions), *values.shape))
    forcing[:, : directions.ma.shape[1]] = directions.ma[:, : periods + 1]
    for lag in range(1, min(len(ar), periods) + 1):
        forcing[:, lag:] += directions.ar[:, lag - 1, None] @ values[:-lag]
    return np.moveaxis(autoregress(ar, np.moveaxis(forcing, 0, -1)), -1, 0)


def cumulate(values: FloatArray, variables: FloatArray) -> FloatArray:
    """Sum [..., horizon, variable, shock] over horizons where `variables` is True."""
    if not variables.any():
        return values
    return np.where(variables[:, None], values.cumsum(axis=-3), values)


def responses(stack: Stack, periods: int, summed: FloatArray) -> FloatArray:
    """Return the responses or their sums. Those too large for a float are infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = cumulate(stack.responses(periods), summed)
        for draw in np.flatnonzero(~np.isfinite(values[:, -1]).all(axis=(1, 2))):
            damped, growth = _damped(stack.ar[draw], stack.ma[draw], periods, summed)
            factors = growth ** np.arange(periods + 1.0)[:, None, None]
            again = np.where(damped == 0, 0.0, damped * factors)
            values[draw] = np.where(np.isfinite(values[draw]), values[draw], again)
    return values


def _damped(
    ar: FloatArray, ma: FloatArray, periods: int, summed: FloatArray
) -> tuple[FloatArray, float]:
    """Return an explosive process's `responses` over growth^horizon, and the growth."""
    growth = 1 / np.abs(algebra.ar_roots(ar)).min(initial=1.0)
    factors = growth ** -np.arange(len(ar) + len(ma))[:, None, None]
    values = impulse_responses(
        ar * factors[1 : len(ar) + 1], ma * factors[: len(ma)], periods
    )
    sums = lfilter([1.0], [1.0, -1 / growth], values, axis=0)
    return np.where(summed[:, None], sums, values), growth


def long_run(ar: FloatArray, ma: FloatArray) -> FloatArray:
    """Return A(1)^-1 B(1), the sum of all responses of one process."""
    smallest = np.abs(algebra.ar_roots(ar)).min(initial=np.inf)
    if smallest <= 1 + 1e-9:  # a unit root is only known to rounding error
        raise ValueError(
            f"There are no long-run effects: an AR root has modulus {smallest:.4g}, so "
            "the responses do not die out. Difference the data, or read the cumulative "
            "effects at a finite horizon. For cointegrated levels, read the results' "
            "permanent_effects."
        )
    return _through_ar(ar, ma, ma.sum(axis=0))


def long_run_derivatives(estimate: Stack, directions: Stack) -> FloatArray:
    """Differentiate `long_run`."""
    ar, ma = estimate.ar[0], estimate.ma[0]
    direct = directions.ma.sum(axis=1) + directions.ar.sum(axis=1) @ long_run(ar, ma)
    return _through_ar(ar, ma, direct)


def _through_ar(ar: FloatArray, ma: FloatArray, matrices: FloatArray) -> FloatArray:
    """Return A(1)^-1 times the matrices, solved in comparable units."""
    scales = np.linalg.norm(ma, axis=(0, 2))[:, None]
    scales[scales == 0] = 1.0  # one shock need not move every variable
    level = (np.eye(len(scales)) - ar.sum(axis=0)) / scales * scales.T
    return scales * np.linalg.solve(level, matrices / scales)


def variance_shares(stack: Stack, periods: int, summed: FloatArray) -> FloatArray:
    """
    Return each shock's share of the squared responses up to each horizon.

    They are NaN while no shock has reached a variable.
    """
    count, stack = stack.ma.shape[3], _with_all_shocks(stack)
    with np.errstate(over="ignore"):
        squares = (responses(stack, periods, summed) ** 2).cumsum(axis=1)
        overflows = np.isinf(squares.sum(axis=-1, keepdims=True))
    # A share is a ratio, so an explosive draw's growth can be divided out.
    for draw in np.flatnonzero(overflows.any(axis=(1, 2, 3))):
        damped, growth = _damped(stack.ar[draw], stack.ma[draw], periods, summed)
        again = lfilter([1.0], [1.0, -(growth**-2)], damped**2, axis=0)
        squares[draw] = np.where(overflows[draw], again, squares[draw])
    # A shock with leads is only nearly white noise, so its share could exceed 1.
    return np.minimum(squares[..., :count] / _totals(squares), 1.0)


def variance_share_derivatives(
    estimate: Stack, directions: Stack, periods: int, summed: FloatArray
) -> FloatArray:
    """Differentiate `variance_shares`."""
    n, count = estimate.ma.shape[2:]
    estimate, directions = _with_all_shocks(estimate), _with_all_shocks(directions)
    values = cumulate(estimate.responses(periods), summed)
    slopes = cumulate(response_derivatives(estimate, directions, periods), summed)
    squares = (values**2).cumsum(axis=1)
    changes, totals = 2 * (values * slopes).cumsum(axis=1), _totals(squares)
    growth = changes[..., -n:].sum(axis=-1, keepdims=True) / totals
    return (changes - squares * growth)[..., :count] / totals


def _with_all_shocks(stack: Stack) -> Stack:
    """Return a stack whose last n shocks make up the whole variance."""
    if isinstance(stack, Derived) and stack.ma.shape != stack.whole.shape:
        return stack.beside_whole()
    return stack


def _totals(squares: FloatArray) -> FloatArray:
    totals = squares[..., -squares.shape[-2] :].sum(axis=-1, keepdims=True)
    return np.where(totals > 0, totals, np.nan)


def reduced_form(ar: FloatArray, ma: FloatArray, periods: int) -> FloatArray:
    """Return the responses to a unit of each e_t = B_0 eta_t; the identity at first."""
    scales = algebra.row_scales(ma)
    impact = ma[0] / scales
    if np.linalg.matrix_rank(impact) < len(impact):
        raise ValueError(
            "The impact matrix is singular, so no shock moves one variable alone and "
            "there are no responses to unit errors. Use irf() for those to the "
            "structural shocks."
        )
    result = impulse_responses(ar, ma, periods) @ np.linalg.inv(impact) / scales.T
    result[0] = np.eye(len(impact))
    return result
