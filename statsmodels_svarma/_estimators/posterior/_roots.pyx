# cython: cdivision=True, wraparound=False
# distutils: define_macros=CYTHON_CCOMPLEX=0
"""
The roots of one particle's twin, the null vectors of the mirrored ones, and the adjoint.

A root is held as its reciprocal, a zero of det P with P(x) = x^q I + x^(q-1) N_1 + ...
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, log, sqrt
from libc.string cimport memcpy, memset

import numpy as np

LIMIT = MAX_ROOTS  # for Python's use

cdef double REAL_LINE = 1e-8  # a smaller imaginary part is rounding
cdef double NEGLIGIBLE = 1e-4  # a smaller root is too near the zeros of a reduced rank


cdef inline double square(Complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline Complex inverse(Complex z) noexcept nogil:
    cdef double rate = 1 / square(z)
    z.real, z.imag = z.real * rate, -z.imag * rate
    return z


cdef inline double border(int i) noexcept nogil:
    """Any direction serves that no null vector is orthogonal to."""
    return 1 / (1 + 0.37 * i)


cdef bint zeros_of(int degree, const double* c, Complex* z) noexcept nogil:
    """Move guesses to the zeros of x^degree + c_1 x^(degree-1) + ... (Aberth, 1973)."""
    cdef Complex value, slope, push
    cdef double mean, gap, largest
    cdef int i, j, _
    if degree == 1:
        z[0] = -c[1]
    elif degree == 2:
        mean = -c[1] / 2
        gap = mean * mean - c[2]
        if gap < 0:
            z[0] = mean + 1j * sqrt(-gap)
            z[1] = z[0].conjugate()
        else:
            mean += copysign(sqrt(gap), mean)
            z[0], z[1] = mean, c[2] / mean
    if degree < 3:
        return True
    push = 0.01
    for i in range(degree):  # apart, and off the real line so that pairs can form
        push = push * (0.6 + 0.8j)
        z[i] = z[i] + push
    for _ in range(100):
        largest = 0
        for i in range(degree):
            value, slope, push = 1, 0, 0
            for j in range(degree):
                slope, value = slope * z[i] + value, value * z[i] + c[j + 1]
                if j != i:
                    push = push + inverse(z[i] - z[j])
            push = value * inverse(slope - value * push)
            z[i], largest = z[i] - push, largest + square(push)
        if not largest > 1e-15:
            return isfinite(largest)
    return False


cdef bint arrange(int count, Complex* z) noexcept nogil:
    """Sort by falling real part, with each pair exactly conjugate, upper root first."""
    cdef Complex[MAX_ROOTS] upper
    cdef int kept = 0, total = 0, i, j
    for i in range(count):
        if fabs(z[i].imag) < REAL_LINE:
            z[i] = z[i].real
        if z[i].imag >= 0:
            j, kept, total = kept, kept + 1, total + 1 + (z[i].imag > 0)
            while j and upper[j - 1].real < z[i].real:
                upper[j], j = upper[j - 1], j - 1
            upper[j] = z[i]
    if total != count:
        return False
    j = 0
    for i in range(kept):
        z[j], j = upper[i], j + 1
        if upper[i].imag > 0:
            z[j], j = upper[i].conjugate(), j + 1
    return True


cdef void solve(
    int size, const Complex* lu, const int* pivots, bint transposed, Complex* x
) noexcept nogil:
    """Solve in place. The diagonal of `lu` holds reciprocals."""
    cdef int down = 1 if transposed else size, across = size if transposed else 1, i, j
    cdef Complex total
    for i in range(0 if transposed else size):
        x[i], x[pivots[i]] = x[pivots[i]], x[i]
    for i in range(size):
        total = x[i]
        for j in range(i):
            total = total - lu[i * down + j * across] * x[j]
        x[i] = total * lu[i * (size + 1)] if transposed else total
    for i in range(size - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, size):
            total = total - lu[i * down + j * across] * x[j]
        x[i] = total if transposed else total * lu[i * (size + 1)]
    for i in range(size - 1 if transposed else -1, -1, -1):
        x[i], x[pivots[i]] = x[pivots[i]], x[i]


@cython.final
cdef class Roots:
    """
    Work space for one lane. `ma` is N_1, ..., N_q side by side.

    `log_odds` is the log prior of the choice in `mirrored`. `log_jacobian` is that of the
    AR coefficients' coordinates, the sum of log |1 - root shift| over roots and `shifts`.

    A mirrored root has no density at 0, and no trajectory would climb that wall. So the
    adjoint is that of odds whose modulus r is the hypotenuse of r and `rounding`.
    """

    def __init__(self, int n, int q, shifts, double rounding):
        if not (0 < n < MAX_SIDE and 0 <= n * q <= MAX_ROOTS):
            raise ValueError(f"There may be at most {MAX_ROOTS} roots.")
        self.n, self.q, self.size, self.rounding = n, q, n * q, rounding
        # A spare entry gives each array an address, even without an MA part.
        room = n * q + 1
        self.ma, self.d_ma = np.zeros((2, n * room))
        self.slots, self.d_slots = np.zeros((2, room * (VECTOR + 2 * n)))
        self.powers = np.zeros(2 * room * room)
        self.shifts = np.asarray(shifts, complex)
        self.factors = np.zeros((room, (n + 1) ** 2), complex)
        self.vectors = np.zeros((room, n + 1), complex)
        self.pivots = np.zeros((room, n + 1), np.intc)

    cdef void polynomial(self, int rank, double* out) noexcept nogil:
        """Set the coefficients of the nonzero roots' polynomial, from powers' traces."""
        cdef int n = self.n, m = self.size, k, i, j, c
        cdef double[MAX_ROOTS + 2] traces
        cdef const double* ma = &self.ma[0]
        cdef double* power = &self.powers[0]
        cdef double* higher = power + m * m
        cdef double odd, even
        memset(power, 0, m * m * sizeof(double))
        for i in range(m):
            power[i * (m + 1)] = 1
        for k in range((rank + 1) // 2):
            # Multiply by the companion matrix.
            memset(higher, 0, n * m * sizeof(double))
            for i in range(n):
                for c in range(m):
                    odd = ma[i * m + c]
                    for j in range(m):
                        higher[i * m + j] -= odd * power[c * m + j]
            memcpy(higher + n * m, power, (m - n) * m * sizeof(double))
            odd = even = 0
            for i in range(m):
                for j in range(m):
                    odd += higher[i * m + j] * power[j * m + i]
                    even += higher[i * m + j] * higher[j * m + i]
            traces[2 * k + 1], traces[2 * k + 2] = odd, even
            power, higher = higher, power
        out[0] = 1
        for k in range(1, rank + 1):  # Newton's identities
            out[k] = 0
            for i in range(1, k + 1):
                out[k] -= traces[i] * out[k - i] / k

    cdef void follow(self, int rank, const Complex* found) noexcept nogil:
        """
        Pass each flag to the nearest new root, the closest pairs first.

        The way back matches them alike, so a move that carries flags is reversible.
        """
        cdef Flag[MAX_ROOTS] before, left, taken
        cdef int count = max(rank, self.rank), flags = 0, old = 0, new = 0, i, j, _
        cdef double least, distance
        for i in range(count):
            before[i], left[i], taken[i] = self.mirrored[i], False, False
            flags, self.mirrored[i] = flags + before[i], False
        for _ in range(count):
            if not flags:
                break
            least = INFINITY
            for i in range(count):
                for j in range(0 if left[i] else count):
                    distance = square(self.values[i] - found[j])
                    if not (taken[j] or distance >= least):
                        least, old, new = distance, i, j
            left[old] = taken[new] = True
            self.mirrored[new], flags = before[old], flags - before[old]

    cdef void factorize(self, int i) noexcept nogil:
        """Factorise P at a root with a border, and set its null vector."""
        cdef int n = self.n, side = n + 1, r, c, j, best
        cdef Complex* a = &self.factors[i, 0]
        cdef Complex* v = &self.vectors[i, 0]
        cdef Complex entry
        for r in range(n):
            for c in range(n):
                entry = 1 if r == c else 0
                for j in range(self.q):
                    entry = entry * self.values[i] + self.ma[r * self.size + j * n + c]
                a[r * side + c] = entry
            a[r * side + n] = a[n * side + r] = border(r)
            v[r] = 0
        a[side * side - 1], v[n] = 0, 1
        for c in range(side):
            best = c
            for r in range(c + 1, side):
                if square(a[r * side + c]) > square(a[best * side + c]):
                    best = r
            self.pivots[i, c] = best
            for j in range(side * (best != c)):
                a[best * side + j], a[c * side + j] = a[c * side + j], a[best * side + j]
            a[c * side + c] = inverse(a[c * side + c])
            for r in range(c + 1, side):
                a[r * side + c] = entry = a[r * side + c] * a[c * side + c]
                for j in range(c + 1, side):
                    a[r * side + j] = a[r * side + j] - entry * a[c * side + j]
        solve(side, a, &self.pivots[i, 0], False, v)

    cdef bint fill_slots(self) noexcept nogil:
        """A pair's second slot holds -i times the vector, so both use a real part."""
        cdef int n = self.n, step = VECTOR + 2 * n, i, r, upper
        cdef double* slot = &self.slots[0]
        cdef Complex entry
        memset(slot, 0, self.size * step * sizeof(double))
        for i in range(self.size):
            slot[i * step + UNUSED] = 1
        for i in range(self.size):
            if not self.mirrored[i]:
                continue
            if square(self.values[i]) < NEGLIGIBLE * NEGLIGIBLE:
                return False
            upper = i - (self.values[i].imag < 0)
            if upper == i:
                self.factorize(i)
            # The last entry is what the root misses of being one.
            if not square(self.vectors[upper, n]) < 1e-12:
                return False
            slot[REAL], slot[IMAG] = self.values[upper].real, self.values[upper].imag
            slot[LINK], slot[UNUSED] = self.values[i].imag > 0, 0
            for r in range(n):
                entry = self.vectors[upper, r] * (1 if upper == i else -1j)
                slot[VECTOR + r], slot[VECTOR + n + r] = entry.real, entry.imag
            slot += step
        return True

    cdef bint update(self, int rank) noexcept nogil:
        """Move to the roots of `ma`; return False if the flags cannot follow."""
        cdef double[MAX_ROOTS + 1] coefficients
        cdef Complex[MAX_ROOTS] found
        cdef Complex root, factor, slope
        cdef double odds = 1, product = 1, size
        cdef int i, j
        for i in range(self.size):
            found[i] = self.values[i] if i < rank else 0
        self.polynomial(rank, coefficients)
        if not (
            isfinite(coefficients[rank])
            and zeros_of(rank, coefficients, found)
            and arrange(rank, found)
        ):
            return False
        for i in range(rank):
            if not square(found[i]) < 1.001:  # only a trajectory that diverged gets here
                return False
        self.follow(rank, found)
        self.rank, self.log_jacobian = rank, 0
        memcpy(self.values, found, self.size * sizeof(Complex))
        for i in range(rank):
            root = found[i]
            if root.imag < 0:
                if self.mirrored[i] != self.mirrored[i - 1]:
                    return False
                continue
            size = square(root) if root.imag else fabs(root.real)
            odds *= (size if self.mirrored[i] else 1) / (1 + size)
            product, slope = 1, 0
            for j in range(self.shifts.shape[0]):
                factor = 1 - root * self.shifts[j]
                product *= square(factor)
                slope = slope - self.shifts[j] * inverse(factor)
            self.log_jacobian += log(product) * (1 if root.imag else 0.5)
            self.by_jacobian[i] = slope * (2 if root.imag else 1)
        self.log_odds = log(odds)
        return self.fill_slots()

    cdef void adjoint(self, double beta) noexcept nogil:
        """Set `d_ma` from `d_slots`, the odds, and `beta` times the Jacobian."""
        cdef int n = self.n, q = self.q, step = VECTOR + 2 * n, i, r, c, j, half
        cdef const double* slot = &self.d_slots[0]
        cdef Complex[MAX_SIDE] left, pulled
        cdef Complex* v
        cdef Complex root, by_root, entry, slope, along
        memset(&self.d_ma[0], 0, n * self.size * sizeof(double))
        for i in range(self.rank):
            root, v = self.values[i], &self.vectors[i, 0]
            if root.imag < 0 or square(root) < NEGLIGIBLE * NEGLIGIBLE:
                continue
            # A slope h in a complex z stands for Re(h dz).
            by_root = beta * self.by_jacobian[i]
            if root.imag:
                by_root = by_root - root.conjugate() * (2 / (1 + square(root)))
            else:
                by_root = by_root - copysign(1 / (1 + fabs(root.real)), root.real)
            for r in range(n + 1):
                left[r], pulled[r] = 1 if r == n else 0, 0
            if self.mirrored[i]:
                slope = root.conjugate() * (1 / (square(root) + self.rounding**2))
                for half in range(2 if root.imag else 1):
                    by_root = by_root + slope + slot[REAL] - 1j * slot[IMAG]
                    for r in range(n):
                        entry = slot[VECTOR + r] - 1j * slot[VECTOR + n + r]
                        pulled[r] = pulled[r] + entry * (-1j if half else 1)
                    slot += step
                solve(n + 1, &self.factors[i, 0], &self.pivots[i, 0], True, pulled)
            else:
                self.factorize(i)
            solve(n + 1, &self.factors[i, 0], &self.pivots[i, 0], True, left)
            along = 0
            for r in range(n):
                slope = q * v[r]  # of P v, in the root
                for j in range(1, q):
                    entry = 0
                    for c in range(n):
                        entry = entry + self.ma[r * self.size + (j - 1) * n + c] * v[c]
                    slope = slope * root + (q - j) * entry
                along, by_root = along + left[r] * slope, by_root - pulled[r] * slope
            by_root = by_root * inverse(along)
            for r in range(n):
                entry = pulled[r] + by_root * left[r]
                for j in range(q - 1, -1, -1):
                    for c in range(n):
                        self.d_ma[r * self.size + j * n + c] -= (entry * v[c]).real
                    entry = entry * root
