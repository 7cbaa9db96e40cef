# A batch that gives each point a lane. Each build includes this, with its own LANES.

cimport cython
from libc.math cimport M_PI, NAN, log
from libc.string cimport memcpy, memset

from ..._base._lanes cimport *
from ...distributions._kernel cimport *
from ...volatility._path cimport MAX_N, ScalePenalty, Layout, PathKernel
from ._batch cimport Batch, Slot
from ._smoothed cimport Work

import numpy as np

include "_passes.pxi"
include "../../volatility/_path_lanes.pxi"


cdef inline void regress(
    int n, int m, Int rows, const double* y, const double* x, const Real* slopes, Real* w
) noexcept nogil:
    """Set `w` to the residuals of n equations, whose rows of `y` and `w` start there."""
    cdef Real[MAX_N] value
    cdef Int t, a, c
    for t in range(rows):
        for a in range(n):
            value[a] = every(y[t * n + a])
        for c in range(m):
            for a in range(n):
                value[a] -= slopes[a * m + c] * every(x[t * m + c])
        for a in range(n):
            w[t * n + a] = value[a]


cdef inline void regress_adjoint(
    int n, int m, Int rows, const double* x, const Real* d_w, Real* d_slopes
) noexcept nogil:
    """Set the derivative in the slopes, from that in the residuals."""
    cdef Real[MAX_N] first, second
    cdef Int t, a, c, other, _
    for _ in range((m + 1) // 2):
        c, other = 2 * _, min(2 * _ + 1, m - 1)
        for a in range(n):
            first[a] = second[a] = every(0)
        for t in range(rows):
            for a in range(n):
                first[a] -= d_w[t * n + a] * every(x[t * m + c])
                second[a] -= d_w[t * n + a] * every(x[t * m + other])
        for a in range(n):
            d_slopes[a * m + c], d_slopes[a * m + other] = first[a], second[a]


cdef void regression(
    int n, int m, Int rows, const double* y, const double* x, const Real* given, Real* out
) noexcept nogil:
    """`regress`, or without `y` its adjoint, with loops of their own for small n."""
    if y != NULL:
        if n == 2:
            regress(2, m, rows, y, x, given, out)
        elif n == 3:
            regress(3, m, rows, y, x, given, out)
        elif n == 4:
            regress(4, m, rows, y, x, given, out)
        elif n == 5:
            regress(5, m, rows, y, x, given, out)
        elif n == 6:
            regress(6, m, rows, y, x, given, out)
        else:
            regress(n, m, rows, y, x, given, out)
    elif n == 2:
        regress_adjoint(2, m, rows, x, given, out)
    elif n == 3:
        regress_adjoint(3, m, rows, x, given, out)
    elif n == 4:
        regress_adjoint(4, m, rows, x, given, out)
    elif n == 5:
        regress_adjoint(5, m, rows, x, given, out)
    elif n == 6:
        regress_adjoint(6, m, rows, x, given, out)
    else:
        regress_adjoint(n, m, rows, x, given, out)


@cython.final
cdef class Lanes(Batch):
    cdef Work work
    cdef PathLanes path
    cdef list buffers
    cdef Real* x
    cdef Real* gradient
    cdef Real* w

    def __init__(self, y, regressors, int q, PathKernel densities not None, tolerance):
        super().__init__(y, regressors, q, densities)
        cdef int n = self.n
        cdef Int size = n * (self.m + n * (q + 1))
        cdef list held = []
        self.buffers, self.lanes = held, LANES
        self.work = new_work(held, self.rows, n, q, tolerance, False)
        self.path = PathLanes(densities, self.rows, q)
        self.x, self.gradient = allocate(held, size), allocate(held, size)
        self.w = allocate(held, (self.rows + q + 1) * n)

    cdef int fill(self, Slot* slots, int count, bint paths) except -1 nogil:
        """Evaluate as many slots as there are lanes; idle lanes repeat the last."""
        cdef Work* k = &self.work
        cdef int n = self.n, m = self.m, lane
        cdef Int size = n * (m + n * (self.q + 1)), start = self.q * n
        cdef const double* regressors = &self.regressors[0, 0] if m else NULL
        cdef Real* b = self.x + n * m
        cdef Real* d_b = self.gradient + n * m
        cdef Real* own = self.gradient
        cdef Real value = every(0)
        cdef Slot* slot
        for lane in range(LANES):
            slot = slots + min(lane, count - 1)
            self.path.given[lane], self.path.slopes[lane] = slot.shapes, slot.d_shapes
            if paths:
                put(k.eta - start, lane, slot.x, start + self.rows * n)
            else:
                put(self.x, lane, slot.x, size)
        if paths:
            own = NULL
            if slots.gradient != NULL:
                own = k.psi - start
            self.path.add(k.eta - start, own, NULL, count, &value)
            size = start + self.rows * n
        else:
            regression(n, m, self.rows, &self.y[0, 0], regressors, self.x, self.w)
            run_stage(k, FACTORIZE, b, NULL, &value)
            run_stage(k, DETERMINANT, b, NULL, d_b)
            run_stage(k, SMOOTH, b, self.w, NULL)
            self.path.add(k.eta - start, k.psi - start, &self.scale_penalty, count, &value)
            run_stage(k, ADJOINT, b, NULL, d_b)
            regression(n, m, self.rows, NULL, regressors, k.mu, self.gradient)
        for lane in range(count):
            take(&slots[lane].value, &value, lane, 1)
            if own != NULL:
                take(slots[lane].gradient, own, lane, size)
        return 0

    cdef int run(self, int count, bint paths) except -1 nogil:
        cdef int first = 0
        while first < count:
            self.fill(self.slots + first, min(<int> LANES, count - first), paths)
            first += LANES
        return 0
