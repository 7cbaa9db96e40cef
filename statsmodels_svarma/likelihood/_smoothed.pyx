# cython: cdivision=True, wraparound=False
"""
The smoothed likelihood and its gradient; docs/methods.md derives both.

Omega = L V L' is factorised in blocks. Row t of `factor` holds the inverse of V_t and
then L[t, t - h] for h = 1 to q. Rows are computed only until they stop changing.
"""

from libc.math cimport NAN, fabs, log
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    MAX_N = 32

# Each function is compiled for several sizes, so that the loops of small models have
# constant bounds and unroll. The types only carry the size.
cdef struct N1:
    char unused
cdef struct N2Q1:
    char unused
cdef struct N2Q2:
    char unused
cdef struct N2:
    char unused
cdef struct N3:
    char unused
cdef struct Any:
    char unused
ctypedef fused Size:
    N1
    N2Q1
    N2Q2
    N2
    N3
    Any

ctypedef Py_ssize_t Int


cdef inline Int dimension(Size* tag, const Work* k) noexcept nogil:
    if Size is N1:
        return 1
    elif Size is N3:
        return 3
    elif Size is Any:
        return k.n
    else:
        return 2


cdef inline Int order(Size* tag, const Work* k) noexcept nogil:
    if Size is N2Q1:
        return 1
    elif Size is N2Q2:
        return 2
    else:
        return k.q


cdef inline double* factor_row(const Work* k, Int t, Int size) noexcept nogil:
    return k.factor + (t if t < k.steady else k.steady) * size


cdef inline double invert(Int n, double* v) noexcept nogil:
    """Invert in place and return the determinant, or 0 unless positive definite."""
    cdef double det = 1, pivot, entry
    cdef Int a, b, c
    if n == 2:
        det = v[0] * v[3] - v[2] * v[2]
        if not (v[0] > 0 and det > 0):
            return 0
        pivot = 1 / det
        v[0], v[3] = v[3] * pivot, v[0] * pivot
        v[1] = v[2] = -v[2] * pivot
        return det
    for a in range(n):
        for b in range(a):
            v[b * n + a] = v[a * n + b]
    for c in range(n):
        pivot = v[c * n + c]
        if not pivot > 0:
            return 0
        det *= pivot
        pivot = 1 / pivot
        v[c * n + c] = 1
        for b in range(n):
            v[c * n + b] *= pivot
        for a in range(n):
            if a != c:
                entry = v[a * n + c]
                v[a * n + c] = 0
                for b in range(n):
                    v[a * n + b] -= entry * v[c * n + b]
    return det


cdef inline bint settled(
    const double* new, const double* old, Int size, double tolerance
) noexcept nogil:
    cdef Int i
    for i in range(size):
        if not fabs(new[i] - old[i]) <= tolerance * (1 + fabs(new[i])):
            return False
    return True


cdef double factorize(Size* tag, Work* k, const double* ma) noexcept nogil:
    """Fill `factor` and return log det Omega."""
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, size = (q + 1) * nn
    cdef Int h, i, a, b, c, calm = 0
    cdef Int t
    cdef double[MAX_N * MAX_N] block, variance
    cdef double* scaled = k.ring  # L[t, t - h] V_{t-h}
    cdef double* row
    cdef const double* past
    cdef double entry, det = 1, product = 1, total = 0
    for h in range(q + 1):
        for a in range(n):
            for b in range(n):
                entry = 0
                for i in range(q + 1 - h):
                    for c in range(n):
                        entry += ma[(i + h) * nn + a * n + c] * ma[i * nn + b * n + c]
                k.gamma[h * nn + a * n + b] = entry
    memset(k.factor, 0, min(q, k.rows) * size * sizeof(double))
    memset(scaled, 0, size * sizeof(double))
    for t in range(k.rows):
        row = k.factor + t * size
        for a in range(nn):
            variance[a] = k.gamma[a]
        for h in range(q, 0, -1):
            if h > t:
                continue
            past = row - h * size
            for a in range(nn):
                block[a] = k.gamma[h * nn + a]
            for i in range(q, h, -1):
                for a in range(n):
                    for b in range(n):
                        entry = 0
                        for c in range(n):
                            entry += (
                                scaled[i * nn + a * n + c]
                                * past[(i - h) * nn + b * n + c]
                            )
                        block[a * n + b] -= entry
            for a in range(n):
                for b in range(n):
                    entry = block[a * n] * past[b * n]
                    for c in range(1, n):
                        entry += block[a * n + c] * past[b * n + c]
                    row[h * nn + a * n + b] = entry
            for a in range(n):
                for b in range(a + 1):
                    entry = block[a * n] * row[h * nn + b * n]
                    for c in range(1, n):
                        entry += block[a * n + c] * row[h * nn + b * n + c]
                    variance[a * n + b] -= entry
            for a in range(nn):
                scaled[h * nn + a] = block[a]
        det = invert(n, variance)
        if det == 0:
            return NAN
        for a in range(nn):
            row[a] = variance[a]
        product *= det
        if not 1e-50 < product < 1e50:
            total += log(product)
            product = 1
        k.steady = t
        calm = calm + 1 if t > q and settled(row, row - size, size, k.tolerance) else 0
        if calm > q:
            break
    return total + log(product) + (k.rows - 1 - k.steady) * log(det)


