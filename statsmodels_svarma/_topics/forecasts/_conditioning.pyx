# cython: cdivision=True, wraparound=False
"""
A square-root Kalman filter and smoother for values that are given without error.

The state is the present row of the variables and then the `carry`: what the past adds
to each later row. Its error is a matrix times uncorrelated unit coordinates, which are
those left open by the last step and the new shocks. Each step turns the coordinates so
that the conditions fix the first few, the state depends on the next few, and nothing
later depends on the rest. Since no variance is subtracted from another, a condition
that the others imply is recognised, and rounding never passes for a free shock.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport copysign, fabs, fmax, isnan, log, sqrt

import numpy as np

# Relative to the error of a variable before that step's conditions.
cdef double IMMOVABLE = 1e-8, ROUNDING = 1e-12


cdef inline double length(const double* row, int first, int stop) noexcept nogil:
    cdef double total = 0
    cdef int c
    for c in range(first, stop):
        total += row[c] * row[c]
    return sqrt(total)


cdef void reflect(
    double[:, ::1] work, int rows, int row, int first, int stop
) noexcept nogil:
    """Turn the columns from `first` to `stop`, so that `row` uses only the first."""
    cdef double* v = &work[row, 0]
    cdef double size = copysign(length(v, first, stop), v[first]), product
    cdef int i, c
    v[first] += size
    for i in range(rows):
        if i != row:
            product = 0
            for c in range(first, stop):
                product += work[i, c] * v[c]
            product = product / size / v[first]
            for c in range(first, stop):
                work[i, c] -= product * v[c]
    for c in range(first, stop):
        v[c] = 0
    v[first] = -size


cdef void advance(
    double[:, ::1] state, const double[:, ::1] ar, int columns
) noexcept nogil:
    """Move the carry on by one row, and add what the present row adds to it."""
    cdef int n = ar.shape[1], size = n + ar.shape[0], i, j, c
    for i in range(size):
        for c in range(columns):
            state[i, c] = state[i + n, c] if i + n < size else 0
    for i in range(n, size):
        for j in range(n):
            for c in range(columns):
                state[i, c] += ar[i - n, j] * state[j, c]


cdef class Conditioner:
    """
    Meet the `targets`, which are NaN where free, along several paths at once.

    The variables must be in units in which a shock moves each by about 1.
    """

    cdef const double[:, ::1] ar, loading, scales, targets
    cdef double[:, ::1] work, state
    cdef double[:, :, ::1] turns, effects, fixed
    cdef int[:, ::1] counts  # of each step: coordinates taken over, fixed and left open
    cdef double[::1] sizes
    cdef int n, size, paths, open
    cdef readonly int rank
    cdef readonly double distance, log_volume, miss

    def __init__(self, ar, loading, root, carry, scales, targets):
        """
        `ar` stacks the A_i and `loading` the B_j, in rows, padded to the same last lag.

        `carry` has a column for each path, and `root` is its error. `scales` are those
        of the shocks, and 0 where these are given.
        """
        self.ar, self.loading, self.scales, self.targets = ar, loading, scales, targets
        steps, n = targets.shape
        size = n + len(ar)
        if (
            (ar.shape[1], *loading.shape) != (n, size, n)
            or scales.shape != targets.shape
            or not root.shape[1] <= len(root) == len(carry) == len(ar)
        ):
            raise ValueError("The arrays do not have the sizes of one model.")
        self.n, self.size, self.paths, self.open = n, size, carry.shape[1], root.shape[1]
        # Below the state, an identity matrix records how the coordinates were turned.
        most = min(size, self.open + steps * n) + n
        work = np.zeros((size + most, most))
        work[n:size, : self.open] = root
        self.work, self.state = work, np.vstack([np.zeros((n, self.paths)), carry])
        self.turns, self.sizes = np.empty((steps, most, most)), np.empty(size)
        self.effects = np.empty((steps, n, most))
        self.fixed = np.zeros((steps, n, self.paths))
        self.counts = np.empty((steps, 3), dtype=np.intc)

    @property
    def root(self):
        """The error of the carry after the last target."""
        return np.array(self.work[self.n : self.size, : self.open])

    def forward(self, double[:, :, ::1] values):
        """Turn what the known shocks and trend add to each row into filtered values."""
        cdef Py_ssize_t t
        cdef int i, j, c, n = self.n
        self._check(values, len(values))
        for t in range(len(values)):
            PyErr_CheckSignals()
            with nogil:
                advance(self.state, self.ar, self.paths)
                for j in range(n):
                    for c in range(self.paths):
                        self.state[j, c] += values[t, j, c]
                        for i in range(n, self.size):
                            self.state[i, c] += self.ar[i - n, j] * values[t, j, c]
                if t < self.targets.shape[0]:
                    self.update(t)
                for j in range(n):
                    for c in range(self.paths):
                        values[t, j, c] = self.state[j, c]

    cdef void update(self, Py_ssize_t t) noexcept nogil:
        cdef double[:, ::1] work = self.work
        cdef int n = self.n, size = self.size, old = self.open, width = old + n
        cdef int fixed = 0, used, best, i, j, c
        cdef double most, now
        advance(work, self.ar, old)
        for j in range(n):
            for i in range(size):
                work[i, old + j] = self.loading[i, j] * self.scales[t, j]
        for i in range(width):
            for c in range(width):
                work[size + i, c] = i == c
        for i in range(size):
            self.sizes[i] = fmax(length(&work[i, 0], 0, width), 1)

        for j in range(n):
            if isnan(self.targets[t, j]):
                continue
            if length(&work[j, 0], fixed, width) > IMMOVABLE * self.sizes[j]:
                reflect(work, size + width, j, fixed, width)
                self.meet(t, j, fixed)
                fixed += 1
            else:
                now = fabs(self.targets[t, j] - self.state[j, 0]) / self.sizes[j]
                self.miss = fmax(self.miss, now)
            for c in range(fixed, width):
                work[j, c] = 0
            for c in range(self.paths):
                self.state[j, c] = self.targets[t, j]

        used = fixed
        while used < width:
            best, most = -1, ROUNDING
            for i in range(size):
                now = length(&work[i, 0], used, width) / self.sizes[i]
                if now > most:
                    best, most = i, now
            if best < 0:
                break
            reflect(work, size + width, best, used, width)
            used += 1

        self.open, self.rank = used - fixed, self.rank + fixed
        self.counts[t, 0], self.counts[t, 1], self.counts[t, 2] = old, fixed, self.open
        for i in range(width):
            for c in range(width):
                self.turns[t, i, c] = work[size + i, c]
        for c in range(self.open):
            for i in range(size):
                work[i, c] = work[i, fixed + c]
            for j in range(n):
                self.effects[t, j, c] = work[j, c]

    cdef void meet(self, Py_ssize_t t, int j, int column) noexcept nogil:
        """Set the one coordinate that still moves variable `j`."""
        cdef double pivot = self.work[j, column]
        cdef double* moves = &self.fixed[t, column, 0]
        cdef int i, c
        for c in range(self.paths):
            moves[c] = (self.targets[t, j] - self.state[j, c]) / pivot
        for i in range(self.size):
            for c in range(self.paths):
                self.state[i, c] += self.work[i, column] * moves[c]
        self.distance += moves[0] * moves[0]
        self.log_volume += log(fabs(pivot))

    def backward(self, double[:, :, ::1] values):
        """Revise the filtered `values`, and return the moves in the first's shocks."""
        cdef Py_ssize_t t, steps = self.targets.shape[0]
        cdef int n = self.n, old, fixed, left, i, j, c
        self._check(values, max(len(values), steps))
        result = np.empty((steps, n))
        cdef double[:, ::1] moves = result
        cdef double[:, ::1] later = np.zeros((self.turns.shape[1], self.paths))
        cdef double[:, ::1] own = np.zeros((self.turns.shape[1], self.paths))
        for t in range(steps - 1, -1, -1):
            old, fixed, left = self.counts[t, 0], self.counts[t, 1], self.counts[t, 2]
            for j in range(n):
                for i in range(left):
                    for c in range(self.paths):
                        values[t, j, c] += self.effects[t, j, i] * later[i, c]
            for j in range(old + n):
                for c in range(self.paths):
                    own[j, c] = 0
                for i in range(fixed):
                    for c in range(self.paths):
                        own[j, c] += self.turns[t, j, i] * self.fixed[t, i, c]
                for i in range(left):
                    for c in range(self.paths):
                        own[j, c] += self.turns[t, j, fixed + i] * later[i, c]
            for j in range(n):
                moves[t, j] = own[old + j, 0] * self.scales[t, j]
            later, own = own, later
        return result

    def covariances(self):
        """Return the covariances of the errors in the rows of the targets."""
        turns, effects = np.asarray(self.turns), np.asarray(self.effects)
        result, later = np.empty((len(turns), self.n, self.n)), np.eye(self.open)
        for t in reversed(range(len(turns))):
            old, fixed, left = self.counts[t]
            errors = effects[t, :, :left] @ later
            result[t] = errors @ errors.T
            kept = turns[t, :old, fixed : fixed + left] @ later
            later = np.hstack([kept, turns[t, :old, fixed + left : old + self.n]])
            if later.shape[1] > 4 * turns.shape[1]:  # the same square in fewer columns
                later = np.linalg.qr(later.T, mode="r").T if old else np.zeros((0, 0))
        return result

    def distances(self):
        """Return how far each path was from the first, in what the targets fix."""
        fixed = np.asarray(self.fixed)
        return ((fixed - fixed[:, :, :1]) ** 2).sum(axis=(0, 1))

    def subspace(self):
        """
        Return an orthonormal basis of what the targets fix, and the first path's move.

        Their rows are the coordinates of `root`, and then each step's shocks.
        """
        turns, fixed, stop = np.asarray(self.turns), np.asarray(self.fixed), self.rank
        later, move, rows = np.zeros((self.open, stop)), np.empty(stop), []
        for t in reversed(range(len(turns))):
            old, count, left = self.counts[t]
            turn = turns[t, : old + self.n]
            own = turn[:, count : count + left] @ later
            own[:, stop - count : stop] = turn[:, :count]
            move[stop - count : stop] = fixed[t, :count, 0]
            rows.append(own[old:])
            later, stop = own[:old], stop - count
        basis = np.vstack([later, *rows[::-1]])
        return basis, basis @ move

    def _check(self, double[:, :, ::1] values, rows):
        if (len(values), values.shape[1], values.shape[2]) != (rows, self.n, self.paths):
            raise ValueError("The values do not have the filter's sizes.")
