# cython: cdivision=True, wraparound=False
"""The roots of a polynomial, without the overheads that a search would feel."""

from libc.math cimport INFINITY, fabs, hypot
from scipy.linalg.cython_lapack cimport dggev

import numpy as np

cdef double ROUNDING = 1e-14


def pencil_roots(const double[:, :, :] b):
    """
    Return the roots of det b(z), with conjugates adjacent; None if it is always zero.

    It solves the companion pencil, so b must be well scaled and have a degree of 1 or more.
    """
    cdef int n = b.shape[1], q = b.shape[0] - 1, m = n * q, room = 8 * m + 16
    cdef int one = 1, info, i, r, c
    if b.shape[2] != n or m < 1:
        raise ValueError("Expected two or more square coefficients.")
    cdef double[::1] space = np.zeros(2 * m * m + 3 * m + room)
    cdef double* left = &space[0]
    cdef double* right = left + m * m
    cdef double* real = right + m * m
    cdef double* imag = real + m
    cdef double* beta = imag + m
    cdef double size
    for i in range(m - n):
        left[(i + n) * m + i] = right[i * m + i] = 1
    for r in range(n):
        for c in range(n):
            right[(m - n + c) * m + m - n + r] = b[q, r, c]
        for c in range(m):
            left[c * m + m - n + r] = -b[c // n, r, c % n]
    with nogil:
        dggev(
            "N", "N", &m, left, &m, right, &m, real, imag, beta, NULL, &one, NULL, &one,
            beta + m, &room, &info,
        )
    if info:
        raise np.linalg.LinAlgError("The QZ iteration for the roots did not converge.")
    found = np.empty(m, complex)
    cdef double complex[::1] values = found
    for i in range(m):
        size = hypot(real[i], imag[i])
        if size + fabs(beta[i]) < ROUNDING:
            return None
        if i and imag[i - 1] > 0:  # LAPACK scales the two members of a pair separately
            values[i] = values[i - 1].conjugate()
        elif fabs(beta[i]) <= ROUNDING * size:
            values[i] = INFINITY
        elif size <= ROUNDING * fabs(beta[i]):
            values[i] = 0
        else:
            values[i] = real[i] / beta[i] + 1j * (imag[i] / beta[i])
    return found