cdef void solve(Size* tag, Work* k, const double* right, double* out) noexcept nogil:
    """Set `out` to Omega^-1 `right`, leaving the prediction errors in `errors`."""
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, size = (q + 1) * nn
    cdef Int h, a, c
    cdef Int t
    cdef double[MAX_N] value
    cdef double* errors = k.errors
    cdef const double* row
    cdef double entry
    for t in range(k.rows):
        row = factor_row(k, t, size)
        for a in range(n):
            value[a] = right[t * n + a]
        # The latest lag comes last: the processor waits for that one only.
        for h in range(q, 0, -1):
            for c in range(n):
                entry = errors[(t - h) * n + c]
                for a in range(n):
                    value[a] -= row[h * nn + a * n + c] * entry
        for a in range(n):
            errors[t * n + a] = value[a]
    for t in range(k.rows - 1, -1, -1):
        row = factor_row(k, t, size)
        for a in range(n):
            value[a] = row[a] * errors[t * n]
        for c in range(1, n):
            for a in range(n):
                value[a] += row[c * n + a] * errors[t * n + c]
        for h in range(q, 0, -1):
            row = factor_row(k, t + h, size) + h * nn
            for c in range(n):
                entry = out[(t + h) * n + c]
                for a in range(n):
                    value[a] -= row[c * n + a] * entry
        for a in range(n):
            out[t * n + a] = value[a]


cdef void lead(
    Size* tag, Work* k, const double* ma, const double* series, double* out, bint add
) noexcept nogil:
    """Set `out`, which starts at date -q, to K' `series`; or subtract that from it."""
    cdef Int n = dimension(tag, k), q = order(tag, k), j, a, c
    cdef Int t
    cdef double[MAX_N] value
    for t in range(-q, k.rows):
        for a in range(n):
            value[a] = 0
        for j in range(q + 1):
            for c in range(n):
                for a in range(n):
                    value[a] += ma[(j * n + c) * n + a] * series[(t + j) * n + c]
        for a in range(n):
            out[t * n + a] = value[a] if add else out[t * n + a] - value[a]


cdef void lag(
    Size* tag, Work* k, const double* ma, const double* series, double* out
) noexcept nogil:
    """Set `out` to K `series`."""
    cdef Int n = dimension(tag, k), q = order(tag, k), j, a, c
    cdef Int t
    cdef double[MAX_N] value
    for t in range(k.rows):
        for a in range(n):
            value[a] = 0
        for j in range(q + 1):
            for c in range(n):
                for a in range(n):
                    value[a] += ma[(j * n + a) * n + c] * series[(t - j) * n + c]
        for a in range(n):
            out[t * n + a] = value[a]


