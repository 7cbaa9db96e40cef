# cython: cdivision=True, wraparound=False
"""
The log density of a short stretch of shocks, for many draws of the parameters at once.

A likelihood's kernel starts its variances at 1, counts every shock and serves one draw.
Here they start anywhere, some shocks only move the variances, and each draw's densities
are tables, so that every family takes the same few operations.
"""

from libc.math cimport INFINITY, exp, fabs, isfinite, log, sqrt

import numpy as np

cdef enum:
    HALF = 256  # cells on each side of zero
cdef double BEND = 4.0  # half of them lie within this many standard deviations

_even = np.arange(1 - HALF, HALF) / <double> HALF
NODES = BEND * _even / (1 - np.abs(_even))
cdef const double[::1] nodes = NODES
cdef const double[::1] rates = 1 / np.diff(NODES)


cdef inline double look_up(const double* table, double z, double* slope) noexcept nogil:
    """Interpolate a log density between the `NODES`, and go on straight beyond them."""
    cdef double place = HALF * z / (BEND + fabs(z)) + HALF - 1
    cdef int cell = 0
    if place > 0:  # and not NaN
        cell = <int> place if place < 2 * HALF - 3 else 2 * HALF - 3
    slope[0] = (table[cell + 1] - table[cell]) * rates[cell]
    return table[cell] + slope[0] * (z - nodes[cell])


cdef class Stretch:
    """
    `tables` has the log densities at the `NODES`, as [draw, shock, node].

    `garch` is [draw, term, shock], with the first variances and the coefficients arch,
    garch and common_arch. `outliers` has each draw's probability and factor. `counted`
    is [row, shock], and 0 for the shocks that are given.
    """

    cdef const double[:, :, ::1] tables, garch
    cdef const double[:, ::1] outliers, counted
    cdef bint robust, varies
    cdef int rows, n

    def __init__(self, tables, garch, outliers, counted, bint robust):
        self.tables, self.garch, self.outliers = tables, garch, outliers
        self.counted, self.robust, self.varies = counted, robust, garch[:, 1:].any()
        self.rows, self.n = counted.shape
        count = len(tables)
        if (tables.shape[1:], garch.shape, outliers.shape) != (
            (self.n, len(NODES)), (count, 4, self.n), (count, 2)
        ):
            raise ValueError("The arrays do not have the sizes of one model.")

    def evaluate(self, const double[:, :, ::1] x):
        """
        Return the log densities, their slopes and the variances of the next row.

        `x` is [draw, path, value]. Its first values are the shocks over their known
        scales, row by row. Any others are not read, and their slopes are 0.
        """
        cdef Py_ssize_t draws = x.shape[0], paths = x.shape[1], d, m
        cdef int size = self.rows * self.n, j
        if draws != self.tables.shape[0] or not 0 < size <= x.shape[2]:
            raise ValueError("The shocks do not have the sizes of the stretch.")
        result = (
            np.empty((draws, paths)),
            np.zeros((draws, paths, x.shape[2])),
            np.empty((draws, paths, self.n)),
        )
        cdef double[:, ::1] logs = result[0], work = np.ones((4, size + self.n))
        cdef double[:, :, ::1] slopes = result[1], after = result[2]
        with nogil:
            for d in range(draws):
                for m in range(paths):
                    logs[d, m] = self.forward(
                        d, &x[d, m, 0], &slopes[d, m, 0], &work[0, 0], &work[1, 0],
                        &work[2, 0], &work[3, 0],
                    )
                    for j in range(self.n):
                        after[d, m, j] = work[0, size + j]
                    if self.varies:
                        self.backward(
                            d, &slopes[d, m, 0], &work[0, 0], &work[1, 0], &work[2, 0],
                            &work[3, 0],
                        )
        return result

    cdef double forward(
        self, Py_ssize_t d, const double* x, double* slopes, double* h, double* z,
        double* rho, double* spare,
    ) noexcept nogil:
        """Return one path's log density, and set its slopes in the standardised z."""
        cdef int n = self.n, t, i, j
        cdef const double* first = &self.garch[d, 0, 0]
        cdef const double* a = first + n
        cdef const double* b = first + 2 * n
        cdef double c = first[3 * n], chance = self.outliers[d, 0]
        cdef double shrink = 1 / self.outliers[d, 1], total = 0
        cdef double plain, large, odds, volume, shared, share
        for j in range(n):
            h[j] = first[j]
        for t in range(self.rows):
            plain, large, odds, volume, shared = 0, 0, chance, 1, 0
            for j in range(n):
                i = t * n + j
                z[i] = x[i] / sqrt(h[i]) if self.varies else x[i]
                spare[j] = 0
                if self.counted[t, j]:
                    plain += look_up(&self.tables[d, j, 0], z[i], &slopes[i])
                    volume *= h[i]
                    if chance > 0:
                        large += look_up(&self.tables[d, j, 0], z[i] * shrink, &spare[j])
                        odds *= shrink
            if chance > 0:
                share = 1 - chance
                if large < plain:
                    odds *= exp(large - plain)
                else:
                    share, plain = share * exp(plain - large), large
                volume /= (share + odds) * (share + odds)
                share = odds / (share + odds)
                for j in range(n):
                    slopes[t * n + j] += share * (spare[j] * shrink - slopes[t * n + j])
            total += plain if volume == 1 else plain - log(volume) / 2
            if self.varies:
                for i in range(t * n, t * n + n):
                    rho[i] = z[i] * z[i]
                    if self.robust:  # as `news` in volatility/_recursion.pxi
                        rho[i] *= 11.7 / (9 + rho[i])
                    shared += rho[i] * c / n
                for j in range(n):
                    i = t * n + j
                    h[i + n] = 1 - a[j] - b[j] - c + h[i] * (b[j] + a[j] * rho[i] + shared)
        return total if isfinite(total) else -INFINITY

    cdef void backward(
        self, Py_ssize_t d, double* slopes, const double* h, const double* z,
        const double* rho, double* d_h,
    ) noexcept nogil:
        """Turn the slopes into those in x, which moves the later variances too."""
        cdef int n = self.n, t, i, j
        cdef const double* a = &self.garch[d, 1, 0]
        cdef double c = a[2 * n] / n, shared, d_shared, rate, slope
        for j in range(n):
            d_h[j] = 0
        for t in range(self.rows - 1, -1, -1):
            shared = d_shared = 0
            for j in range(n):
                shared += c * rho[t * n + j]
                d_shared += c * d_h[j] * h[t * n + j]
            for j in range(n):
                i = t * n + j
                rate = 1 - rho[i] / 11.7
                rate = (2.6 * rate * rate if self.robust else 2) * z[i]
                slope = slopes[i] + (d_h[j] * a[j] * h[i] + d_shared) * rate
                slopes[i] = slope / sqrt(h[i])
                d_h[j] *= a[n + j] + a[j] * rho[i] + shared
                d_h[j] -= (slope * z[i] + self.counted[t, j]) / (2 * h[i])
