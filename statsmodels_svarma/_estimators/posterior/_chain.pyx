# cython: cdivision=True, wraparound=False
"""
Markov moves that keep the tempered posterior.

A point holds the coefficients, the B_j, and standard normal coordinates of the shapes. It
comes with a path xi, which is standard normal a priori and places the shocks in the null
space of K: eta = xi + K' Omega^-1 (w - K xi).
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, cos, exp, isfinite, log, sin, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv

from ..._base._interrupt cimport poll_interrupt
from ..._core.likelihood._batch cimport GAUSSIAN_FACTOR, RATIO, SLOTS, TEMPERED, Batch, Slot
from ...volatility._path cimport PathKernel
from ._roots cimport MovingAverage

import numpy as np

from ..._core.likelihood._batch import new_batch

ctypedef Py_ssize_t Int

CHAINS = SLOTS  # the chains that one kernel call moves together

cdef enum:
    # Of a sweep's JUMPS, the first MIRRORS mirror roots; the last ROTATIONS rotate shocks.
    # A mirrored root is accepted most often if the shocks keep their directions.
    JUMPS = 5
    MIRRORS = 4
    ROTATIONS = 2
    STRIDE = 29  # between two chains' places in the normal numbers for xi
    UNIFORMS = 7  # uniform numbers for one move


include "_shape_priors.pxi"
include "_density.pxi"


cdef inline void times(
    const double[:, ::1] a, bint transpose, int count, const double[:, ::1] rows, double keep,
    double[:, ::1] out,
) noexcept nogil:
    """Set `count` rows of `out` to a, or a', times those of `rows`, plus `keep` times it."""
    cdef int m = a.shape[transpose], k = a.shape[not transpose], columns = a.shape[1]
    cdef int step = rows.shape[1]
    cdef char mode = b"N" if transpose else b"T", plain = b"N"
    cdef double one = 1
    dgemm(
        &mode, &plain, &m, &count, &k, &one, <double*> &a[0, 0], &columns,
        <double*> &rows[0, 0], &step, &keep, &out[0, 0], &step,
    )


cdef inline void rotate(
    double* rows, Int count, Int n, Int i, Int j, double cos, double sin, double sign
) noexcept nogil:
    cdef double a, b
    cdef Int _
    for _ in range(count):
        a, b = rows[i], rows[j]
        rows[j] = sign * (cos * b - sin * a)
        rows[i] = -a if i == j else cos * a + sin * b
        rows += n