cdef void inverse_sums(Size* tag, Work* k) noexcept nogil:
    """
    Sum the block diagonals 0 to q of Z = Omega^-1, by Takahashi's recursion.

    `ring` holds the latest rows of the band: Z[t, t - q], ..., Z[t, t + q].
    """
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, size = (q + 1) * nn
    cdef Int width = (2 * q + 1) * nn, slot = 0, other, h, i, a, b, c, calm = 0
    cdef Int t = k.rows - 1
    cdef double[MAX_N * MAX_N] block, diagonal
    cdef double* column = k.gamma  # L[t + i, t] for i = 1 to q
    cdef double* own
    cdef double* below
    cdef const double* row
    memset(k.ring, 0, (q + 1) * width * sizeof(double))
    memset(k.sums, 0, size * sizeof(double))
    while t >= 0:
        if t < k.steady or t == k.rows - 1:
            for i in range(q + 1):
                row = factor_row(k, t + i, size)
                for a in range(nn):
                    column[i * nn + a] = row[i * nn + a]
        slot = q if slot == 0 else slot - 1
        own = k.ring + slot * width + q * nn
        for a in range(nn):
            diagonal[a] = column[a]
        for h in range(q, 0, -1):
            other = slot + h if slot + h <= q else slot + h - q - 1
            below = k.ring + other * width + (q - h) * nn
            for a in range(nn):
                block[a] = 0
            for i in range(q, 0, -1):
                for a in range(n):
                    for c in range(n):
                        for b in range(n):
                            block[a * n + b] -= (
                                below[i * nn + a * n + c] * column[i * nn + c * n + b]
                            )
            for a in range(n):
                for c in range(n):
                    for b in range(n):
                        diagonal[a * n + b] -= (
                            block[c * n + a] * column[h * nn + c * n + b]
                        )
            for a in range(n):
                for b in range(n):
                    below[a * n + b] = own[h * nn + b * n + a] = block[a * n + b]
                    k.sums[h * nn + a * n + b] += block[a * n + b]
        for a in range(nn):
            own[a] = diagonal[a]
            k.sums[a] += diagonal[a]
        if t > k.steady:
            row = k.ring + (0 if slot == q else slot + 1) * width + q * nn
            calm = calm + 1 if settled(own, row, size, k.tolerance) else 0
            if calm > q:
                for h in range(q + 1):
                    for a in range(n):
                        for b in range(n):
                            k.sums[h * nn + a * n + b] += (
                                (t - k.steady) * own[h * nn + b * n + a]
                            )
                t = k.steady
        t -= 1


cdef void ma_gradient(Size* tag, Work* k, const double* ma, double* out) noexcept nogil:
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, i, j, a, b, c
    cdef Int t
    cdef double[MAX_N * MAX_N] block
    cdef const double* psi
    cdef const double* eta
    cdef double entry
    for j in range(q + 1):
        psi, eta = k.psi - j * n, k.eta - j * n
        for a in range(nn):
            block[a] = 0
        for t in range(k.rows):
            for a in range(n):
                for b in range(n):
                    block[a * n + b] += (
                        k.lam[t * n + a] * psi[t * n + b]
                        - k.mu[t * n + a] * eta[t * n + b]
                    )
        for i in range(q + 1):
            for a in range(n):
                for c in range(n):
                    if j >= i:
                        entry = k.sums[(j - i) * nn + a * n + c]
                    else:
                        entry = k.sums[(i - j) * nn + c * n + a]
                    for b in range(n):
                        block[a * n + b] -= entry * ma[i * nn + c * n + b]
        for a in range(nn):
            out[j * nn + a] = block[a]


cdef double passes(
    Size* tag, Work* k, DensityKernel densities, const double* w, const double* ma,
    const double* shapes, double* d_ma, double* d_shapes,
) noexcept nogil:
    """Smooth; with `densities` return the llf; with `d_ma` also differentiate it."""
    cdef Int start = k.q * k.n
    cdef double llf = -0.5 * factorize(tag, k, ma)
    if llf != llf:
        return llf
    solve(tag, k, w, k.lam)
    lead(tag, k, ma, k.lam, k.eta, True)
    if densities is None:
        return llf
    memset(d_shapes, 0, densities.k_shapes * sizeof(double))
    if k.q:  # the padding of `lam` serves as a row of zeros
        llf += densities.total(k.lam - start, 1, shapes, -k.q, NULL, k.psi, d_shapes)
    llf += densities.total(
        k.eta - start, k.rows + k.q, shapes, 1, NULL, k.psi - start, d_shapes
    )
    if d_ma != NULL:
        lag(tag, k, ma, k.psi, k.mu)
        solve(tag, k, k.mu, k.mu)
        lead(tag, k, ma, k.mu, k.psi, False)
        inverse_sums(tag, k)
        ma_gradient(tag, k, ma, d_ma)
    return llf


