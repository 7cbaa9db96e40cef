"""
Responses, long-run effects and variance shares, with their derivatives.

Derivatives are directional. A `Dynamics` of *moves* holds r changes of the matrices on
a first axis, and each ``*_moves`` function returns the r changes of its result. A
square root of the matrices' covariance thus becomes one of the result's.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ..._core.specification import Specification
from ...polynomials import algebra
from ...polynomials.filters import autoregress, impulse_responses


class Dynamics(NamedTuple):
    """The matrices that responses depend on."""

    ar: FloatArray  # (..., p, n, n)
    ma: FloatArray  # (..., q + 1, n, n)


def covariance_moves(spec: Specification, cov: FloatArray) -> Dynamics:
    """Return moves whose outer products sum to the covariance of the matrices."""
    places = spec.split(np.arange(spec.k_params))
    used = np.concatenate([places.ar.ravel(), places.ma.ravel()])
    block = cov[np.ix_(used, used)]
    if not np.isfinite(block).all():
        raise ValueError(
            "Some AR or MA coefficients have no standard error, so the delta method "
            'has none to give. Read the notes in summary(), or use method="bootstrap".'
        )
    # Factor the correlations, so that no variable's units drown another's.
    sizes = np.sqrt(np.abs(np.diag(block)))
    safe = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(block / safe / safe[:, None])
    if values[0] < -1e-6 * values[-1]:
        raise ValueError(
            "The covariance of the estimates is not positive semi-definite, so the "
            'delta method fails. Use method="bootstrap".'
        )
    # The symmetric root is continuous, so simulations from it ignore units too.
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T * sizes
    count, first = len(root), places.ar.size
    return Dynamics(
        root[:, :first].reshape(count, *places.ar.shape),
        root[:, first:].reshape(count, *places.ma.shape),
    )


def responses(dynamics: Dynamics, periods: int) -> FloatArray:
    """Return the responses as [horizon, variable, shock]."""
    return impulse_responses(*dynamics, periods)


def response_moves(dynamics: Dynamics, moves: Dynamics, periods: int) -> FloatArray:
    """Differentiate `responses`, by the recursion that they obey themselves."""
    values = responses(dynamics, periods)
    forcing = np.zeros((len(moves.ma), *values.shape))
    forcing[:, : len(dynamics.ma)] = moves.ma[:, : periods + 1]
    for lag in range(1, min(len(dynamics.ar), periods) + 1):
        forcing[:, lag:] += moves.ar[:, lag - 1, None] @ values[:-lag]
    return np.moveaxis(autoregress(dynamics.ar, np.moveaxis(forcing, 0, -1)), -1, 0)


def cumulate(values: FloatArray, variables: FloatArray) -> FloatArray:
    """Sum [..., horizon, variable, shock] over horizons where `variables` is True."""
    if not variables.any():
        return values
    return np.where(variables[:, None], values.cumsum(axis=-3), values)


def long_run(dynamics: Dynamics) -> FloatArray:
    """Return A(1)^-1 B(1), the sum of all responses."""
    smallest = np.abs(algebra.ar_roots(dynamics.ar)).min(initial=np.inf)
    if smallest <= 1 + 1e-9:  # a unit root is only known to rounding error
        raise ValueError(
            f"There are no long-run effects: an AR root has modulus {smallest:.4g}, so "
            "the responses do not die out. Difference the data, or read the cumulative "
            "effects at a finite horizon. For cointegrated levels, read the results' "
            "permanent_effects."
        )
    return _through_ar(dynamics, dynamics.ma.sum(axis=0))


def long_run_moves(dynamics: Dynamics, moves: Dynamics) -> FloatArray:
    """Differentiate `long_run`."""
    direct = moves.ma.sum(axis=1) + moves.ar.sum(axis=1) @ long_run(dynamics)
    return _through_ar(dynamics, direct)


def _through_ar(dynamics: Dynamics, matrices: FloatArray) -> FloatArray:
    """Return A(1)^-1 times the matrices, solved in comparable units."""
    scales = algebra.row_scales(dynamics.ma)
    level = (np.eye(len(scales)) - dynamics.ar.sum(axis=0)) / scales * scales.T
    return scales * np.linalg.solve(level, matrices / scales)


def variance_shares(values: FloatArray) -> FloatArray:
    """
    Return each shock's share of the squared responses up to each horizon.

    They are NaN while no shock has reached a variable.
    """
    squares = (values**2).cumsum(axis=-3)
    return squares / _totals(squares)


def variance_share_moves(values: FloatArray, moves: FloatArray) -> FloatArray:
    """Differentiate `variance_shares`, from the responses and their moves."""
    squares = (values**2).cumsum(axis=0)
    changes, totals = 2 * (values * moves).cumsum(axis=1), _totals(squares)
    return (changes - squares / totals * changes.sum(axis=-1, keepdims=True)) / totals


def _totals(squares: FloatArray) -> FloatArray:
    totals = squares.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, totals, np.nan)


def reduced_form(dynamics: Dynamics, periods: int) -> FloatArray:
    """Return the responses to a unit of each e_t = B_0 eta_t; the identity at first."""
    scales = algebra.row_scales(dynamics.ma)
    impact = dynamics.ma[0] / scales
    if np.linalg.matrix_rank(impact) < len(impact):
        raise ValueError(
            "The impact matrix is singular, so no shock moves one variable alone and "
            "there are no responses to unit errors. Use irf() for those to the "
            "structural shocks."
        )
    result = responses(dynamics, periods) @ np.linalg.inv(impact) / scales.T
    result[0] = np.eye(len(impact))
    return result
