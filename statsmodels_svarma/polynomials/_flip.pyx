# cython: cdivision=True, wraparound=False
"""
Mirror one known root or pair: the step that a search takes thousands of times.

It is the construction of `mirror.py` in closed form. With L = U P the polar
decomposition, the completion is G = -U V' and D = I - V (I + P)^-1 V'.
"""

from libc.math cimport hypot, sqrt
from scipy.linalg.cython_lapack cimport zgesvd

import numpy as np


cdef int null_vector(double[:, :, :] b, double complex root, double complex* null) except -1:
    """Set the unit vector that b(root) maps to zero."""
    cdef int n = b.shape[1], q = b.shape[0] - 1, room = 4 * n, one = 1, info, i, j, c
    cdef bytearray memory = bytearray((n * n + room + 4 * n) * sizeof(double complex))
    cdef double complex* space = <double complex*> <char*> memory
    cdef double* reals = <double*> (space + n * n + room)
    for i in range(n):
        for c in range(n):
            for j in range(q, -1, -1):
                space[c * n + i] = space[c * n + i] * root + b[j, i, c]
    zgesvd(
        "N", "O", &n, &n, space, &n, reals, NULL, &one, NULL, &one, space + n * n, &room,
        reals + n, &info,
    )
    if info:
        raise np.linalg.LinAlgError("The SVD for a root's direction did not converge.")
    for c in range(n):
        null[c] = space[c * n + n - 1].conjugate()
    return 0


cpdef int flip(double[:, :, :] b, double complex root) except -1:
    """Mirror, in place, a root inside the unit circle together with its conjugate."""
    cdef int n = b.shape[1]
    if b.shape[2] != n or n == 0 or not abs(root) < 1:
        raise ValueError("Expected square coefficients and a root inside the circle.")
    cdef bytearray memory = bytearray(2 * n * sizeof(double complex))
    cdef double complex* null = <double complex*> <char*> memory
    null_vector(b, root, null)
    if reflect(b, root, null, <double*> (null + n)):
        raise np.linalg.LinAlgError("The root cannot be separated from its conjugate.")
    return 0


cdef int reflect(
    double[:, :, :] b, double complex root, double complex* null, double* v
) noexcept nogil:
    cdef int n = b.shape[1], i, j, c
    cdef double x = root.real, y = root.imag, size = 1 / (1 - x * x - y * y)
    cdef double complex square = 0, phase = 0
    for c in range(n):
        if abs(null[c]) > abs(phase):
            phase = null[c]
    for c in range(n):
        null[c] = null[c] * phase.conjugate() / abs(phase)  # real for a real root
        square += null[c] * null[c] / (1 - root * root)
    # V = (Re null, Im null) and L = [[x, y], [-y, x]], in the basis in which their
    # Gramian, with Cholesky factor [[r0, r1], [0, r2]], is the identity.
    cdef double r0 = sqrt((size + square.real) / 2), r1 = square.imag / 2 / r0
    cdef double r2 = sqrt((size - square.real) / 2 - r1 * r1) if y else 1
    if not r2 > 1e-7:
        return 1
    for c in range(n):
        v[2 * c] = null[c].real / r0
        v[2 * c + 1] = (null[c].imag - r1 * v[2 * c]) / r2 if y else 0
    cdef double l00 = x - y * r1 / r0, l01 = y * (r0 + r1 * r1 / r0) / r2
    cdef double l10 = -y * r2 / r0, l11 = 2 * x - l00
    cdef double length = hypot(2 * x, l10 - l01)
    cdef double cos = 2 * x / length if length else 1
    cdef double sin = (l10 - l01) / length if length else 0
    cdef double p00 = 1 + cos * l00 + sin * l10, p01 = cos * l01 + sin * l11
    cdef double p11 = 1 + cos * l11 - sin * l01, det = p00 * p11 - p01 * p01
    cdef double q0, q1, w0, w1, m0, m1
    for i in range(n):
        q0 = q1 = 0  # this row of the quotient b(z) V (z I - L)^-1
        for j in range(b.shape[0] - 1, -1, -1):
            w0 = w1 = 0
            for c in range(n):
                w0 += b[j, i, c] * v[2 * c]
                w1 += b[j, i, c] * v[2 * c + 1]
            m0 = (w0 * p11 - w1 * p01) / det + q0 * cos + q1 * sin
            m1 = (w1 * p00 - w0 * p01) / det + q1 * cos - q0 * sin
            for c in range(n):
                b[j, i, c] -= m0 * v[2 * c] + m1 * v[2 * c + 1]
            q0, q1 = w0 + q0 * l00 + q1 * l10, w1 + q0 * l01 + q1 * l11
    return 0