cdef class Smoother:
    """Work space for one size of problem; one thread may use it at a time."""

    def __init__(self, Py_ssize_t rows, int n, int q, double tolerance=1e-15):
        if not (rows > 0 and 0 < n <= MAX_N and q >= 0):
            raise ValueError(f"The smoother needs data, with at most {MAX_N} columns.")
        cdef Py_ssize_t size = (q + 1) * n * n, series = (rows + 2 * q) * n
        self.buffers = []
        self.work = Work(
            n=n, q=q, rows=rows, steady=0, tolerance=tolerance,
            gamma=self.allocate(size, False),
            factor=self.allocate(rows * size, False),
            ring=self.allocate((2 * q + 1) * size, False),
            sums=self.allocate(size, False),
            errors=self.allocate(series, True) + q * n,
            lam=self.allocate(series, True) + q * n,
            mu=self.allocate(series, True) + q * n,
            eta=self.allocate(series, True) + q * n,
            psi=self.allocate(series, True) + q * n,
        )

    cdef double* allocate(self, Py_ssize_t size, bint zero) except NULL:
        array = np.zeros(size) if zero else np.empty(size)
        self.buffers.append(array)
        cdef double[::1] view = array
        return &view[0]

    cdef double run(
        self, DensityKernel densities, const double* w, const double* b,
        const double* shapes, double* d_b, double* d_shapes,
    ) noexcept nogil:
        """Return the llf, or NaN; its derivative in w is left in `work.mu`."""
        cdef Work* k = &self.work
        if k.n == 1:
            return passes(<N1*> NULL, k, densities, w, b, shapes, d_b, d_shapes)
        if k.n == 2 and k.q == 1:
            return passes(<N2Q1*> NULL, k, densities, w, b, shapes, d_b, d_shapes)
        if k.n == 2 and k.q == 2:
            return passes(<N2Q2*> NULL, k, densities, w, b, shapes, d_b, d_shapes)
        if k.n == 2:
            return passes(<N2*> NULL, k, densities, w, b, shapes, d_b, d_shapes)
        if k.n == 3:
            return passes(<N3*> NULL, k, densities, w, b, shapes, d_b, d_shapes)
        return passes(<Any*> NULL, k, densities, w, b, shapes, d_b, d_shapes)

    def _check(self, const double[:, ::1] w, const double[:, :, ::1] b):
        cdef Work* k = &self.work
        given = w.shape[0], w.shape[1], b.shape[0], b.shape[1], b.shape[2]
        if given != (k.rows, k.n, k.q + 1, k.n, k.n):
            raise ValueError("The arrays do not have the smoother's sizes.")

    def _series(self, int which, int lags):
        cdef Work* k = &self.work
        rows = self.buffers[which].reshape(-1, k.n)
        return rows[k.q - lags : k.q + k.rows].copy()

    def smooth(self, const double[:, ::1] w, const double[:, :, ::1] b):
        """
        Return -log det Omega / 2, the N + q shocks and the N prediction errors.

        Last come the rows of the factor, the final one standing for all later ones.
        """
        self._check(w, b)
        cdef Work* k = &self.work
        cdef double value
        with nogil:
            value = self.run(None, &w[0, 0], &b[0, 0, 0], NULL, NULL, NULL)
        factor = self.buffers[1].reshape(k.rows, k.q + 1, k.n, k.n)
        return value, self._series(7, k.q), self._series(4, 0), factor[: k.steady + 1]

    def loglike(
        self, DensityKernel densities not None, const double[:, ::1] w,
        const double[:, :, ::1] b, shapes, bint gradient,
    ):
        """Return the llf and, if `gradient`, its derivatives in w, b and the shapes."""
        self._check(w, b)
        cdef int n = self.work.n, count = densities.k_shapes
        if densities.n != n or len(shapes) != count:
            raise ValueError("The densities do not have the smoother's sizes.")
        d_b, d_shapes = np.empty((b.shape[0], n, n)), np.empty(count + 1)
        cdef double[::1] s = np.append(shapes, 0.0), d_s = d_shapes
        cdef double[:, :, ::1] d_b_view = d_b
        cdef double* target = &d_b_view[0, 0, 0] if gradient else NULL
        cdef double value
        with nogil:
            value = self.run(densities, &w[0, 0], &b[0, 0, 0], &s[0], target, &d_s[0])
        if not gradient:
            return value, None, None, None
        return value, self._series(6, 0), d_b, d_shapes[:count]
