# cython: cdivision=True, wraparound=False
"""What maximum likelihood minimises, in the coordinates of `coordinates.py`."""

cimport cython
from libc.math cimport INFINITY, atan, cos, exp, fabs, hypot, isfinite, log, sin, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dsymv, dsyr2
from scipy.linalg.cython_lapack cimport dggev

from ...likelihood._densities cimport MIXTURE, SGT, SKEWT, STUDENT, DensityKernel
from ...likelihood._smoothed cimport Smoother

import numpy as np

include "_bfgs.pxi"
include "_wall.pxi"


cdef double mixture_shapes(
    const double* v, double* shape, double* slopes, double* d_penalty
) noexcept nogil:
    """From the logit of the weight, the means' gap and half the log ratio of stds."""
    cdef double w = 1 / (1 + exp(-v[0])), rest = 1 - w, gap = v[1], e = exp(2 * v[2])
    cdef double variance = w * e + rest / e + w * rest * gap * gap
    cdef double scale = 1 / sqrt(variance), by_log = variance * (e + 1 / e) - 2
    cdef double[3] d_log = [
        w * rest * (e - 1 / e + (rest - w) * gap * gap) / variance,
        2 * w * rest * gap / variance,
        2 * (w * e - rest / e) / variance,
    ]
    cdef int i
    shape[0], shape[1], shape[2] = w, rest * gap * scale, sqrt(e) * scale
    for i in range(3):
        slopes[3 + i], slopes[6 + i] = -shape[1] * d_log[i] / 2, -shape[2] * d_log[i] / 2
        d_penalty[i] = by_log * d_log[i]
    slopes[0] = w * rest
    slopes[3] -= w * shape[1]
    slopes[4] += rest * scale
    slopes[8] += shape[2]
    d_penalty[0] += w - rest
    d_penalty[2] += 2 * variance * (e - 1 / e)
    return by_log - 2 * log(variance) - log(4 * w * rest)


