# cython: cdivision=True, wraparound=False
"""The arithmetic of a starting value, whose arrays are too small for NumPy to be quick."""

from libc.math cimport INFINITY, M_PI, cos, isfinite, sin, sqrt
from libc.string cimport memcmp, memcpy, memset
from scipy.linalg.cython_blas cimport dgemm

from ..._core.likelihood._smoothed cimport Smoother

import numpy as np

include "_rotation.pxi"


cdef inline double product_entry(
    const double[:, ::1] slope, const double[:, :, :] b, int lag, int row, int column
) noexcept:
    """Return one entry of a coefficient of (I + slope z) b(z)."""
    cdef double total = b[lag, row, column] if lag < b.shape[0] else 0
    cdef int c
    if 0 < lag <= b.shape[0]:
        for c in range(b.shape[1]):
            total += slope[row, c] * b[lag - 1, c, column]
    return total


cdef class Coordinates:
    """Maps whitened polynomials A(z) and B(z) to the first coordinates of a `Problem`."""

    cdef int n, m, q
    cdef const double[:, :] inverse_map, base

    def __init__(self, int k_fixed, int q, inverse_map, base):
        self.n, lags = base.shape
        if inverse_map.shape != (lags, lags) or lags % self.n:
            raise ValueError("The AR arrays do not match.")
        self.m, self.q, self.inverse_map, self.base = k_fixed + lags, q, inverse_map, base

    def of(
        self, const double[:, :, :] a, const double[:, :, :] b,
        const double[:, ::1] left, const double[:, ::1] right,
    ):
        """Return those of (I + left z) a(z) and (I + right z) b(z), cut to the orders."""
        cdef int n = self.n, lags = self.base.shape[1], row, i, j
        if not (
            n == a.shape[1] == a.shape[2] == left.shape[0] == left.shape[1]
            == b.shape[1] == b.shape[2] == right.shape[0] == right.shape[1]
        ):
            raise ValueError("The polynomials do not have the model's size.")
        found = np.zeros(n * (self.m + n * (self.q + 1)))
        cdef double[::1] x = found
        cdef double* slopes
        cdef double entry
        for row in range(n):
            slopes = &x[(row + 1) * self.m - lags]
            for i in range(lags):
                entry = product_entry(left, a, i // n + 1, row, i % n)
                slopes[i] -= self.base[row, i]
                for j in range(lags):
                    slopes[j] -= entry * self.inverse_map[i, j]
        for i in range(n * n * (self.q + 1)):
            x[n * self.m + i] = product_entry(right, b, i // (n * n), i // n % n, i % n)
        return found


cdef class Assembler:
    """
    Completes a point's coefficients and new B_j to a start; for one thread at a time.

    `shapes` has each shock's candidate shapes as rows, which `tables` score as in `separate`.
    """

    cdef int rows, n, m, q, k_shapes
    cdef double width
    cdef const double[:, ::1] endog, regressors
    cdef const double[:, :, ::1] tables
    cdef double[:, :, ::1] shapes
    cdef int[::1] k_own
    cdef double[:, ::1] w, scores
    cdef double[::1] turned
    cdef Smoother smoother

    def __init__(self, endog, regressors, int q, shapes, tables, double width):
        self.rows, self.n = endog.shape
        if not (
            len(regressors) == self.rows and len(tables) == len(shapes) == self.n
            and 0 < tables.shape[1] <= MAX_BINS
        ):
            raise ValueError("The regressors or tables do not match the data.")
        self.endog, self.regressors, self.m = endog, regressors, regressors.shape[1]
        self.q, self.tables, self.width = q, tables, width
        sizes = [own.shape[1] for own in shapes]
        padded = np.zeros((self.n, tables.shape[2], max(sizes) + 1))
        for room, own in zip(padded, shapes):
            room[: len(own), : own.shape[1]] = own
        self.shapes, self.k_own, self.k_shapes = padded, np.intc(sizes), sum(sizes)
        self.w, self.turned = np.empty(endog.shape), np.empty((self.rows + q) * self.n)
        self.scores = np.empty((self.n, tables.shape[2]))
        self.smoother = Smoother(self.rows, self.n, q, 1e-6)

    cdef int check(self, const double[::1] point, const double[:, :, ::1] ma) except -1:
        if not (
            point.shape[0] >= self.n * self.m and ma.shape[0] == self.q + 1
            and ma.shape[1] == ma.shape[2] == self.n
        ):
            raise ValueError("The point does not have the model's sizes.")
        return 0

    def shocks(self, const double[::1] point, const double[:, :, ::1] ma):
        """Return the N + q shocks, with a point's coefficients; or raise LinAlgError."""
        self.check(point, ma)
        cdef int n = self.n, m = self.m, rows = self.rows
        cdef double plus = 1, minus = -1
        cdef double* w = &self.w[0, 0]
        memcpy(w, &self.endog[0, 0], rows * n * sizeof(double))
        if m:
            dgemm(
                "T", "N", &n, &rows, &m, &minus, <double*> &point[0], &m,
                <double*> &self.regressors[0, 0], &m, &plus, w, &n,
            )
        if not isfinite(self.smoother.run(None, w, &ma[0, 0, 0], NULL, NULL, NULL)):
            raise np.linalg.LinAlgError("The starting polynomial is singular.")
        found = np.empty((rows + self.q, n))
        cdef double[:, ::1] out = found
        memcpy(
            &out[0, 0], self.smoother.work.eta - self.q * n, (rows + self.q) * n * sizeof(double)
        )
        return found

    def start(
        self, const double[::1] point, const double[:, :, ::1] ma,
        const double[:, ::1] shocks, double[:, ::1] rotation, int sweeps,
        const double[:, ::1] noise,
    ):
        """
        `separate` the shocks; return the point with the rotated B_j and new shapes.

        Each shock gets the candidate with the best score after adding `noise`.
        """
        self.check(point, ma)
        cdef int n = self.n, at = n * self.m, lag, i, j, c, best
        if not (
            shocks.shape[1] == rotation.shape[0] == rotation.shape[1] == noise.shape[0] == n
            and 0 < shocks.shape[0] <= self.rows + self.q
            and noise.shape[1] == self.scores.shape[1]
        ):
            raise ValueError("The arrays do not match the shocks.")
        rotate(
            shocks, rotation, self.tables, self.width, sweeps, &self.turned[0], self.scores
        )
        found = np.zeros(at + (self.q + 1) * n * n + self.k_shapes)
        cdef double[::1] x = found
        for i in range(at):
            x[i] = point[i]
        for lag in range(self.q + 1):
            for i in range(n):
                for j in range(n):
                    for c in range(n):
                        x[at] += ma[lag, i, c] * rotation[j, c]
                    at += 1
        for j in range(n):
            best = 0
            for i in range(noise.shape[1]):
                if self.scores[j, i] + noise[j, i] > self.scores[j, best] + noise[j, best]:
                    best = i
            for c in range(self.k_own[j]):
                x[at + c] = self.shapes[j, best, c]
            at += self.k_own[j]
        return found
