# cython: cdivision=True, wraparound=False
"""
Shocks whose scales change: their density. docs/reference/volatility.md derives it.

A shock is level * sqrt(h) * dated factor * x. The parameters after the densities' shapes
are the levels, the GARCH coefficients a, b and c, the dated factors, and the probability
and the factor of an outlier in x.
"""

cimport cython
from libc.math cimport NAN, exp, log
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from .._base._lanes cimport *
from ._path cimport MAX_N, ScalePenalty, Layout, PathKernel

import numpy as np

ctypedef Py_ssize_t Int

include "_recursion.pxi"

cdef double WILD = 64  # a standardised shock with a larger square is no part of a burst


@cython.final
cdef class ScaledPath(PathKernel):
    """`breaks` and `dated` are increasing rows, counted from the sample's first."""

    cdef const Int[::1] breaks, dated
    cdef Layout s

    def __init__(
        self, densities, widths, breaks, dated, bint garch, bint common, bint robust,
        bint outliers,
    ):
        cdef int n = len(densities)
        if n > MAX_N:
            raise ValueError(f"There may be at most {MAX_N} shocks.")
        self.breaks, self.dated = (
            np.array([*each, np.iinfo(np.intp).max], np.intp) for each in (breaks, dated)
        )
        cdef Layout* s = &self.s
        s.breaks, s.dated = &self.breaks[0], &self.dated[0]
        s.n, s.k_breaks, s.k_dated = n, len(breaks), len(dated)
        s.garch, s.common, s.robust, s.outliers = garch, garch and common, robust, outliers
        s.k_levels = n * (s.k_breaks + 1) if garch or s.k_breaks else 0
        k_garch = 2 * n * garch + s.common
        super().__init__(densities, widths, s.k_levels + k_garch + s.k_dated + 2 * outliers)
        s.at_levels = self.k_shapes - self.k_own
        s.at_garch = s.at_levels + s.k_levels
        s.at_dated = s.at_garch + k_garch
        s.at_outliers = s.at_dated + s.k_dated
        self.layout = s

    cdef double to_shapes(
        self, const double* v, double* shapes, double* slopes, double* d_penalty
    ) noexcept nogil:
        """Scales by their logs; a and b by a's share, and their sum's share of 1 - c."""
        cdef double penalty = PathKernel.to_shapes(self, v, shapes, slopes, d_penalty)
        cdef int size = self.k_shapes, n = self.n, i, a, b, c = self.s.at_garch + 2 * n
        cdef double room = 1 - v[c] if self.s.common else 1
        for i in range(self.s.at_levels, size):
            if i < self.s.at_garch or (i >= self.s.at_dated and i != self.s.at_outliers):
                shapes[i] = slopes[i * (size + 1)] = exp(v[i])
        for a in range(self.s.at_garch, self.s.at_garch + n * self.s.garch):
            b = a + n
            shapes[a], shapes[b] = room * v[b] * v[a], room * v[b] * (1 - v[a])
            slopes[a * size + a], slopes[a * size + b] = room * v[b], room * v[a]
            slopes[b * size + a], slopes[b * size + b] = -room * v[b], room * (1 - v[a])
            if self.s.common:
                slopes[a * size + c] = -shapes[a] / room
                slopes[b * size + c] = -shapes[b] / room
        return penalty

    cdef double contaminated(
        self, Int rows, const double* shapes, Scaling* k, double* logs, double* d_x,
        double* d_shapes,
    ) except? -1 nogil:
        """
        Return the log density of x, if each row may be an outlier.

        The rows are evaluated twice over: as they are, and divided by the factor.
        Without `d_x`, only the chances are of use.
        """
        cdef int n = self.n, j
        cdef Int t, i, size = rows * n
        cdef double chance = shapes[self.s.at_outliers]
        cdef double factor = shapes[self.s.at_outliers + 1], shift = n * log(factor)
        cdef double* weights = k.spare
        cdef double* slopes = k.spare + 2 * size
        cdef double plain, large, top, mixed, total = 0
        for i in range(size):
            k.x[size + i] = k.x[i] / factor
        self.independent(k.x, 2 * rows, shapes, 0, NULL, weights, slopes, d_shapes)
        for t in range(rows):
            plain, large = 0, -shift
            for i in range(t * n, t * n + n):
                plain += weights[i]
                large += weights[size + i]
            top = max(plain, large)
            if plain > large:
                plain, large = 1, exp(large - top)
            else:
                plain, large = exp(plain - top), 1
            mixed = (1 - chance) * plain + chance * large
            k.chance[t] = chance * large / mixed
            d_shapes[self.s.at_outliers] += (large - plain) / mixed
            top += log(mixed)
            total += top
            for i in range(t * n, t * n + n):
                weights[i], weights[size + i] = 1 - k.chance[t], k.chance[t]
                if logs != NULL:
                    logs[i] = top / n
        if d_x == NULL:
            return total
        self.independent(k.x, 2 * rows, shapes, 1, weights, NULL, slopes, d_shapes)
        for i in range(size):
            d_x[i] = slopes[i] + slopes[size + i] / factor
            d_shapes[self.s.at_outliers + 1] -= (
                slopes[size + i] * k.x[size + i] + weights[size + i]
            ) / factor
        return total

    cdef double run(
        self, const double* eta, Int rows, Int lead, const double* shapes, Scaling* k,
        ScalePenalty* scale_penalty, double* logs, double* d_x, double* d_shapes,
    ) except? -1 nogil:
        cdef double[MAX_N] squares, d_squares
        cdef double total = -standardize(&self.s, eta, rows, lead, shapes, k, squares)
        cdef Int i
        if total != total:
            return total
        if self.s.outliers:
            total += self.contaminated(rows, shapes, k, logs, d_x, d_shapes)
        else:
            total += self.independent(k.x, rows, shapes, 1, NULL, logs, d_x, d_shapes)
        if logs != NULL:
            for i in range(rows * self.n):
                logs[i] += log(k.inverse[i])
        memset(d_squares, 0, sizeof(d_squares))
        if scale_penalty != NULL and self.s.k_levels:
            total += penalize_scales(
                self.n, rows, lead, scale_penalty, squares, scale_penalty.found,
                &scale_penalty.value, d_squares
            )
        unstandardize(&self.s, rows, lead, shapes, k, d_squares, d_x, d_shapes)
        return total

    cdef Int room(self, Int rows) noexcept nogil:
        return (10 if self.s.outliers else 6) * (rows + 1) * self.n

    cdef Scaling divide(self, double* memory, Int rows) noexcept nogil:
        cdef Int size = (rows + 1) * self.n
        return Scaling(
            x=memory, h=memory + 2 * size, rho=memory + 3 * size,
            inverse=memory + 4 * size, chance=memory + 5 * size, spare=memory + 6 * size,
        )

    cdef double path(
        self, const double* x, Py_ssize_t rows, Py_ssize_t lead, const double* shapes,
        ScalePenalty* scale_penalty, double* logs, double* d_x, double* d_shapes,
    ) except? -1 nogil:
        # Memory of its own for each call, so that threads can share the kernel.
        cdef double* memory = <double*> malloc(self.room(rows) * sizeof(double))
        if memory == NULL:
            with gil:
                raise MemoryError
        cdef Scaling work = self.divide(memory, rows)
        try:
            return self.run(x, rows, lead, shapes, &work, scale_penalty, logs, d_x, d_shapes)
        finally:
            free(memory)

    def log_sizes(self, const double[:, :, ::1] x, const double[:, ::1] shapes, Int lead):
        if (x.shape[2], len(x), shapes.shape[1]) != (self.n, len(shapes), self.k_shapes):
            raise ValueError("The shocks or the shapes do not match the kernel.")
        cdef Int rows = x.shape[1], i
        cdef double[::1] memory = np.empty(self.room(rows))
        cdef double[:, ::1] squares = np.empty((len(x), self.n))
        cdef Scaling work = self.divide(&memory[0], rows)
        with nogil:
            for i in range(x.shape[0]):
                standardize(&self.s, &x[i, 0, 0], rows, lead, &shapes[i, 0], &work, &squares[i, 0])
        return np.log(np.divide(squares, rows - lead)) / 2

    def realized(
        self, const double[:, :, ::1] x, const double[:, ::1] shapes,
        const double[:, ::1] weights,
    ):
        """
        Return the shocks' variance over GARCH's, outliers aside, as [path, shock].

        `weights` are those of each path's last rows, which are the sample.
        """
        cdef Int rows = x.shape[1], lead = rows - weights.shape[1], i, t
        if not (self.s.garch and lead >= 0) or (x.shape[2], shapes.shape[1]) != (
            self.n, self.k_shapes
        ) or not len(x) == len(shapes) == len(weights):
            raise ValueError("The shocks, shapes or weights do not match the kernel.")
        cdef double[::1] memory = np.zeros(self.room(rows)), d_s = np.zeros(self.k_shapes)
        cdef double[:, :, ::1] sums = np.zeros((2, len(x), self.n))
        cdef Scaling k = self.divide(&memory[0], rows)
        cdef double[MAX_N] squares
        cdef double left = 0, expected, square
        cdef int j
        with nogil:
            for i in range(x.shape[0]):
                standardize(&self.s, &x[i, 0, 0], rows, lead, &shapes[i, 0], &k, squares)
                if self.s.outliers:
                    self.contaminated(rows, &shapes[i, 0], &k, NULL, NULL, &d_s[0])
                    left = shapes[i, self.s.at_outliers + 1] ** -2
                for t in range(lead, rows):
                    for j in range(self.n):
                        expected = weights[i, t - lead] * k.h[t * self.n + j]
                        sums[1, i, j] += expected
                        square = k.x[t * self.n + j] ** 2 * (1 - k.chance[t] * (1 - left))
                        sums[0, i, j] += expected * min(square, WILD)
        return np.divide(sums[0], sums[1])

    def states(self, const double[:, ::1] eta, shapes, Int lead):
        """Return the log density, h with the next row's, and each outlier's chance."""
        cdef Int rows = eta.shape[0], size = (rows + 1) * self.n
        if eta.shape[1] != self.n or len(shapes) != self.k_shapes or not rows:
            raise ValueError("The shocks or the shapes do not match the kernel.")
        memory = np.zeros(self.room(rows))
        cdef double[::1] view = memory, s = np.append(shapes, 0.0)
        cdef double[::1] d_x = np.empty(size), d_s = np.zeros(self.k_shapes + 1)
        cdef Scaling work = self.divide(&view[0], rows)
        value = self.run(
            &eta[0, 0], rows, lead, &s[0], &work, NULL, NULL, &d_x[0], &d_s[0]
        )
        h = memory[2 * size : 3 * size].reshape(-1, self.n)
        return value, h if self.s.garch else h + (h == 0), memory[5 * size :][:rows]

    def variances(self, const double[:, :, ::1] x, shapes, first):
        """Return h as [path, row, shock] for given x, from `first`, with one row more."""
        if x.shape[2] != self.n or len(shapes) != self.k_shapes:
            raise ValueError("The shocks or the shapes do not match the kernel.")
        result = np.ones((x.shape[0], x.shape[1] + 1, self.n))
        result[:, 0] = first
        cdef double[:, :, ::1] h = result
        cdef double[::1] s = np.append(shapes, 0.0)
        cdef double[MAX_N] rho
        cdef Int i, j, t
        with nogil:
            for i in range(x.shape[0] * self.s.garch):
                for t in range(x.shape[1]):
                    for j in range(self.n):
                        rho[j] = news(x[i, t, j] ** 2, 1, self.s.robust)
                    advance(&self.s, self.n, &s[0], &h[i, t, 0], rho, &h[i, t + 1, 0])
        return result
