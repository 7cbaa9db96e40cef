# cython: wraparound=False, cdivision=True
"""The recursions that invert one Wiener-Hopf factor, and their adjoints."""

import numpy as np


cdef int _check(
    const double[:, :, ::1] c, const double[:, ::1] inverse, const double[:, ::1] x
) except -1:
    cdef Py_ssize_t n = x.shape[1]
    if not (
        c.shape[0] >= 1
        and c.shape[1] == c.shape[2] == inverse.shape[0] == inverse.shape[1] == n
    ):
        raise ValueError("The coefficients do not match the series.")
    return 0


def solve(
    const double[:, :, ::1] c,
    const double[:, ::1] inverse,
    const double[:, ::1] right,
    bint backward,
):
    """
    Solve sum_j c[j] x[t - j] = right[t], with x zero before the first row.

    `inverse` is that of c[0]. If `backward`, leads replace the lags, and x is zero
    after the last row.
    """
    _check(c, inverse, right)
    cdef Py_ssize_t rows = right.shape[0], n = right.shape[1]
    cdef Py_ssize_t step = -1 if backward else 1
    cdef Py_ssize_t done, t, lag, i, j
    cdef double total
    result = np.zeros((rows, n))
    cdef double[:, ::1] x = result
    with nogil:
        for done in range(rows):
            t = rows - 1 - done if backward else done
            for i in range(n):
                total = right[t, i]
                for lag in range(1, min(c.shape[0], done + 1)):
                    for j in range(n):
                        total -= c[lag, i, j] * x[t - step * lag, j]
                for j in range(n):
                    x[t, j] += inverse[j, i] * total
    return result


def solve_adjoint(
    const double[:, :, ::1] c,
    const double[:, ::1] inverse,
    const double[:, ::1] x,
    const double[:, ::1] x_bar,
    bint backward,
):
    """Turn derivatives by the solution x of `solve` into those by `right` and c."""
    _check(c, inverse, x)
    if x_bar.shape[0] != x.shape[0] or x_bar.shape[1] != x.shape[1]:
        raise ValueError("The derivatives do not match the series.")
    cdef Py_ssize_t rows = x.shape[0], n = x.shape[1]
    cdef Py_ssize_t step = -1 if backward else 1
    cdef Py_ssize_t done, t, lag, i, j
    cdef double total
    by_right, by_c = np.zeros((rows, n)), np.zeros((c.shape[0], n, n))
    cdef double[:, ::1] right_bar = by_right
    cdef double[:, :, ::1] c_bar = by_c
    with nogil:
        for done in range(rows):
            t = done if backward else rows - 1 - done
            for i in range(n):
                total = x_bar[t, i]
                for lag in range(1, min(c.shape[0], done + 1)):
                    for j in range(n):
                        total -= c[lag, j, i] * right_bar[t + step * lag, j]
                for j in range(n):
                    right_bar[t, j] += inverse[i, j] * total
            for lag in range(min(c.shape[0], rows - done)):
                for i in range(n):
                    for j in range(n):
                        c_bar[lag, i, j] -= right_bar[t, i] * x[t - step * lag, j]
    return by_right, by_c
