# cython: cdivision=True, wraparound=False
# distutils: define_macros=CYTHON_CCOMPLEX=0
"""What maximum likelihood minimises, in the coordinates of `problem.py`."""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport (
    INFINITY, M_PI, NAN, atan, copysign, cos, exp, fabs, hypot, isfinite, log, sin, sqrt,
)
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv
from scipy.linalg.cython_lapack cimport dggev

from ..._core.likelihood._batch cimport WIDTH, Batch, Slot
from ..._core.likelihood._smoothed cimport Smoother
from ...volatility._path cimport PathKernel

import numpy as np

from ..._core.likelihood._batch import new_batch

include "_bfgs.pxi"
include "_barrier.pxi"


cdef double BOUND_WEIGHT = 20  # the weight of the penalty near a bound


@cython.final
cdef class Objective(Function):
    """
    Minus the penalised log-likelihood, plus barriers around the regime and stability.

    The coordinates are the (n, m) coefficients on `regressors`, the B_j, and one free
    number u per shape, whose bounded form is centre + half sin(rate u) with `bounds`
    holding those three rows, then the limits beyond which it is penalised.
    The A_i, side by side, are `ar_base` plus the last n p
    coefficients times `ar_map`; without these, stability is not imposed. `callback`
    replaces the smoothed likelihood: it maps (w, B, shapes) to a `Gradient`.
    `tolerance` says when the smoother's recursions have settled. With
    `normalize_scales`, a further barrier holds each shock's root mean square scale at 1.
    """

    cdef public int regime  # -1 leaves the MA roots free
    cdef public double margin, stiffness
    cdef readonly double barrier_value, penalty_value
    cdef int rows, n, m, p, q, k_shapes
    cdef double penalty
    cdef const double[:, ::1] endog, regressors, bounds, ar_base, ar_map
    cdef double[:, ::1] w, d_w
    cdef double[::1] bounded, d_bounded, shapes, d_shapes, d_penalty, slopes
    cdef double[::1] ar, d_ar, ar_row
    cdef PathKernel densities
    cdef Smoother smoother
    cdef RootBarrier ma_barrier, ar_barrier
    cdef object callback
    cdef bint shrinks
    cdef const double[:, ::1] left, right, pull
    cdef const double[::1] ma_weights
    cdef double[::1] product
    cdef double at_origin

    def __init__(
        self, endog, regressors, int q, PathKernel densities not None, bounds,
        double penalty, ar_base=None, ar_map=None, callback=None,
        double tolerance=1e-14, bint normalize_scales=False,
    ):
        self.endog, self.regressors, self.bounds = endog, regressors, bounds
        self.rows, self.n = endog.shape
        self.m, self.q, self.k_shapes = regressors.shape[1], q, densities.k_shapes
        if ar_base is not None:
            self.ar_base, self.ar_map, self.p = ar_base, ar_map, len(ar_map) // self.n
            lags = self.n * self.p
            if (ar_base.shape, ar_map.shape) != ((self.n, lags), (lags, lags)):
                raise ValueError("The AR arrays do not match the data.")
            self.ar, self.d_ar, self.ar_row = np.zeros((3, self.n * (self.n + lags)))
            self.ar[: self.n * self.n : self.n + 1] = 1
            self.ar_barrier = RootBarrier(self.n, self.p)
        if (
            len(regressors) != self.rows or densities.n != self.n
            or self.n * self.p > self.m or bounds.shape != (5, self.k_shapes)
        ):
            raise ValueError("The regressors or densities do not match the data.")
        super().__init__(self.n * (self.m + self.n * (q + 1)) + self.k_shapes)
        self.densities, self.penalty, self.callback = densities, penalty, callback
        self.smoother = Smoother(self.rows, self.n, q, tolerance)
        self.smoother.scale_penalty.weight = 2.0 * self.rows * normalize_scales
        self.ma_barrier = RootBarrier(self.n, q)
        self.w = np.empty(endog.shape)
        # A spare entry gives each an address, even without shapes.
        self.bounded, self.d_bounded, self.shapes, self.d_shapes, self.d_penalty = (
            np.zeros((5, self.k_shapes + 1))
        )
        self.slopes = np.zeros(self.k_shapes**2 + 1)
        # The curvature of a likelihood at a unit root is of order N^2.
        self.regime, self.margin, self.stiffness = -1, 0, 1.0 * self.rows * self.rows

    cdef double set_shapes(self, const double* u) noexcept nogil:
        """Fill `shapes` and their Jacobian in `bounded`, and return the penalty."""
        cdef double angle, total, free, room, share
        cdef int i
        for i in range(self.k_shapes):
            angle = self.bounds[2, i] * u[i]
            self.bounded[i] = self.bounds[0, i] + self.bounds[1, i] * sin(angle)
            self.d_bounded[i] = self.bounds[2, i] * self.bounds[1, i] * cos(angle)
        total = self.densities.to_shapes(
            &self.bounded[0], &self.shapes[0], &self.slopes[0], &self.d_penalty[0]
        )
        for i in range(self.k_shapes):
            free = min(max(self.bounded[i], self.bounds[3, i]), self.bounds[4, i])
            if free != self.bounded[i]:
                room = self.bounds[0, i] - free + copysign(
                    self.bounds[1, i], self.bounded[i] - free
                )
                share = (self.bounded[i] - free) / room  # of the way to the bound
                total += BOUND_WEIGHT * share**3 / (1.05 - share)
                self.d_penalty[i] += (
                    BOUND_WEIGHT * share**2 * (3.15 - 2 * share) / (1.05 - share) ** 2 / room
                )
        return self.penalty * total

    @property
    def log_scales(self):
        """Each shock's log root mean square scale, at the last point evaluated."""
        return np.array([self.smoother.scale_penalty.found[j] for j in range(self.n)])

    @property
    def target(self):
        """What the `log_scales` are drawn to."""
        return np.array([self.smoother.scale_penalty.target[j] for j in range(self.n)])

    @target.setter
    def target(self, values):
        for j in range(self.n):
            self.smoother.scale_penalty.target[j] = values[j]

    def shapes_at(self, const double[::1] x):
        """
        Return the shapes, and their Jacobian in their coordinates, which end `x`.

        Threads may share an objective that serves for this alone.
        """
        cdef int count = self.k_shapes, i, j
        if x.shape[0] < count:
            raise ValueError(f"Expected at least {count} coordinates, not {x.shape[0]}.")
        found = np.empty(count), np.empty((count, count))
        cdef double[::1] shapes = found[0]
        cdef double[:, ::1] slopes = found[1]
        if count:  # no Python from here on, so no other thread can come between
            self.set_shapes(&x[x.shape[0] - count])
        for i in range(count):
            shapes[i] = self.shapes[i]
            for j in range(count):
                slopes[i, j] = self.slopes[i * count + j] * self.d_bounded[j]
        return found

    def shrink(self, left, right, offset, ma_weights):
        """
        Add to the penalty half the squares of ``left @ coefficients @ right + offset``,
        and of the MA part's autocovariances times each lag's weight.
        """
        n, m = self.n, self.m
        if (left.shape, right.shape, offset.shape) != ((n, n), (m, m), (n, m)) or (
            len(ma_weights) != self.q
        ):
            raise ValueError("The penalty does not have the model's sizes.")
        self.left, self.right = left.T @ left, right @ right.T
        self.pull, self.at_origin = left.T @ offset @ right.T, np.sum(offset**2) / 2
        self.ma_weights, self.product = np.append(0.0, ma_weights), np.zeros(n * (m + n))
        self.shrinks = True

    cdef double shrinkage(self, const double* x, double* gradient) noexcept nogil:
        cdef int n = self.n, m = self.m, nn = n * n, lag, j, a, c, i
        cdef double* work = &self.product[0]
        cdef const double* b = x + n * m
        cdef double* d_b = gradient + n * m
        cdef double total = self.at_origin, entry
        for a in range(n):
            for c in range(m):
                work[a * m + c] = dot(m, x + a * m, &self.right[c, 0])
        for a in range(n):
            for c in range(m):
                entry = 0
                for i in range(n):
                    entry += self.left[a, i] * work[i * m + c]
                total += x[a * m + c] * (entry / 2 + self.pull[a, c])
                gradient[a * m + c] += entry + self.pull[a, c]
        for lag in range(1, self.q + 1):
            for a in range(n):
                for c in range(n):
                    entry = 0
                    for j in range(lag, self.q + 1):
                        entry += dot(n, b + j * nn + a * n, b + (j - lag) * nn + c * n)
                    total += self.ma_weights[lag] * entry * entry / 2
                    entry *= self.ma_weights[lag]
                    for j in range(lag, self.q + 1):
                        for i in range(n):
                            d_b[j * nn + a * n + i] += entry * b[(j - lag) * nn + c * n + i]
                            d_b[(j - lag) * nn + c * n + i] += entry * b[j * nn + a * n + i]
        return total

    cdef double stability(self, const double* x, double* gradient) noexcept nogil:
        cdef int n = self.n, lags = n * self.p, first = self.m - lags, a, i, j, c
        cdef double* row = &self.ar_row[0]
        cdef const double* own
        cdef double entry, value
        for a in range(n):
            memcpy(row, &self.ar_base[a, 0], lags * sizeof(double))
            for i in range(lags):
                entry, own = x[a * self.m + first + i], &self.ar_map[i, 0]
                for j in range(lags):
                    row[j] += entry * own[j]
            for j in range(self.p):
                for c in range(n):
                    self.ar[((j + 1) * n + a) * n + c] = -row[j * n + c]
        memset(&self.d_ar[0], 0, self.d_ar.shape[0] * sizeof(double))
        value = self.ar_barrier.penalty(
            &self.ar[0], 0, self.margin, self.stiffness, &self.d_ar[0]
        )
        if value > 0:
            for a in range(n):
                for j in range(self.p):
                    for c in range(n):
                        row[j * n + c] = self.d_ar[((j + 1) * n + a) * n + c]
                for i in range(lags):
                    gradient[a * self.m + first + i] -= dot(lags, row, &self.ar_map[i, 0])
        return value

    cdef double call_back(self, const double* b, double* d_b) except? -1 with gil:
        cdef int size = (self.q + 1) * self.n * self.n, i
        ma = np.array([b[i] for i in range(size)]).reshape(-1, self.n, self.n)
        shapes = np.array(self.shapes[: self.k_shapes])
        result = self.callback(np.asarray(self.w), ma, shapes)
        if result is None:
            return -INFINITY
        cdef double weight = self.smoother.scale_penalty.weight
        if weight:  # the smoothed likelihood, with and without it, gives that penalty
            arguments = self.densities, self.w, ma, shapes, True
            self.smoother.scale_penalty.weight = 0
            without = self.smoother.loglike(*arguments)
            self.smoother.scale_penalty.weight = weight
            penalized = self.smoother.loglike(*arguments)
            result = [own + a - b_ for own, a, b_ in zip(result, penalized, without)]
        llf, d_w, d_ma, d_shapes = result
        self.d_w = np.array(d_w, order="C").reshape(self.rows, self.n)
        cdef double[::1] flat = np.array(d_ma, order="C").reshape(size)
        memcpy(d_b, &flat[0], size * sizeof(double))
        np.asarray(self.d_shapes)[: self.k_shapes] = d_shapes
        return llf

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        cdef int n = self.n, m = self.m, rows = self.rows
        cdef int ma_size = (self.q + 1) * n * n
        cdef const double* b = x + n * m
        cdef double* d_b = gradient + n * m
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
        value = self.complete(x, gradient, value)
        self.barrier_value += self.smoother.scale_penalty.value  # the kernel has counted it
        return value

    cdef Batch new_batch(self):
        """Return lanes for the smoothed likelihood, whatever the callback."""
        cdef Batch batch = new_batch(
            self.endog, self.regressors, self.q, self.densities, self.smoother.work.tolerance
        )
        batch.scale_penalty = self.smoother.scale_penalty
        return batch

    cdef void fill(self, Slot* slot, const double* x, double* gradient) noexcept nogil:
        """Hand a point to a batch, after which `finish` applies."""
        self.penalty_value = self.set_shapes(x + self.size - self.k_shapes)
        slot[0] = Slot(x, &self.shapes[0], gradient, &self.d_shapes[0], 0)

    cdef double finish(self, Slot* slot) noexcept nogil:
        """Turn what a batch has found into the value and the gradient."""
        cdef int i
        if not isfinite(slot.value):
            return INFINITY
        for i in range(self.n * self.m):
            slot.gradient[i] = -slot.gradient[i]
        return self.complete(slot.x, slot.gradient, slot.value)

    def gradients(self, const double[:, ::1] x):
        """Return the smoothed objective's gradient at each point, or NaN, in lanes."""
        if x.shape[1] != self.size:
            raise ValueError("The points do not have the objective's size.")
        found = np.zeros((x.shape[0], self.size))
        cdef Batch batch = self.new_batch()
        cdef double[:, ::1] out = found
        cdef double[:, :, ::1] kept = np.zeros((WIDTH, 2, self.k_shapes + 1))
        cdef size_t length = self.k_shapes * sizeof(double)
        cdef int first = 0, count, lane
        cdef Slot* slot
        with nogil:
            while first < x.shape[0]:
                count = min(<int> WIDTH, x.shape[0] - first)
                for lane in range(count):
                    slot = batch.slots + lane
                    self.fill(slot, &x[first + lane, 0], &out[first + lane, 0])
                    memcpy(&kept[lane, 0, 0], slot.shapes, length)
                    slot.shapes, slot.d_shapes = &kept[lane, 0, 0], &kept[lane, 1, 0]
                poll_interrupt(&self.polled)
                batch.run(count, False)
                for lane in range(count):
                    slot = batch.slots + lane
                    self.penalty_value = self.set_shapes(slot.x + self.size - self.k_shapes)
                    memcpy(&self.d_shapes[0], slot.d_shapes, length)
                    if not self.finish(slot) < INFINITY:
                        out[first + lane, :] = NAN
                first += count
        return found

    cdef double complete(self, const double* x, double* gradient, double llf) noexcept nogil:
        """Add the penalty and the barriers; `gradient` has the llf's slope in the B_j."""
        cdef int ma_size = (self.q + 1) * self.n * self.n, count = self.k_shapes, i, r
        cdef const double* b = x + self.n * self.m
        cdef double* d_b = gradient + self.n * self.m
        cdef double* d_u = d_b + ma_size
        for i in range(ma_size):
            d_b[i] = -d_b[i]
        for i in range(count):
            d_u[i] = self.penalty * self.d_penalty[i]
            for r in range(count):
                d_u[i] -= self.d_shapes[r] * self.slopes[r * count + i]
            d_u[i] *= self.d_bounded[i]
        if self.shrinks:
            self.penalty_value += self.shrinkage(x, gradient)
        self.barrier_value = self.stability(x, gradient) if self.p else 0
        if self.q and self.regime >= 0:
            self.barrier_value += self.ma_barrier.penalty(
                b, self.regime, self.margin, self.stiffness, d_b
            )
        if not isfinite(dot(self.size, gradient, gradient)):
            return INFINITY
        return self.penalty_value + self.barrier_value - llf


include "_optimizer.pxi"
