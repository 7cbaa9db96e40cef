# cython: cdivision=True, wraparound=False
"""
The prior density of the B_j with its gradient, and the mirroring of their roots.

A root is held as its reciprocal lambda, an eigenvalue of the companion matrix. It counts
as inside the unit circle if |lambda| > 1.
"""

cimport cython
from libc.math cimport INFINITY, NAN, acos, cbrt, copysign, cos, fabs, isfinite, log, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dgeev

from ...polynomials._flip cimport reflect

import numpy as np


cdef inline double square(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


include "_eigen.pxi"


cdef inline void product(
    int n, double factor, const double* a, bint turn_a, const double* b, bint turn_b,
    double* out, bint add,
) noexcept nogil:
    cdef int i, j, c
    cdef double total
    for i in range(n):
        for j in range(n):
            total = 0
            for c in range(n):
                total += (
                    a[c * n + i if turn_a else i * n + c]
                    * b[j * n + c if turn_b else c * n + j]
                )
            out[i * n + j] = factor * total + (out[i * n + j] if add else 0)


cdef inline void multiply(
    int n, double factor, const double* a, bint turn_a, const double* b, bint turn_b,
    double* out, bint add,
) noexcept nogil:
    """Set `out` to `factor` times a b, or add that; either may be transposed."""
    if n == 2:  # the usual case gets loops of its own
        product(2, factor, a, turn_a, b, turn_b, out, add)
    else:
        product(n, factor, a, turn_a, b, turn_b, out, add)


@cython.final
cdef class MovingAverage:
    """
    Work space for one thread.

    The log density is -by_gram log det Gamma_0 - scale tr(Gamma_0^-1) / 2 + by_twin
    log |det of the twin's B_0|, less `lags[h]` / 2 times the squared autocorrelations
    at lag h, plus the logs of mirroring's Jacobian and of the odds of the delays.
    """

    def __init__(self, int n, int q, double by_gram, double by_twin, double scale, lags):
        if n < 1 or q < 0 or len(lags) != q + 1:
            raise ValueError("Expected a weight for each lag from 0 to q.")
        self.n, self.q, self.size = n, q, n * q
        self.by_gram, self.by_twin, self.scale = by_gram, by_twin, scale
        self.lags = np.array(lags, dtype=float)
        room = n * q + 1
        self.real, self.imag = np.zeros((2, room))
        self.left, self.right, self.companion, self.ratios, self.slopes = np.zeros(
            (5, room * room)
        )
        self.work, self.small = np.zeros(16 * (room + n)), np.zeros((7, n * n))
        self.forward = copy = np.zeros((q + 1, n, n))
        self.backward = copy[::-1]
        self.null = np.zeros(n, complex)

    cdef double invert(self, const double* matrix, double* out) noexcept nogil:
        """Set the inverse and return log |det|, or NaN."""
        cdef int n = self.n, r, c, j, best
        cdef double* a = &self.small[6, 0]
        cdef double det = 1, entry
        if n == 2:
            det = matrix[0] * matrix[3] - matrix[1] * matrix[2]
            entry = 1 / det
            out[0], out[1] = matrix[3] * entry, -matrix[1] * entry
            out[2], out[3] = -matrix[2] * entry, matrix[0] * entry
            return log(fabs(det)) if det else NAN
        memcpy(a, matrix, n * n * sizeof(double))
        memset(out, 0, n * n * sizeof(double))
        for r in range(n):
            out[r * (n + 1)] = 1
        # Gauss-Jordan: at these sizes a call to LAPACK costs ten times as much.
        for c in range(n):
            best = c
            for r in range(c + 1, n):
                if fabs(a[r * n + c]) > fabs(a[best * n + c]):
                    best = r
            if a[best * n + c] == 0:
                return NAN
            det *= a[best * n + c]
            entry = 1 / a[best * n + c]
            for j in range(n):
                a[best * n + j], a[c * n + j] = a[c * n + j], a[best * n + j] * entry
                out[best * n + j], out[c * n + j] = out[c * n + j], out[best * n + j] * entry
            for r in range(n):
                if r != c:
                    entry = a[r * n + c]
                    for j in range(n):
                        a[r * n + j] -= entry * a[c * n + j]
                        out[r * n + j] -= entry * out[c * n + j]
        return log(fabs(det))

    cdef bint find_roots(self, const double* b, bint vectors) noexcept nogil:
        """Set the inverse of B_0, the ratios B_0^-1 B_j and their eigensystem."""
        cdef int n = self.n, m = self.size, room = self.work.shape[0], info = 0, i, j, c
        cdef double* ratios = &self.ratios[0]
        self.inside = self.pairs = 0
        self.log_impact = self.invert(b, &self.small[0, 0])
        if not isfinite(self.log_impact):
            return False
        if not m:
            return True
        memset(&self.companion[0], 0, m * m * sizeof(double))
        for j in range(self.q):
            multiply(
                n, 1, &self.small[0, 0], False, b + (j + 1) * n * n, False,
                ratios + j * n * n, False,
            )
            for i in range(n):
                for c in range(n):
                    if not isfinite(ratios[(j * n + i) * n + c]):
                        return False
                    self.companion[(j * n + c) * m + i] = -ratios[(j * n + i) * n + c]
        for i in range(m - n):
            self.companion[i * m + n + i] = 1
        cdef char job = b"V" if vectors else b"N"
        cdef Eigensystem found = Eigensystem(
            &self.real[0], &self.imag[0], &self.left[0], &self.right[0]
        )
        if m == 2:
            two_roots(&self.companion[0], found)
        elif m != 3 or not three_roots(&self.companion[0], found, vectors):
            dgeev(
                &job, &job, &m, &self.companion[0], &m, &self.real[0], &self.imag[0],
                &self.left[0], &m, &self.right[0], &m, &self.work[0], &room, &info,
            )
        for i in range(m):
            self.inside += square(self.real[i] + 1j * self.imag[i]) > 1
            self.pairs += self.imag[i] > 0
        return info == 0

    cdef double complex entry(self, double* vectors, int i, int row) noexcept nogil:
        """Return an entry of the eigenvector of a real root, or of a pair's first."""
        cdef double* at = vectors + i * self.size + row
        return at[0] + 1j * (at[self.size] if self.imag[i] > 0 else 0)

    cdef double of_covariances(self, const double* b, double* d_b) noexcept nogil:
        cdef int n = self.n, nn = n * n, h, j, i
        cdef double* gamma = &self.small[1, 0]
        cdef double* inverse = &self.small[2, 0]
        cdef double* slope = &self.small[3, 0]  # in Gamma_0
        cdef double* half = &self.small[4, 0]
        cdef double* both = &self.small[5, 0]
        cdef double weight, total
        for j in range(self.q + 1):
            multiply(n, 1, b + j * nn, False, b + j * nn, True, gamma, j > 0)
        total = -self.by_gram * self.invert(gamma, inverse)
        multiply(n, self.scale / 2, inverse, False, inverse, False, slope, False)
        for i in range(nn):
            slope[i] -= self.by_gram * inverse[i]
        for i in range(n):
            total -= self.scale * inverse[i * (n + 1)] / 2
        for h in range(2, self.q + 1):
            weight = self.lags[h]
            for j in range(self.q + 1 - h):
                multiply(n, 1, b + (j + h) * nn, False, b + j * nn, True, gamma, j > 0)
            multiply(n, 1, inverse, False, gamma, False, half, False)
            multiply(n, 1, half, False, inverse, False, both, False)
            for i in range(nn):
                total -= weight * both[i] * gamma[i] / 2
            multiply(n, weight / 2, both, False, half, True, slope, True)
            multiply(n, 1, gamma, False, inverse, False, half, False)
            multiply(n, weight / 2, both, True, half, False, slope, True)
            for j in range(self.q + 1 - h):
                i = j + h
                multiply(n, -weight, both, False, b + j * nn, False, d_b + i * nn, True)
                multiply(n, -weight, both, True, b + i * nn, False, d_b + j * nn, True)
        for j in range(self.q + 1):
            multiply(n, 2, slope, False, b + j * nn, False, d_b + j * nn, True)
        return total

    cdef double of_roots(self, double* d_b) noexcept nogil:
        cdef int n = self.n, nn = n * n, m = self.size, i, j, a, c
        cdef double* inverse = &self.small[0, 0]
        cdef double* part = &self.small[1, 0]
        cdef double* slopes = &self.slopes[0]  # in the ratios
        cdef double total = self.by_twin * self.log_impact, count
        cdef double complex own, other, slope, overlap, left
        cdef bint inside
        for a in range(n):
            for c in range(n):
                d_b[a * n + c] += self.by_twin * inverse[c * n + a]
        if not self.inside:
            return total
        memset(slopes, 0, m * n * sizeof(double))
        for i in range(m):
            if self.imag[i] < 0:
                continue
            own, count = self.real[i] + 1j * self.imag[i], 1 + (self.imag[i] > 0)
            inside, slope, overlap = square(own) > 1, 0, 0
            if inside:
                total += count * (self.by_twin - 1) * log(square(own)) / 2
                slope = (self.by_twin - 1) / own
            for j in range(m):
                other = self.real[j] + 1j * self.imag[j]
                if (square(other) > 1) != inside:
                    slope = slope - other / (1 - own * other) - 1 / (own - other)
                    if inside:
                        total += (
                            count * log(square(1 - own * other) / square(own - other)) / 2
                        )
                overlap = overlap + (
                    self.entry(&self.left[0], i, j).conjugate()
                    * self.entry(&self.right[0], i, j)
                )
            slope = count * slope / overlap
            for a in range(n):
                left = slope * self.entry(&self.left[0], i, a).conjugate()
                for j in range(m):
                    slopes[(j // n) * nn + a * n + j % n] -= (
                        left * self.entry(&self.right[0], i, j)
                    ).real
        for j in range(self.q):
            multiply(n, 1, inverse, True, slopes + j * nn, False, part, False)
            for a in range(nn):
                d_b[(j + 1) * nn + a] += part[a]
            multiply(n, -1, part, False, &self.ratios[j * nn], True, d_b, True)
        return total

    cdef double log_prior(self, const double* b, double* d_b) noexcept nogil:
        """Return the log density, or NaN, and add its gradient to `d_b`."""
        # Only mirrored roots need the eigenvectors, and `inside` is a guess of those.
        cdef bint vectors = self.inside > 0 or self.size == 2
        if not self.find_roots(b, vectors):
            return NAN
        if self.inside and not vectors and not self.find_roots(b, True):
            return NAN
        return self.of_roots(d_b) + self.of_covariances(b, d_b)

    cdef bint mirror(self, double* b, double complex near, bint found) noexcept nogil:
        """
        Mirror the root or pair nearest to `near`, and return whether that worked.

        Doing so twice restores b, and it commutes with rotations of the shocks. With
        `found`, the eigensystem is already that of b.
        """
        cdef int n = self.n, best = 0, i, c, failed
        cdef size_t bytes = (self.q + 1) * n * n * sizeof(double)
        cdef double least = INFINITY, gap, length = 0
        if not (self.size and (found or self.find_roots(b, True))):
            return False
        for i in range(self.size):
            gap = square(self.real[i] + 1j * self.imag[i] - near)
            if self.imag[i] >= 0 and gap < least:
                best, least = i, gap
        near = self.real[best] + 1j * self.imag[best]
        cdef bint inside = square(near) > 1
        for c in range(n):  # from the eigenvector's largest block
            self.null[c] = self.entry(
                &self.right[0], best, c if inside else self.size - n + c
            )
            length += square(self.null[c])
        for c in range(n):
            self.null[c] = self.null[c] / sqrt(length)
        memcpy(&self.forward[0, 0, 0], b, bytes)
        if inside:
            failed = reflect(self.forward, 1 / near, &self.null[0], &self.work[0])
        else:
            failed = reflect(self.backward, near, &self.null[0], &self.work[0])
        memcpy(b, &self.forward[0, 0, 0], bytes)
        return not failed

    def _check(self, const double[:, :, ::1] b):
        if (b.shape[0], b.shape[1], b.shape[2]) != (self.q + 1, self.n, self.n):
            raise ValueError("The coefficients do not have the kernel's sizes.")

    def evaluate(self, const double[:, :, ::1] b):
        """Return the log density, up to a constant, and its gradient."""
        self._check(b)
        gradient = np.zeros((self.q + 1, self.n, self.n))
        cdef double[:, :, ::1] view = gradient
        return self.log_prior(&b[0, 0, 0], &view[0, 0, 0]), gradient

    def flip(self, double[:, :, ::1] b, reciprocals):
        """Mirror in place the roots with these reciprocals; say whether that worked."""
        self._check(b)
        for each in reciprocals:
            if not self.mirror(&b[0, 0, 0], each, False):
                return False
        return True
