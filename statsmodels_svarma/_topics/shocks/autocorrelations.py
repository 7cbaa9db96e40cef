"""The part of the shocks' autocorrelations that is not due to errors of estimation."""

import numpy as np
from scipy.linalg import null_space

from ..._base.limits import check_size
from ..._base.typing import FloatArray
from ..._estimators.estimate import Estimate
from ...polynomials import algebra

_FREQUENCIES = 1024


def _filtered(left: FloatArray, right: FloatArray, lags: FloatArray) -> FloatArray:
    """
    Return the coefficients of ``left[a, i] * right[j, b]``, as [*lag, a, b, i, j].

    Both are given half a step off the roots of unity, which avoids real unit roots.
    """
    count, n, _ = left.shape
    found = np.empty((*lags.shape, n, n, n, n))
    shift = np.exp(-1j * np.pi * lags / count)[..., None, None] / count
    for a, i in np.ndindex(n, n):
        terms = np.fft.fft(left[:, a, i, None, None] * right, axis=0)[lags] * shift
        found[..., a, :, i, :] = terms.real.swapaxes(-1, -2)  # by symmetry it is real
    return found


def autocovariance_slopes(ar: FloatArray, ma: FloatArray, nlags: int) -> FloatArray:
    """
    Return how the shocks' autocovariances move with the filter that recovers them.

    Rows are [lag from 1, shock, lagged shock]; columns are the A_i and then the B_j,
    each as [lag, row, column]. An error in them adds ``-B^-1 (dA A^-1 B + dB) eta``
    to the shocks, a two-sided filter outside the fundamental regime.
    """
    count = _FREQUENCIES + 4 * nlags
    z = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
    b = algebra.evaluate(ma, z)
    responses = np.linalg.solve(algebra.evaluate(algebra.ar_polynomial(ar), z), b)
    inverse, unit = np.linalg.inv(b), np.broadcast_to(np.eye(b.shape[1]), b.shape)
    lags, blocks = np.arange(1, nlags + 1)[:, None], []
    for right, own in (responses, np.arange(len(ar)) + 1), (unit, np.arange(len(ma))):
        past, future = _filtered(inverse, right, np.stack([lags - own, -lags - own]))
        slopes = np.moveaxis(past + future.swapaxes(2, 3), 1, 3)
        blocks.append(-slopes.reshape(nlags * b[0].size, len(own) * b[0].size))
    return np.hstack(blocks)


def _fitted_directions(
    estimate: Estimate, ma: FloatArray, fixed: FloatArray, nlags: int
) -> FloatArray:
    """Return a basis of the autocorrelations that the free coefficients can explain."""
    (p, q), n = (estimate.spec.p, estimate.spec.q), estimate.spec.k_endog
    scales = algebra.row_scales(ma)
    ar, ma = estimate.parts.ar * scales.T / scales, ma / scales
    slopes = autocovariance_slopes(ar, ma, nlags)
    if fixed.any():
        rows = np.zeros((p + q, n, n, p + q + 1, n, n))
        for lag, i, j in np.argwhere(fixed):
            if lag < p:
                rows[lag, i, j, lag, i, j] = 1.0
                continue
            # M = B C^-1 stays where (dB - M dC) C^-1 is zero.
            inverse = np.linalg.inv(ma[0])
            rows[lag, i, j, lag + 1, i] = inverse[:, j]
            rows[lag, i, j, p] = -np.outer(ma[lag - p + 1, i] @ inverse, inverse[:, j])
        slopes = slopes @ null_space(rows[fixed].reshape(fixed.sum(), -1))
    # The other directions mix the shocks of one date, which leaves them white.
    return np.linalg.svd(slopes, full_matrices=False)[0][:, : (~fixed).sum()]


def fixed_coefficients(estimate: Estimate) -> FloatArray:
    """Flag the fixed entries of the A_i and then the M_j, as [lag, row, column]."""
    spec = estimate.spec
    flags = np.zeros(spec.k_params, dtype=bool)
    flags[spec.public_order[estimate.fixed]] = True
    parts = spec.split(flags)
    return np.concatenate([parts.ar, parts.ma[1:]])


def is_gaussian_fit(estimate: Estimate) -> bool:
    """Say whether the estimates maximise a Gaussian likelihood of these very rows."""
    return estimate.spec.is_gaussian and estimate.is_maximum and not estimate.carried


def lagged_products(x: FloatArray, last: int) -> FloatArray:
    """Return the sums of x_t x_{t-lag}', for lags 1 to `last`."""
    return np.array([x[lag:].T @ x[:-lag] for lag in range(1, last + 1)])


def unexplained(
    correlations: FloatArray, estimate: Estimate, factor: FloatArray
) -> FloatArray:
    """
    Project out of (lags, n, n) correlations what other coefficients would remove.

    A Gaussian fit removes it by itself. The correlations are those of the series that
    `factor` turns into the shocks, and `estimate` is of a stationary system.
    """
    fixed, values = fixed_coefficients(estimate), correlations.ravel()
    if fixed.all() or is_gaussian_fit(estimate):
        return correlations
    check_size("The number of lags", 2 * len(values), fixed.size + factor.size)
    ma = estimate.parts.ma @ factor
    basis = _fitted_directions(estimate, ma, fixed, len(correlations))
    return (values - basis @ (basis.T @ values)).reshape(correlations.shape)
