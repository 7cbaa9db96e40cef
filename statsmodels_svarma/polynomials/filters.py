"""Apply matrix polynomials in the lag operator, and their inverses, to series."""

import numpy as np
from scipy.linalg import lapack

from .._base.typing import FloatArray, IntArray


def moving_average(b: FloatArray, shocks: FloatArray) -> FloatArray:
    """
    Return sum_j B_j eta_{t-j}; the first q rows of `shocks` only serve as lags.

    They are (q + T, n), or (q + T, n, m) for m paths at once.
    """
    q, rows = len(b) - 1, len(shocks) - len(b) + 1
    result = np.zeros((rows, b.shape[1], *shocks.shape[2:]))
    for lag, coefficient in enumerate(b):
        lagged = shocks[q - lag : q - lag + rows]
        result += lagged @ coefficient.T if shocks.ndim == 2 else coefficient @ lagged
    return result


def unit_averages(b: FloatArray, rows: int, places: IntArray) -> FloatArray:
    """Return the `moving_average` of one unit shock, for each flat place in a path."""
    q, n = len(b) - 1, b.shape[2]
    dates, shocks = np.divmod(places, n)
    result = np.zeros((len(places), rows + 2 * q, b.shape[1]))
    which = np.arange(len(places))[:, None], dates[:, None] + np.arange(q + 1)
    result[which] = b[:, :, shocks].transpose(2, 0, 1)
    return result[:, q : q + rows]


def autoregress(
    ar: FloatArray, forcing: FloatArray, initial: FloatArray | None = None
) -> FloatArray:
    """
    Return y_t = sum_i A_i y_{t-i} + forcing_t.

    `forcing` is (T, n), or (T, n, m) for m paths at once. `initial` holds the p rows
    before the first, oldest first, and defaults to zero.
    """
    p, n, _ = ar.shape
    rows = len(forcing)
    if p == 0 or forcing.size == 0:
        return np.array(forcing, dtype=float)
    right = np.array(forcing, dtype=float).reshape(rows, n, -1)
    if initial is not None:
        past = np.reshape(initial, (p, n, -1))
        for t in range(min(p, rows)):
            for lag in range(t + 1, p + 1):
                right[t] += ar[lag - 1] @ past[p + t - lag]
    # The recursion is a banded triangular system, which LAPACK solves in one call.
    column = np.concatenate([np.eye(n), -ar.reshape(n * p, n), np.zeros((n, n))])
    pattern = np.array([column[j : j + n * (p + 1), j] for j in range(n)])
    band = np.tile(pattern, (rows, 1)).T
    solution, _ = lapack.dtbtrs(band, right.reshape(rows * n, -1), uplo="L", diag="U")
    return np.ascontiguousarray(solution).reshape(forcing.shape)


def impulse_responses(ar: FloatArray, b: FloatArray, periods: int) -> FloatArray:
    """Return the coefficients of A(z)^-1 B(z) at horizons 0 to `periods`."""
    forcing = np.zeros((periods + 1, *b.shape[1:]))
    forcing[: len(b)] = b[: periods + 1]
    return autoregress(ar, forcing)
