# cython: cdivision=True, wraparound=False
"""
Markov moves that keep the tempered posterior.

A point holds the coefficients, the B_j, and standard normal coordinates of the shapes. It
comes with a path xi, which is standard normal a priori and places the shocks in the null
space of K: eta = xi + K' Omega^-1 (w - K xi).
"""

cimport cython
from libc.math cimport INFINITY, M_PI, cos, exp, isfinite, log, sin, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemv

from ...likelihood._batch cimport GAUSSIAN_FACTOR, TEMPERED, WIDTH, Batch, Slot
from ...volatility._path cimport PathKernel
from ._roots cimport MovingAverage

import numpy as np

from ...likelihood._batch import new_batch

ctypedef Py_ssize_t Int

cdef enum:
    JUMPS = 2  # in each sweep
    STRIDE = 29  # between two chains' places in the normal numbers for xi
    EACH = 8  # uniform numbers for one move


include "_beliefs.pxi"
include "_density.pxi"


@cython.final
cdef class Chain(Density):
    """Work space for one thread, which moves up to WIDTH chains in step."""

    cdef State[WIDTH] new
    cdef double[:, ::1] momenta, proposals

    def __init__(self, *model):
        super().__init__(*model)
        self.momenta = np.zeros((WIDTH, self.size))
        self.proposals = self.make_room(self.new)

    # Each chain has its own row of normal and of uniform numbers.

    cdef void propose(self, bint with_xi) noexcept nogil:
        """Start each proposal at its chain's state."""
        cdef int c
        for c in range(self.count):
            memcpy(self.new[c].x, self.now[c].x, self.size * sizeof(double))
            memcpy(self.new[c].gradient, self.now[c].gradient, self.size * sizeof(double))
            if with_xi:
                memcpy(self.new[c].xi, self.now[c].xi, self.length * sizeof(double))
            self.new[c].regime, self.alive[c] = self.now[c].regime, True

    cdef double decide(self, int c, double log_ratio, double u) noexcept nogil:
        """Accept or reject, and return the probability of accepting."""
        if not (isfinite(self.new[c].value) and log_ratio == log_ratio):
            return 0
        if log(u) < log_ratio:
            self.now[c], self.new[c] = self.new[c], self.now[c]
        return exp(min(log_ratio, 0))

    cdef void drift(
        self, const double[:, ::1] metric, double step, const double* p, double* x
    ) noexcept nogil:
        """Move in the gradient's coordinates, whose volumes are those of the points."""
        if not self.twin:
            self.convert(x, True)
        times(metric, False, step, p, 1, x)
        if not self.twin:
            self.convert(x, False)

    cdef double glide(
        self, const double[:, ::1] metric, double step, int steps, const double** normals,
        const double** u,
    ) except -1 nogil:
        """Take Hamiltonian steps of random sizes, and of one random length."""
        cdef int k = metric.shape[1], c, i, taken
        cdef double[WIDTH] sizes, energies
        cdef double accepted = 0
        cdef double* p
        steps = 1 + <int> (steps * (0.4 + u[0][1]))
        self.propose(not self.twin)
        for c in range(self.count):
            # Short steps free a chain in a narrow place.
            sizes[c], energies[c] = step * exp(0.3 - 1.5 * u[c][0] * u[c][0]), 0
            for i in range(k):
                self.momenta[c, i] = normals[c][i]
                energies[c] += normals[c][i] * normals[c][i] / 2
        for taken in range(steps + 1):
            for c in range(self.count):
                if self.alive[c]:
                    p, step = &self.momenta[c, 0], sizes[c]
                    times(
                        metric, True, step if 0 < taken < steps else step / 2,
                        self.new[c].gradient, 1, p,
                    )
                    if taken < steps:
                        self.drift(metric, step, p, self.new[c].x)
            if taken < steps:
                self.evaluate(self.new)
        for c in range(self.count):
            for i in range(k):
                energies[c] -= self.momenta[c, i] * self.momenta[c, i] / 2
            accepted += self.decide(
                c, self.new[c].value - self.now[c].value + energies[c], u[c][2]
            )
        return accepted

    cdef int refresh(self, const double* normals, const double** u) except -1 nogil:
        """
        Take a Crank-Nicolson step in xi, which keeps its prior.

        The chains read one row of normal numbers from different places. That leaves each
        chain's law as it is, and drawing a row for each would cost more than the step.
        """
        cdef double fresh, kept
        cdef int c, i
        self.propose(False)
        for c in range(self.count):
            fresh = min(1.0, 0.2 + 1.3 * u[c][3])
            kept = sqrt(1 - fresh * fresh)
            for i in range(self.length):
                self.new[c].xi[i] = kept * self.now[c].xi[i] + fresh * normals[c * STRIDE + i]
        self.evaluate(self.new)
        for c in range(self.count):
            self.decide(c, self.new[c].value - self.now[c].value, u[c][4])
        return 0

    cdef void rotate(
        self, double* rows, int count, int i, int j, double angle, bint reflected
    ) noexcept nogil:
        """Rotate or reflect in the plane of two shocks; one shock changes sign."""
        cdef double c = cos(angle), s = sin(angle), sign = -1 if reflected else 1, a, b
        cdef int _
        for _ in range(count):
            a, b = rows[i], rows[j]
            rows[j] = sign * (c * b - s * a)
            rows[i] = -a if i == j else c * a + s * b
            rows += self.n

    cdef bint reshape(self, State* s, const double* u) noexcept nogil:
        """Mirror up to two roots or pairs, and rotate: the autocovariances stay."""
        cdef int n = self.n, count = 0, units = 0, i, j, k
        cdef int[2] chosen
        cdef double complex[2] which
        cdef double* b = s.x + self.at_ma
        if self.q and u[0] < 0.8:
            if not self.roots.find_roots(b, False):
                return False
            units = self.roots.size - self.roots.pairs
            count = 2 if u[0] < 0.2 and units > 1 else 1
            chosen[0] = <int> (u[1] * units)
            chosen[1] = (chosen[0] + 1 + <int> (u[2] * (units - 1))) % units
            j = 0
            for i in range(self.roots.size):
                if self.roots.imag[i] >= 0:
                    for k in range(count):
                        if chosen[k] == j:
                            which[k] = self.roots.real[i] + 1j * self.roots.imag[i]
                    j += 1
            for k in range(count):
                if not self.roots.mirror(b, which[k]):
                    return False
        if not count or u[3] < 0.5:
            k = <int> (u[4] * n * max(n - 1, 1))
            i, j = k % n, (k % n + 1 + k // n) % n
            self.rotate(b, (self.q + 1) * n, i, j, 2 * M_PI * u[5], u[6] < 0.5)
            self.rotate(s.xi, self.rows + self.q, i, j, 2 * M_PI * u[5], u[6] < 0.5)
        return True

    cdef int jump(self, const double** u, int skip) except -1 nogil:
        cdef int c
        self.propose(True)
        for c in range(self.count):
            self.alive[c] = self.reshape(self.new + c, u[c] + skip)
        self.evaluate(self.new)
        for c in range(self.count):
            if self.alive[c]:
                # The base, the rest of the prior and the Jacobian cancel.
                self.decide(
                    c,
                    self.beta * (self.new[c].new - self.now[c].new)
                    + self.new[c].delay - self.now[c].delay
                    + self.odds[self.new[c].regime] - self.odds[self.now[c].regime],
                    u[c][skip + 7],
                )
        return 0

    def run(
        self, const double[:, ::1] x, const double[:, ::1] xi, int sweeps=0,
        const double[:, ::1] metric=None, double step=0, int steps=0, rng=None,
    ):
        """
        Move each point by `sweeps` sweeps; with none, only evaluate it.

        Return the points after every sweep, their xi, gradients, the two log densities
        and the regimes, and the mean acceptance of the Hamiltonian steps.
        """
        cdef int count = x.shape[0], each = max(sweeps, 1), i, t, j, c
        cdef int length = 0 if self.twin else self.length, k = 0
        if (x.shape[1], xi.shape[0], xi.shape[1]) != (self.size, count, length) or (
            sweeps and (metric is None or metric.shape[0] != self.size)
        ):
            raise ValueError("The points do not have the model's sizes.")
        cdef Int total = <Int> count * each, batches = (count + WIDTH - 1) // WIDTH, row
        cdef double[:, ::1] normals = None, fresh = None, u = None
        if sweeps:
            k = metric.shape[1]
            normals = rng.standard_normal((total, k))
            fresh = rng.standard_normal((batches * each, length and length + WIDTH * STRIDE))
            u = rng.random((total, EACH * (JUMPS + 1)))
        found = [np.empty((total, width)) for width in (self.size, length, self.size, 3)]
        cdef double[:, ::1] points = found[0], paths = found[1], gradients = found[2]
        cdef double[:, ::1] figures = found[3]
        cdef const double* own_normals[WIDTH]
        cdef const double* own_u[WIDTH]
        cdef State* s
        cdef double accepted = 0
        with nogil:
            for i in range(batches):
                self.load(x, xi, i * WIDTH, NULL)
                for t in range(each):
                    if sweeps:
                        for c in range(self.count):
                            row = <Int> (i * WIDTH + c) * each + t
                            own_normals[c], own_u[c] = &normals[row, 0], &u[row, 0]
                        if length:
                            for j in range(JUMPS):
                                self.jump(own_u, EACH * (j + 1))
                            if self.q:
                                self.refresh(&fresh[i * each + t, 0], own_u)
                        accepted += self.glide(metric, step, steps, own_normals, own_u)
                    for c in range(self.count):
                        row, s = <Int> (i * WIDTH + c) * each + t, self.now + c
                        memcpy(&points[row, 0], s.x, self.size * sizeof(double))
                        memcpy(&gradients[row, 0], s.gradient, self.size * sizeof(double))
                        if length:
                            memcpy(&paths[row, 0], s.xi, length * sizeof(double))
                        figures[row, 0], figures[row, 1] = s.old, s.new
                        figures[row, 2] = s.regime
        olds, news, regimes = found[3].T
        return *found[:3], olds, news, regimes.astype(int), accepted / total
