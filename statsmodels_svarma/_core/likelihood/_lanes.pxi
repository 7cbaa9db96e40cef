# A batch that gives each point a lane. Each build includes this, with its own LANES.

cimport cython
from libc.math cimport M_PI, NAN, log
from libc.string cimport memcpy, memset

from ..._base._lanes cimport *
from ...distributions._kernel cimport *
from ...volatility._path cimport MAX_N, ScalePenalty, Layout, PathKernel
from ._batch cimport PATH, RATIO, SMOOTHED, TEMPERED, Batch, Slot, Target
from ._smoothed cimport Work

import numpy as np

include "_passes.pxi"
include "../../distributions/_forms.pxi"
include "../../distributions/_pieces.pxi"
include "../../volatility/_recursion.pxi"


cdef inline void put(Real* to, int lane, const double* values, Int size) noexcept nogil:
    cdef Int i
    for i in range(size):
        (<Number*> to)[i * LANES + lane] = values[i]


cdef inline void take(double* to, const Real* values, int lane, Int size) noexcept nogil:
    cdef Int i
    for i in range(size):
        to[i] = (<const Number*> values)[i * LANES + lane]


cdef inline Real sum_of_squares(const Real* x, Int size) noexcept nogil:
    cdef Real[4] parts
    cdef Int i, j
    memset(parts, 0, sizeof(parts))
    for i in range(size // 4):  # four sums, so that none waits for the last
        for j in range(4):
            parts[j] += x[4 * i + j] * x[4 * i + j]
    for i in range(size - size % 4, size):
        parts[0] += x[i] * x[i]
    return parts[0] + parts[1] + parts[2] + parts[3]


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
    """Densities without a form, and paths of a user's, are evaluated lane by lane."""

    cdef Work work
    cdef Scaling scaling
    cdef list buffers
    cdef bint has_forms, with_slopes
    cdef Form[MAX_N] forms
    cdef Int length, chunk
    cdef Slot* own[LANES]  # the slot in each lane
    cdef const double* paths[LANES]  # where each lane of `xi` came from
    cdef double[:, :, ::1] prepared
    cdef double[:, ::1] single
    cdef Real* x
    cdef Real* gradient
    cdef Real* shapes
    cdef Real* d_shapes
    cdef Real* constants
    cdef Real* sums
    cdef Real* w
    cdef Real* d_w
    cdef Real* xi
    cdef Real* tops
    cdef Real* factors
    cdef Real* weights
    cdef Real* kept

    def __init__(self, y, regressors, int q, PathKernel densities not None, tolerance):
        super().__init__(y, regressors, q, densities)
        cdef int n = self.n, j
        cdef list held = []
        self.buffers, self.lanes = held, LANES
        self.work = new_work(held, self.rows, n, q, tolerance, False)
        self.length = (self.rows + q) * n
        self.has_forms = densities.layout != NULL or type(densities) is PathKernel
        for j in range(n):
            self.forms[j] = (<Density> densities.densities[j]).form
            self.has_forms &= self.forms[j] != OTHER
        cdef Int size = n * (self.m + n * (q + 1)), room = self.length + n
        # So few rows at a time keep the densities' work in the processor's first cache.
        self.chunk = max(32 // n, 8)
        cdef Int dates = 2 * self.chunk  # outliers have each row twice
        self.x, self.gradient = allocate(held, size), allocate(held, size)
        self.shapes = allocate(held, densities.k_shapes)
        self.d_shapes = allocate(held, densities.k_shapes)
        self.constants, self.sums = allocate(held, n * CONSTANTS), allocate(held, n * SUMS)
        self.w, self.d_w = allocate(held, room), allocate(held, room)
        self.xi, self.kept = allocate(held, room), allocate(held, KEPT * n * dates)
        self.tops, self.factors = allocate(held, dates), allocate(held, dates)
        self.weights = allocate(held, dates)
        self.prepared, self.single = np.zeros((LANES, n, GIVEN)), np.zeros((2, room))
        if densities.layout != NULL:
            self.scaling = Scaling(
                x=allocate(held, room), h=allocate(held, room),
                rho=allocate(held, room), inverse=allocate(held, room), chance=NULL,
                spare=allocate(held, 2 * dates * n),
            )

    # The density of the shocks

    cdef void weigh(self, const Real* x, Int rows) noexcept nogil:
        cdef Int t
        cdef int j
        for t in range(rows):
            self.tops[t], self.factors[t] = every(0), every(1)
        for j in range(self.n):
            weigh(
                self.forms[j], self.constants + j * CONSTANTS, self.densities.widths[j],
                x + j, rows, self.n, self.tops, self.factors, self.kept + j * KEPT * rows,
            )

    cdef void pull(self, const Real* x, Int rows, Real* d_x) noexcept nogil:
        cdef int j
        if not self.with_slopes:
            return
        for j in range(self.n):
            pull(
                self.forms[j], self.constants + j * CONSTANTS, self.densities.widths[j],
                x + j, rows, self.n, self.kept + j * KEPT * rows, self.weights, d_x + j,
                self.sums + j * SUMS,
            )

    cdef void independent(
        self, const Real* x, Int rows, Number weight, Real* d_x, Real* value
    ) noexcept nogil:
        """Add `weight` times the rows' log densities to `value`."""
        cdef Real total = every(0), product = every(1)
        cdef Int t, part
        while rows:
            part = min(rows, self.chunk)
            self.weigh(x, part)
            for t in range(part):
                self.weights[t] = every(weight)
                total += self.tops[t]
                add_log(&total, &product, self.factors[t])
            self.pull(x, part, d_x)
            x, d_x, rows = x + part * self.n, d_x + part * self.n, rows - part
        value[0] += weight * (total + lanes_log(product))

    cdef void contaminated(
        self, const Real* given, Int rows, Real* d_x, Real* value
    ) noexcept nogil:
        """Add the log density of at most `chunk` rows, if each may be an outlier."""
        cdef int at = self.densities.layout.at_outliers
        cdef Int t, i, size = rows * self.n
        cdef Real* x = self.scaling.spare
        cdef Real* slopes = x + 2 * size
        cdef Real chance = self.shapes[at], rate = 1 / self.shapes[at + 1]
        cdef Real shift = <Number> self.n * lanes_log(rate), one = every(1)
        cdef Real total = every(0), product = one, by_chance = total, count = total
        cdef Real by_factor = total, plain, large, ratio, mixed, inverse
        for i in range(size):
            x[i], x[size + i] = given[i], given[i] * rate
        self.weigh(x, 2 * rows)
        for t in range(rows):
            plain, large = self.tops[t], self.tops[rows + t] + shift
            total += if_less(plain, large, large, plain)
            ratio = lanes_exp(-lanes_abs(plain - large))
            self.factors[t] *= if_less(plain, large, ratio, one)
            self.factors[rows + t] *= if_less(plain, large, one, ratio)
        for t in range(rows):
            plain, large = self.factors[t], self.factors[rows + t]
            mixed = (1 - chance) * plain + chance * large
            inverse = 1 / mixed
            self.weights[rows + t] = chance * large * inverse
            self.weights[t] = 1 - self.weights[rows + t]
            count += self.weights[rows + t]
            by_chance += (large - plain) * inverse
            add_log(&total, &product, mixed)
        self.pull(x, 2 * rows, slopes)
        if self.with_slopes:
            for i in range(size):
                d_x[i] = slopes[i] + slopes[size + i] * rate
                by_factor += slopes[size + i] * x[size + i]
        self.d_shapes[at] += by_chance
        self.d_shapes[at + 1] -= (by_factor + <Number> self.n * count) * rate
        value[0] += total + lanes_log(product)

    cdef void in_lanes(self, bint smoothed, int count, Real* value) noexcept nogil:
        cdef const Layout* s = self.densities.layout
        cdef int n = self.n, q = self.q, k = self.densities.k_shapes, lane, j, first
        cdef Int rows = self.rows + q, i, start
        cdef Real* eta = self.work.eta - q * n
        cdef Real* psi = self.work.psi - q * n
        cdef Real[MAX_N] squares, d_squares, found
        cdef Real penalty
        cdef double[SUMS] sums
        for lane in range(LANES):
            put(self.shapes, lane, self.own[lane].shapes, k)
            for j in range(n):
                if lane < count and not (<Density> self.densities.densities[j]).prepare(
                    self.own[lane].shapes + self.densities.offsets[j],
                    &self.prepared[lane, j, 0],
                ):
                    (<Number*> value)[lane] = NAN
                put(
                    self.constants + j * CONSTANTS, lane,
                    &self.prepared[min(lane, count - 1), j, 0], GIVEN,
                )
        for j in range(n):
            if self.forms[j] in (SQUARE, POWER):
                derive_pieces(self.constants + j * CONSTANTS)
        memset(self.d_shapes, 0, k * sizeof(Real))
        memset(self.sums, 0, n * SUMS * sizeof(Real))
        if smoothed and q:  # the padding of `lam` serves as a row of zeros
            self.independent(self.work.lam - q * n, 1, -q, psi, value)
        if s == NULL:
            self.independent(eta, rows, 1, psi, value)
        else:
            value[0] -= standardize(s, eta, rows, q, self.shapes, &self.scaling, squares)
            if s.outliers:
                for i in range((rows + self.chunk - 1) // self.chunk):
                    start = i * self.chunk
                    self.contaminated(
                        self.scaling.x + start * n, min(self.chunk, rows - start),
                        psi + start * n, value,
                    )
            else:
                self.independent(self.scaling.x, rows, 1, psi, value)
            if not self.with_slopes:
                return
            memset(d_squares, 0, n * sizeof(Real))
            if smoothed and s.k_levels:
                value[0] += penalize_scales(
                    n, rows, q, &self.scale_penalty, squares, found, &penalty, d_squares
                )
            unstandardize(
                s, rows, q, self.shapes, &self.scaling, d_squares, psi, self.d_shapes
            )
        if not self.with_slopes:
            return
        for j in range(n):
            if self.forms[j] in (SQUARE, POWER):
                total_pieces(self.constants + j * CONSTANTS, self.sums + j * SUMS)
        for lane in range(count):
            take(self.own[lane].d_shapes, self.d_shapes, lane, k)
            for j in range(n):
                first = self.densities.offsets[j]
                take(sums, self.sums + j * SUMS, lane, SUMS)
                (<Density> self.densities.densities[j]).finish(
                    self.own[lane].shapes + first, &self.prepared[lane, j, 0], sums,
                    self.own[lane].d_shapes + first,
                )

    cdef int path(self, bint smoothed, int count, Real* value) except -1 nogil:
        """Add the log density of `eta` to `value`, and set `psi` to its slope."""
        if self.has_forms:
            self.in_lanes(smoothed, count, value)
            return 0
        cdef int lane, start = self.q * self.n
        cdef double* eta = &self.single[0, 0]
        cdef double* psi = &self.single[1, 0]
        cdef Number* total
        cdef Slot* slot
        for lane in range(count):
            slot, total = self.own[lane], <Number*> value + lane
            memset(slot.d_shapes, 0, self.densities.k_shapes * sizeof(double))
            if total[0] != total[0]:
                continue
            if smoothed and self.q:
                memset(eta, 0, self.n * sizeof(double))
                total[0] += self.densities.independent(
                    eta, 1, slot.shapes, -self.q, NULL, NULL, psi, slot.d_shapes
                )
            take(eta, self.work.eta - start, lane, self.length)
            total[0] += self.densities.path(
                eta, self.rows + self.q, self.q, slot.shapes,
                &self.scale_penalty if smoothed else NULL, NULL, psi, slot.d_shapes,
            )
            put(self.work.psi - start, lane, psi, self.length)
        return 0

    # The targets

    cdef int find_ratio(self, int count, Real* value) except -1 nogil:
        """Replace `value`, unless it is NaN, by log G / Phi."""
        cdef Work* k = &self.work
        cdef Int i, start = self.q * self.n, at = self.n * self.m
        cdef int lane
        cdef Real* eta = k.eta - start
        for lane in range(LANES):
            if not (self.same_paths and self.paths[lane] == self.own[lane].xi):
                self.paths[lane] = self.own[lane].xi
                put(self.xi, lane, self.paths[lane], self.length)
        run_stage(k, LAG, self.x + at, self.xi + start, k.mu)
        for i in range(self.rows * self.n):
            self.w[i] -= k.mu[i]
        run_stage(k, SMOOTH, self.x + at, self.w, NULL)
        for i in range(self.length):
            eta[i] += self.xi[i]
        value[0] *= 0  # keeps a NaN
        self.path(False, count, value)
        value[0] += sum_of_squares(eta, self.length) / 2 + <Number> self.length * LOG_ROOT_2PI
        for lane in range(count):
            take(&self.own[lane].ratio, value, lane, 1)
            if self.own[lane].eta != NULL:
                take(self.own[lane].eta, eta, lane, self.length)
        return 0

    cdef int temper(self, int count, Number beta, Real* value) except -1 nogil:
        """Add beta log G / Phi to the Gaussian factor and to its derivatives."""
        cdef Work* k = &self.work
        cdef Int i, start = self.q * self.n, at = self.n * self.m
        cdef int lane
        cdef Real ratio = value[0]
        self.find_ratio(count, &ratio)
        value[0] += beta * ratio
        for i in range(-start, self.length - start):
            k.psi[i] = beta * (k.psi[i] + k.eta[i])
        run_stage(k, ADJOINT, self.x + at, NULL, self.gradient + at)
        for i in range(self.rows * self.n):
            self.d_w[i] += k.mu[i]
        for lane in range(count):
            for i in range(self.densities.k_shapes):
                self.own[lane].d_shapes[i] *= beta
        return 0

    cdef int fill(self, Slot* slots, int count, Target target, double beta) except -1 nogil:
        """Evaluate as many slots as there are lanes; idle lanes repeat the last."""
        cdef Work* k = &self.work
        cdef int n = self.n, m = self.m, lane
        cdef Int i, size = n * (m + n * (self.q + 1))
        cdef const double* regressors = &self.regressors[0, 0] if m else NULL
        cdef Real* b = self.x + n * m
        cdef Real* d_b = self.gradient + n * m
        cdef Real* d_w = k.mu if target == SMOOTHED else self.d_w
        cdef Real value = every(0)
        self.with_slopes = target not in (PATH, RATIO)
        for lane in range(LANES):
            self.own[lane] = slots + min(lane, count - 1)
        if target == PATH:
            for lane in range(LANES):
                put(k.eta - self.q * n, lane, self.own[lane].xi, self.length)
            self.path(False, count, &value)
            for lane in range(count):
                take(&slots[lane].value, &value, lane, 1)
            return 0
        for lane in range(LANES):
            put(self.x, lane, self.own[lane].x, size)
        regression(n, m, self.rows, &self.y[0, 0], regressors, self.x, self.w)
        run_stage(k, FACTORIZE, b, NULL, &value)
        if target == RATIO:
            self.find_ratio(count, &value)
            return 0
        run_stage(k, DETERMINANT, b, NULL, d_b)
        run_stage(k, SMOOTH, b, self.w, NULL)
        if target == SMOOTHED:
            self.path(True, count, &value)
            run_stage(k, ADJOINT, b, NULL, d_b)
        else:
            value -= sum_of_squares(k.eta - self.q * n, self.length) / 2
            run_stage(k, GAUSSIAN, b, NULL, d_b)
            for i in range(self.rows * n):
                d_w[i] = -k.lam[i]
            if target == TEMPERED:
                self.temper(count, beta, &value)
        regression(n, m, self.rows, NULL, regressors, d_w, self.gradient)
        for lane in range(count):
            take(&slots[lane].value, &value, lane, 1)
            take(slots[lane].gradient, self.gradient, lane, size)
        return 0

    cdef int run(self, int count, Target target, double beta) except -1 nogil:
        cdef int first = 0
        while first < count:
            self.fill(self.slots + first, min(<int> LANES, count - first), target, beta)
            first += LANES
        return 0
