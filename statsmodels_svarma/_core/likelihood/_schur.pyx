# cython: wraparound=False, cdivision=True
"""
The two-sided recursion y[t + 1] = U y[t] + forcing[t], and its adjoint.

U is block upper triangular. Its leading block, whose `inverse` is given, is explosive,
so those components run backwards from y1[N] = terminal y2[N]. The others run forwards
from y2[0] = 0.
"""

import numpy as np


cdef int _check(
    const double[:, ::1] u,
    const double[:, ::1] inverse,
    const double[:, ::1] terminal,
    const double[:, ::1] series,
) except -1:
    cdef Py_ssize_t size = series.shape[1], m = inverse.shape[0]
    if not (
        series.shape[0] >= 1
        and u.shape[0] == u.shape[1] == size
        and inverse.shape[1] == terminal.shape[0] == m
        and terminal.shape[1] == size - m
    ):
        raise ValueError("The Schur form does not match the series.")
    return 0


def states(
    const double[:, ::1] u,
    const double[:, ::1] inverse,
    const double[:, ::1] terminal,
    const double[:, ::1] forcing,
):
    """Return y[0], ..., y[N] for the N rows of `forcing`."""
    _check(u, inverse, terminal, forcing)
    cdef Py_ssize_t rows = forcing.shape[0], size = u.shape[0], m = inverse.shape[0]
    cdef Py_ssize_t t, i, j
    cdef double total
    result = np.zeros((rows + 1, size))
    cdef double[:, ::1] y = result
    with nogil:
        for t in range(rows):
            for i in range(m, size):
                total = forcing[t, i]
                for j in range(max(m, i - 1), size):  # U is quasi-triangular
                    total += u[i, j] * y[t, j]
                y[t + 1, i] = total
        for i in range(m):
            for j in range(m, size):
                y[rows, i] += terminal[i, j - m] * y[rows, j]
        for t in range(rows - 1, -1, -1):
            for i in range(m):
                total = y[t + 1, i] - forcing[t, i]
                for j in range(m, size):
                    total -= u[i, j] * y[t, j]
                for j in range(m):
                    y[t, j] += inverse[j, i] * total
    return result


def costates(
    const double[:, ::1] u,
    const double[:, ::1] inverse,
    const double[:, ::1] terminal,
    const double[:, ::1] y_bar,
):
    """Turn derivatives by y[1], ..., y[N] into derivatives by `forcing`."""
    _check(u, inverse, terminal, y_bar)
    cdef Py_ssize_t rows = y_bar.shape[0], size = u.shape[0], m = inverse.shape[0]
    cdef Py_ssize_t last = rows - 1, t, i, j
    cdef double total
    result = np.zeros((rows, size))
    cdef double[:, ::1] costate = result
    with nogil:
        for t in range(last):
            for i in range(m):
                total = costate[t, i] - y_bar[t, i]
                for j in range(m):
                    costate[t + 1, j] += inverse[i, j] * total
        for i in range(m, size):
            total = y_bar[last, i]
            for j in range(m):
                total += terminal[j, i - m] * (y_bar[last, j] - costate[last, j])
            costate[last, i] = total
        for t in range(last - 1, -1, -1):
            for i in range(m, size):
                total = y_bar[t, i]
                for j in range(min(size, i + 2)):
                    total += u[j, i] * costate[t + 1, j]
                costate[t, i] = total
    return result