@cython.final
cdef class Objective(Function):
    """
    Minus the penalised log-likelihood, plus walls around the regime and stability.

    The coordinates are the (n, m) coefficients on `regressors`, the B_j, and one free
    number u per shape, whose bounded form is centre + half sin(rate u) with `chart`
    holding those three rows. The A_i, side by side, are `ar_base` plus the last n p
    coefficients times `ar_map`; without these, stability is not imposed. `callback`
    replaces the smoothed likelihood: it maps (w, B, shapes) to a `Gradient`.
    `tolerance` says when the smoother's recursions have settled.
    """

    cdef public int regime  # -1 leaves the MA roots free
    cdef public double margin, stiffness
    cdef readonly double wall_value, penalty_value
    cdef int rows, n, m, p, q, k_shapes
    cdef double penalty
    cdef const double[:, ::1] endog, regressors, chart, ar_base, ar_map
    cdef double[:, ::1] w, d_w, slopes
    cdef double[::1] shapes, d_shapes, d_penalty, ar, d_ar
    cdef DensityKernel densities
    cdef Smoother smoother
    cdef Wall ma_wall, ar_wall
    cdef object callback

    def __init__(
        self, endog, regressors, int q, DensityKernel densities not None, chart,
        double penalty, ar_base=None, ar_map=None, callback=None,
        double tolerance=1e-14,
    ):
        self.endog, self.regressors, self.chart = endog, regressors, chart
        self.rows, self.n = endog.shape
        self.m, self.q, self.k_shapes = regressors.shape[1], q, densities.k_shapes
        if ar_base is not None:
            self.ar_base, self.ar_map, self.p = ar_base, ar_map, len(ar_map) // self.n
            lags = self.n * self.p
            if (ar_base.shape, ar_map.shape) != ((self.n, lags), (lags, lags)):
                raise ValueError("The AR arrays do not match the data.")
            self.ar = np.concatenate([np.eye(self.n).ravel(), np.zeros(self.n * lags)])
            self.d_ar, self.ar_wall = np.empty(len(self.ar)), Wall(self.n, self.p)
        if (
            len(regressors) != self.rows or densities.n != self.n
            or self.n * self.p > self.m or chart.shape != (3, self.k_shapes)
        ):
            raise ValueError("The regressors or densities do not match the data.")
        super().__init__(self.n * (self.m + self.n * (q + 1)) + self.k_shapes)
        self.densities, self.penalty, self.callback = densities, penalty, callback
        self.smoother = Smoother(self.rows, self.n, q, tolerance)
        self.ma_wall = Wall(self.n, q)
        self.w = np.empty(endog.shape)
        self.shapes, self.d_shapes, self.d_penalty = [
            np.zeros(self.k_shapes + 1) for _ in range(3)
        ]
        self.slopes = np.zeros((self.n, 9))
        # The curvature of a likelihood at a unit root is of order N^2.
        self.regime, self.margin, self.stiffness = -1, 0, 1.0 * self.rows * self.rows

    cdef double set_shapes(self, const double* u) noexcept nogil:
        """Fill `shapes` and each shock's 3 x 3 Jacobian, and return the penalty."""
        cdef double[3] v, d_v
        cdef double* shape
        cdef double* slopes
        cdef double* d_penalty
        cdef double total = 0, angle
        cdef int j, i, r, first, count, code
        for j in range(self.n):
            first, code = self.densities.offsets[j], self.densities.codes[j]
            count = self.densities.offsets[j + 1] - first
            shape, d_penalty = &self.shapes[first], &self.d_penalty[first]
            slopes = &self.slopes[j, 0]
            memset(slopes, 0, 9 * sizeof(double))
            for i in range(count):
                angle = self.chart[2, first + i] * u[first + i]
                v[i] = self.chart[0, first + i] + self.chart[1, first + i] * sin(angle)
                d_v[i] = self.chart[2, first + i] * self.chart[1, first + i] * cos(angle)
                shape[i], slopes[4 * i] = v[i], 1
            i = count - 1  # tails are charted by the reciprocal of df, or of p q
            if code == MIXTURE:
                total += mixture_shapes(v, shape, slopes, d_penalty)
            elif code == STUDENT or code == SKEWT:
                shape[i], slopes[4 * i] = 1 / v[i], -1 / (v[i] * v[i])
            elif code == SGT:
                shape[1] = slopes[4] = exp(v[1])
                shape[2] = 1 / (v[2] * shape[1])
                slopes[7], slopes[8] = -shape[2], -shape[2] / v[2]
            for i in range(count):
                d_penalty[i] *= self.penalty * d_v[i]
                for r in range(count):
                    slopes[3 * r + i] *= d_v[i]
        return self.penalty * total

    def shapes_at(self, const double[::1] x):
        """Return the shapes, and their Jacobian in their own coordinates."""
        cdef int count = self.k_shapes, j
        if x.shape[0] != self.size:
            raise ValueError(f"Expected {self.size} coordinates, not {x.shape[0]}.")
        self.set_shapes(&x[0] + self.size - count)
        jacobian, slopes = np.zeros((count, count)), np.reshape(self.slopes, (-1, 3, 3))
        for j in range(self.n):
            low, high = self.densities.offsets[j], self.densities.offsets[j + 1]
            jacobian[low:high, low:high] = slopes[j, : high - low, : high - low]
        return np.array(self.shapes[:count]), jacobian

    cdef double stability(self, const double* x, double* gradient) noexcept nogil:
        cdef int n = self.n, lags = n * self.p, first = self.m - lags, a, i, j, at
        cdef double entry, value
        for a in range(n):
            for j in range(lags):
                entry = self.ar_base[a, j]
                for i in range(lags):
                    entry += x[a * self.m + first + i] * self.ar_map[i, j]
                at = ((j // n + 1) * n + a) * n + j % n
                self.ar[at], self.d_ar[at] = -entry, 0
        value = self.ar_wall.penalty(
            &self.ar[0], 0, self.margin, self.stiffness, &self.d_ar[0]
        )
        if value > 0:
            for a in range(n):
                for j in range(lags):
                    entry = self.d_ar[((j // n + 1) * n + a) * n + j % n]
                    for i in range(lags):
                        gradient[a * self.m + first + i] -= entry * self.ar_map[i, j]
        return value

    cdef double call_back(self, const double* b, double* d_b) except? -1 with gil:
        cdef int size = (self.q + 1) * self.n * self.n, i
        ma = np.array([b[i] for i in range(size)]).reshape(-1, self.n, self.n)
        shapes = np.array(self.shapes[: self.k_shapes])
        result = self.callback(np.asarray(self.w), ma, shapes)
        if result is None:
            return -INFINITY
        llf, d_w, d_ma, d_shapes = result
        self.d_w = np.array(d_w, order="C").reshape(self.rows, self.n)
        cdef double[::1] flat = np.array(d_ma, order="C").reshape(size)
        memcpy(d_b, &flat[0], size * sizeof(double))
        np.asarray(self.d_shapes)[: self.k_shapes] = d_shapes
        return llf

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef int n = self.n, m = self.m, rows = self.rows, i, j, r, first, count
        cdef int ma_size = (self.q + 1) * n * n
        cdef const double* b = x + n * m
        cdef double* d_b = gradient + n * m
        cdef double* d_u = d_b + ma_size
        cdef double* w = &self.w[0, 0]
        cdef double* d_w = self.smoother.work.mu
        cdef double* regressors = <double*> &self.regressors[0, 0] if m else NULL
        cdef double value, zero = 0, plus = 1, minus = -1
        self.evaluations += 1
        self.penalty_value = self.set_shapes(b + ma_size)
        memcpy(w, &self.endog[0, 0], rows * n * sizeof(double))
        if m:
            dgemm(
                "T", "N", &n, &rows, &m, &minus, <double*> x, &m, regressors, &m,
                &plus, w, &n,
            )
        if self.callback is None:
            value = self.smoother.run(
                self.densities, w, b, &self.shapes[0], d_b, &self.d_shapes[0]
            )
        else:
            value = self.call_back(b, d_b)
        if not isfinite(value):
            return INFINITY
        if self.callback is not None:
            d_w = &self.d_w[0, 0]
        if m:
            dgemm(
                "N", "T", &m, &n, &rows, &plus, regressors, &m, d_w, &n, &zero,
                gradient, &m,
            )
        for i in range(ma_size):
            d_b[i] = -d_b[i]
        for j in range(n):
            first = self.densities.offsets[j]
            count = self.densities.offsets[j + 1] - first
            for i in range(count):
                d_u[first + i] = self.d_penalty[first + i]
                for r in range(count):
                    d_u[first + i] -= self.d_shapes[first + r] * self.slopes[j, 3 * r + i]
        self.wall_value = self.stability(x, gradient) if self.p else 0
        if self.q and self.regime >= 0:
            self.wall_value += self.ma_wall.penalty(
                b, self.regime, self.margin, self.stiffness, d_b
            )
        if not isfinite(dot(self.size, gradient, gradient)):
            return INFINITY
        return self.penalty_value + self.wall_value - value