@cython.final
cdef class Chain(Density):
    """Work space for one thread, which moves up to SLOTS chains in step."""

    cdef double polled
    cdef State[SLOTS] new
    cdef double* spare[SLOTS]  # room for each chain's next xi
    cdef double[:, ::1] momenta, moves, proposals, shocks, new_shocks
    cdef public int walks  # random-walk steps of xi in each sweep

    def __init__(self, *model):
        super().__init__(*model)
        self.momenta, self.moves = np.zeros((2, SLOTS, self.size))
        self.proposals = self.make_room(self.new)
        self.shocks, self.new_shocks = np.zeros((2, SLOTS, self.length))
        cdef int c
        for c in range(SLOTS):
            self.spare[c] = self.new[c].xi

    # Each chain has its own row of normal and of uniform numbers.

    cdef void propose(self, bint changes_xi) noexcept nogil:
        """Start each proposal at its chain's state; one that `changes_xi` must set it."""
        cdef int c
        self.batch.same_paths = not changes_xi
        for c in range(self.count):
            memcpy(self.new[c].x, self.now[c].x, self.size * sizeof(double))
            self.new[c].xi = self.spare[c] if changes_xi else self.now[c].xi
            self.new[c].regime = self.now[c].regime
            self.new[c].mirror_odds = self.now[c].mirror_odds
            self.alive[c] = True

    cdef void decide(self, int c, double log_ratio, double u) noexcept nogil:
        """Accept a chain's proposal, or leave it; NaN rejects."""
        if not (log_ratio >= 0 or u < exp(log_ratio)):
            return
        if self.new[c].xi != self.now[c].xi:
            self.spare[c] = self.now[c].xi
        self.now[c], self.new[c] = self.new[c], self.now[c]

    cdef void kick(
        self, const double[:, ::1] metric, const State* states, const double* sizes,
        double share,
    ) noexcept nogil:
        """Add a `share` of each chain's step, along its gradient, to its momentum."""
        cdef int c, i
        cdef double* row
        for c in range(self.count):
            row = &self.moves[c, 0]
            for i in range(self.size):
                row[i] = share * sizes[c] * states[c].gradient[i]
        times(metric, True, self.count, self.moves, 1, self.momenta)

    cdef void drift(self, const double[:, ::1] metric, const double* sizes) noexcept nogil:
        """Move in the gradient's coordinates, whose volumes are those of the points."""
        cdef int c, i
        cdef double* x
        cdef const double* row
        times(metric, False, self.count, self.momenta, 0, self.moves)
        for c in range(self.count):
            x, row = self.new[c].x, &self.moves[c, 0]
            if not self.twin:
                self.convert(x, True)
            for i in range(self.size):
                x[i] += sizes[c] * row[i]
            if not self.twin:
                self.convert(x, False)

    cdef double hamiltonian_step(
        self, const double[:, ::1] metric, double step, int steps, const double** normals,
        const double** u,
    ) except -1 nogil:
        """Take Hamiltonian steps, and return the sum of the chances of acceptance."""
        cdef int k = metric.shape[1], c, i, taken
        cdef double[SLOTS] sizes, gains
        cdef double accepted = 0
        steps = 1 + <int> (steps * (0.4 + u[0][1]))
        self.propose(False)
        for c in range(self.count):
            # A random step size lets a chain leave a region of high curvature.
            sizes[c], gains[c] = step * exp(0.3 - 1.5 * u[c][0] * u[c][0]), 0
            for i in range(k):
                self.momenta[c, i] = normals[c][i]
                gains[c] += normals[c][i] * normals[c][i] / 2
        self.kick(metric, self.now, sizes, 0.5)
        for taken in range(1, steps + 1):
            poll_interrupt(&self.polled)
            self.drift(metric, sizes)
            self.evaluate(self.new)
            self.kick(metric, self.new, sizes, 1 if taken < steps else 0.5)
        for c in range(self.count):
            for i in range(k):
                gains[c] -= self.momenta[c, i] * self.momenta[c, i] / 2
            gains[c] += self.new[c].value - self.now[c].value
            if gains[c] > -INFINITY:
                accepted += exp(min(gains[c], 0))
                self.decide(c, gains[c], u[c][2])
        return accepted

    cdef int update_xi(self, const double* normals, const double** u) except -1 nogil:
        """
        Take a Crank-Nicolson step in xi, which keeps its prior.

        The chains read one row of normal numbers from different places. That leaves each
        chain's law as it is, and drawing a row for each would cost more than the step.
        """
        cdef double fresh, kept
        cdef double* xi
        cdef const double* old
        cdef const double* own
        cdef Int c, i
        self.propose(True)
        for c in range(self.count):
            fresh = min(1.0, 0.2 + 1.3 * u[c][3])
            kept = sqrt(1 - fresh * fresh)
            xi, old, own = self.new[c].xi, self.now[c].xi, normals + c * STRIDE
            for i in range(self.length):
                xi[i] = kept * old[i] + fresh * own[i]
        self.find_ratios(self.new)
        for c in range(self.count):
            self.decide(c, self.beta * (self.new[c].ratio - self.now[c].ratio), u[c][4])
        return 0

    cdef int walk(self, const double* normals, const double** u, int skip) except -1 nogil:
        """
        Take `walks` random-walk steps of xi within the null space of K.

        An outlier near an end of the sample puts xi far into the tail of its prior, where
        Crank-Nicolson steps hardly ever lead. Adding noise to xi changes the shocks by
        the noise's part in the null space, which is then the step.
        """
        cdef double size, change, gain
        cdef double* xi
        cdef const double* old
        cdef const double* own
        cdef Int c, i, k
        self.propose(True)
        self.find_ratios(self.now, &self.shocks[0, 0])
        for k in range(self.walks):
            self.propose(True)
            for c in range(self.count):
                size = exp(1.6 - 2.8 * u[c][skip + 2 * k])  # from 0.3 to 5
                own = normals + k * (self.length + SLOTS * STRIDE) + c * STRIDE
                for i in range(self.length):
                    self.new[c].xi[i] = self.now[c].xi[i] + size * own[i]
            self.find_ratios(self.new, &self.new_shocks[0, 0])
            for c in range(self.count):
                xi, old = self.new[c].xi, self.now[c].xi
                gain = self.beta * (self.new[c].ratio - self.now[c].ratio)
                for i in range(self.length):
                    change = self.new_shocks[c, i] - self.shocks[c, i]
                    xi[i] = old[i] + change
                    gain -= change * (old[i] + change / 2)
                self.decide(c, gain, u[c][skip + 2 * k + 1])
                if self.now[c].xi == xi:
                    memcpy(
                        &self.shocks[c, 0], &self.new_shocks[c, 0],
                        self.length * sizeof(double),
                    )
        return 0

    cdef void rotate_shocks(self, State* s, const double* xi, const double* u) noexcept nogil:
        """Rotate or reflect in the plane of two shocks; one shock changes sign."""
        cdef Int n = self.n, k = <Int> (u[0] * n * max(n - 1, 1))
        cdef Int i = k % n, j = (k % n + 1 + k // n) % n
        cdef double angle = 2 * M_PI * u[1]
        cdef double c = cos(angle), t = sin(angle), sign = -1 if u[2] < 0.5 else 1
        memcpy(s.xi, xi, self.length * sizeof(double))
        rotate(s.x + self.at_ma, (self.q + 1) * n, n, i, j, c, t, sign)
        rotate(s.xi, self.rows + self.q, n, i, j, c, t, sign)

    cdef bint mirror(self, State* s, const double* u) noexcept nogil:
        """Mirror one or two roots or pairs, and return whether that worked."""
        cdef int i, j = 0, k
        cdef int[2] chosen
        cdef double complex[2] which
        cdef double square
        cdef double* b = s.x + self.at_ma
        if not self.roots.find_roots(b, True):
            return False
        cdef int units = self.roots.size - self.roots.pairs
        cdef int count = 2 if u[0] < 0.18 and units > 1 else 1
        chosen[0] = <int> (u[1] * units)
        chosen[1] = (chosen[0] + 1 + <int> (u[2] * (units - 1))) % units
        for i in range(self.roots.size):
            if self.roots.imag[i] >= 0:
                for k in range(count):
                    if chosen[k] == j:
                        which[k] = self.roots.real[i] + 1j * self.roots.imag[i]
                j += 1
        for k in range(count):
            square, j = which[k].real ** 2 + which[k].imag ** 2, 1 + (which[k].imag > 0)
            s.regime += -j if square > 1 else j
            s.mirror_odds += j * log(square) / 2
            if not self.roots.mirror(b, which[k], k == 0):
                return False
        # A root within rounding of the circle may have been counted on its other side.
        return 0 <= s.regime <= self.roots.size

    cdef int jump(self, bint mirrors, bint rotates, const double** u, int skip) except -1 nogil:
        """Mirror roots, or rotate two shocks, or both: the autocovariances stay."""
        cdef int c
        self.propose(rotates)
        for c in range(self.count):
            if mirrors:
                self.alive[c] = self.mirror(self.new + c, u[c] + skip)
            if rotates:
                self.rotate_shocks(self.new + c, self.now[c].xi, u[c] + skip + 3)
        self.find_ratios(self.new)
        for c in range(self.count):
            if self.alive[c]:
                # The base, the rest of the prior and the Jacobian cancel.
                self.decide(
                    c,
                    self.beta * (self.new[c].ratio - self.now[c].ratio)
                    + self.new[c].mirror_odds - self.now[c].mirror_odds
                    + self.odds[self.new[c].regime] - self.odds[self.now[c].regime],
                    u[c][skip + 6],
                )
        return 0

    cdef int metropolis_steps(self, const double* normals, const double** u) except -1 nogil:
        """Make the moves that need only the ratio, and then complete the states."""
        cdef int c, j
        for c in range(self.count):
            self.shape_priors.set_shapes(c, self.now[c].x + self.at_shapes)
        for j in range(0 if self.q else JUMPS - ROTATIONS, JUMPS):
            self.jump(self.q and j < MIRRORS, j >= JUMPS - ROTATIONS, u, UNIFORMS * (j + 1))
        if self.q:
            self.update_xi(normals, u)
        if self.walks:
            self.walk(normals + self.length + SLOTS * STRIDE, u, UNIFORMS * (1 + JUMPS))
        for c in range(self.count):
            self.alive[c] = True
        self.batch.same_paths = not self.walks  # a walk changes xi after evaluating it
        return self.evaluate(self.now)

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
        if (x.shape[1], xi.shape[0], xi.shape[1]) != (self.size, count, length) or sweeps and (
            metric is None or not 0 < metric.shape[1] <= metric.shape[0] == self.size
        ):
            raise ValueError("The points do not have the model's sizes.")
        cdef Int total = <Int> count * each, batches = (count + SLOTS - 1) // SLOTS, row
        cdef double[:, ::1] normals = None, fresh = None, u = None
        if sweeps:
            k = metric.shape[1]
            normals = rng.standard_normal((total, k))
            # A twin has no xi, and makes only the Hamiltonian steps.
            noise = (1 + self.walks) * (length + SLOTS * STRIDE) if length else 0
            choices = UNIFORMS * JUMPS + 2 * self.walks if length else 0
            fresh = rng.standard_normal((batches * each, noise))
            u = rng.random((total, UNIFORMS + choices))
        found = [np.empty((total, width)) for width in (self.size, length, self.size, 3)]
        cdef double[:, ::1] points = found[0], paths = found[1], gradients = found[2]
        cdef double[:, ::1] scalars = found[3]
        cdef const double* own_normals[SLOTS]
        cdef const double* own_u[SLOTS]
        cdef State* s
        cdef double accepted = 0
        with nogil:
            for i in range(batches):
                poll_interrupt(&self.polled)
                self.load(x, xi, i * SLOTS)
                self.evaluate(self.now)
                for t in range(each):
                    if sweeps:
                        for c in range(self.count):
                            row = <Int> (i * SLOTS + c) * each + t
                            own_normals[c], own_u[c] = &normals[row, 0], &u[row, 0]
                        if length:
                            self.metropolis_steps(&fresh[i * each + t, 0], own_u)
                        accepted += self.hamiltonian_step(metric, step, steps, own_normals, own_u)
                    for c in range(self.count):
                        row, s = <Int> (i * SLOTS + c) * each + t, self.now + c
                        memcpy(&points[row, 0], s.x, self.size * sizeof(double))
                        memcpy(&gradients[row, 0], s.gradient, self.size * sizeof(double))
                        if length:
                            memcpy(&paths[row, 0], s.xi, length * sizeof(double))
                        scalars[row, 0], scalars[row, 1] = s.old, s.new
                        scalars[row, 2] = s.regime
        olds, news, regimes = found[3].T
        return *found[:3], olds, news, regimes.astype(int), accepted / total
