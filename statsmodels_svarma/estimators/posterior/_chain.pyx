# cython: cdivision=True, wraparound=False
"""
The tempered posterior and the Markov moves that keep it.

A point holds the coefficients, the B_j, and standard normal coordinates of the shapes. It
comes with a path xi, which is standard normal a priori and places the shocks in the null
space of K: eta = xi + K' Omega^-1 (w - K xi).

A row of `ranges` has a shape's limits, its logit's mean and spread, those for shocks that
share a scale, and the coordinate that the latter spread multiplies. If `shares`, the last
row is the way from the first logit to the second.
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
    EACH = 8  # uniform numbers for one move


cdef struct State:
    double* x
    double* xi
    double* gradient
    double value  # the tempered log density, that of xi aside
    double old, new  # the log densities that alpha and beta multiply
    double delay  # the log odds of its mirrored roots
    int regime


cdef inline void times(
    const double[:, ::1] a, bint turn, double factor, const double* x, double keep,
    double* out,
) noexcept nogil:
    """Set `out` to `factor` times a x, or a' x, plus `keep` times itself."""
    cdef int rows = a.shape[0], columns = a.shape[1], one = 1
    cdef char mode = b"N" if turn else b"T"
    dgemv(
        &mode, &columns, &rows, &factor, <double*> &a[0, 0], &columns, <double*> x, &one,
        &keep, out, &one,
    )


@cython.final
cdef class Chain:
    """
    Work space for one thread, which moves up to WIDTH chains in step.

    The density is the prior, times the base to the power alpha, times the likelihood to
    the power beta. The base is a power of the Gaussian factor of some data. After
    `from_reference` it is instead a normal reference to the power alpha, times the
    prior of a triangular twin and the base to the power beta.
    """

    cdef Batch batch, base
    cdef PathKernel densities
    cdef MovingAverage roots
    cdef int n, q, m, rows, at_ma, at_shapes, k_free, k_shapes
    cdef readonly int size, length
    cdef const double[:, ::1] ranges, mixing, precision
    cdef const double[::1] tightness, centre, odds
    cdef double alpha, beta, by_pair, power
    cdef public double tilt  # the log density gains this times the way to a shared scale
    cdef bint twin, shares
    cdef double[::1] gap, pull
    cdef double[:, ::1] momenta, slopes, pulls
    cdef double[:, :, ::1] shapes, points, paths
    cdef State[WIDTH] now, new
    cdef bint[WIDTH] alive  # whether a chain's proposal is still to be evaluated
    cdef int count  # of the chains in use

    def __init__(
        self, y, regressors, base, tightness, MovingAverage roots not None,
        PathKernel densities not None, ranges, mixing, bint shares,
    ):
        self.densities, self.tightness, self.shares = densities, tightness, shares
        self.roots, self.ranges, self.mixing = roots, ranges, mixing
        self.n, self.q, self.rows, self.m = roots.n, roots.q, len(y), len(tightness)
        self.k_free, self.k_shapes = len(ranges), densities.k_shapes
        if (y.shape[1], densities.n, regressors.shape, mixing.shape, ranges.shape[1]) != (
            self.n, self.n, (self.rows, self.m), (self.k_shapes, self.k_free), 7
        ) or not np.isin(ranges[:, 6], range(self.k_free)).all():
            raise ValueError("The arrays do not have one model's sizes.")
        self.at_ma = self.n * self.m
        self.at_shapes = self.at_ma + (self.q + 1) * self.n * self.n
        self.size = self.at_shapes + self.k_free
        self.length = (self.rows + self.q) * self.n
        self.batch = new_batch(y, regressors, self.q, densities, 1e-9)
        if (base.y.shape, base.x.shape) != (y.shape, regressors.shape):
            raise ValueError("The base does not have the data's sizes.")
        self.base, self.power = new_batch(base.y, base.x, self.q, densities, 1e-9), base.power
        self.pulls = np.zeros((WIDTH, self.at_shapes))
        self.gap, self.pull = np.zeros((2, self.size))
        self.momenta = np.zeros((WIDTH, self.size))
        self.shapes = np.zeros((WIDTH, 7, self.k_shapes + self.k_free + 1))
        self.slopes = np.zeros((WIDTH, self.k_shapes**2 + 1))
        self.points = np.zeros((WIDTH, 4, self.size))
        self.paths = np.zeros((WIDTH, 2, self.length))
        cdef int c
        for c in range(WIDTH):
            self.now[c].x, self.now[c].gradient = &self.points[c, 0, 0], &self.points[c, 1, 0]
            self.new[c].x, self.new[c].gradient = &self.points[c, 2, 0], &self.points[c, 3, 0]
            self.now[c].xi, self.new[c].xi = &self.paths[c, 0, 0], &self.paths[c, 1, 0]
        self.from_gaussian(0.0, 1.0, np.zeros(roots.size + 1), 0.0)

    def from_gaussian(self, double alpha, double beta, odds, double by_pair):
        """Set the powers, each regime's log weight and that of a complex pair."""
        if len(odds) != self.roots.size + 1:
            raise ValueError("Expected a weight for each regime.")
        self.twin, self.alpha, self.beta = False, alpha, beta
        self.odds, self.by_pair = odds, by_pair

    def from_reference(self, double alpha, double beta, centre, precision):
        """Set the powers and the normal reference."""
        if len(centre) != self.size or precision.shape != (self.size, self.size):
            raise ValueError("The reference does not have the model's size.")
        self.twin, self.alpha, self.beta = True, alpha, beta
        self.centre, self.precision = centre, precision

    # The density

    cdef double sharing(self, const double* z) noexcept nogil:
        """Return how far the logits are on their way to those of a shared scale."""
        if not self.shares:
            return 0
        return 1 / (1 + exp(-self.logit(z, self.k_free - 1, False)))

    cdef double logit(self, const double* z, int j, bint shared) noexcept nogil:
        if shared:
            return self.ranges[j, 4] + self.ranges[j, 5] * z[<int> self.ranges[j, 6]]
        return self.ranges[j, 2] + self.ranges[j, 3] * z[j]

    cdef void chart(self, int c, const double* z) noexcept nogil:
        """Set a chain's shapes, in row 1 of `shapes`, and the slopes of the maps."""
        cdef int j
        cdef double share, width, way = self.sharing(z)
        for j in range(self.k_free):
            width = self.ranges[j, 1] - self.ranges[j, 0]
            share = (1 - way) * self.logit(z, j, False) + way * self.logit(z, j, True)
            share = 1 / (1 + exp(-share))
            self.shapes[c, 5, j] = self.ranges[j, 0] + width * share
            self.shapes[c, 3, j] = width * share * (1 - share)
        memset(&self.shapes[c, 0, 0], 0, self.k_shapes * sizeof(double))
        if self.k_free:
            times(self.mixing, False, 1, &self.shapes[c, 5, 0], 0, &self.shapes[c, 0, 0])
        self.densities.chart(
            &self.shapes[c, 0, 0], &self.shapes[c, 1, 0], &self.slopes[c, 0],
            &self.shapes[c, 4, 0],
        )

    cdef double of_shapes(self, int c, State* s) noexcept nogil:
        """Return the shapes' log prior, and set the gradient in their coordinates."""
        cdef int k = self.k_shapes, last = self.k_free - 1, i, j
        cdef const double* z = s.x + self.at_shapes
        cdef double* d_z = s.gradient + self.at_shapes
        cdef double* bounded = &self.shapes[c, 5, 0]
        cdef const double* slopes = &self.slopes[c, 0]
        cdef double* d_values = &self.shapes[c, 6, 0]
        cdef double slope, way = self.sharing(z)
        cdef double total = self.tilt * way, d_way = self.tilt
        if not self.k_free:
            return 0
        memset(bounded, 0, k * sizeof(double))
        for i in range(k):
            slope = self.shapes[c, 2, i]
            for j in range(k):
                bounded[j] += slope * slopes[i * k + j]
        times(self.mixing, True, self.beta, bounded, 0, d_values)
        for j in range(self.k_free):
            d_z[j] = -z[j]
            total -= z[j] * z[j] / 2
        for j in range(self.k_free):
            slope = d_values[j] * self.shapes[c, 3, j]
            d_z[j] += slope * (1 - way) * self.ranges[j, 3]
            d_z[<int> self.ranges[j, 6]] += slope * way * self.ranges[j, 5]
            d_way += slope * (self.logit(z, j, True) - self.logit(z, j, False))
        d_z[last] += d_way * way * (1 - way) * self.ranges[last, 3]
        return total

    cdef double towards_twin(self, State* s, double total) noexcept nogil:
        """Mix the Gaussian posterior of a triangular B_0 with the reference."""
        cdef int n = self.n, i, at
        cdef bint allowed = s.regime == 0
        cdef double reference = 0
        for i in range(n):
            at = self.at_ma + i * (n + 1)
            allowed = allowed and s.x[at] > 0
            total += (n - 1 - i) * log(s.x[at] * s.x[at]) / 2
            s.gradient[at] += (n - 1 - i) / s.x[at]
        for i in range(self.size):
            self.gap[i] = s.x[i] - self.centre[i]
        times(self.precision, False, -1, &self.gap[0], 0, &self.pull[0])
        for i in range(self.size):
            reference += self.gap[i] * self.pull[i] / 2
            s.gradient[i] = self.beta * s.gradient[i] + self.alpha * self.pull[i]
        if not allowed:
            return -INFINITY
        s.old, s.new = reference, total
        return self.alpha * reference + self.beta * total

    cdef bint add_prior(self, int c, State* s, double total) noexcept nogil:
        """Complete a state; return whether it has a gradient to go on with."""
        cdef int m = self.m, i
        cdef double size
        self.roots.inside = s.regime
        total += self.roots.log_prior(s.x + self.at_ma, s.gradient + self.at_ma)
        if not isfinite(total):
            return False
        s.regime, s.delay = self.roots.inside, 0
        for i in range(self.roots.size):
            size = self.roots.real[i] ** 2 + self.roots.imag[i] ** 2
            if size > 1:
                s.delay -= log(size) / 2
        if self.twin:
            memset(s.gradient + self.at_shapes, 0, self.k_free * sizeof(double))
        else:
            total += self.of_shapes(c, s)
        for i in range(self.at_ma):
            total -= self.tightness[i % m] * s.x[i] * s.x[i] / 2
            s.gradient[i] -= self.tightness[i % m] * s.x[i]
        size = total
        for i in range(self.size):
            size += s.gradient[i]
        if not isfinite(size):
            return False
        if self.twin:
            s.value = self.towards_twin(s, total)
        else:
            s.value = total + self.odds[s.regime] + self.by_pair * self.roots.pairs
        return True

    cdef int evaluate(self, State* states, double* shocks=NULL) except -1 nogil:
        """Fill in the states that are alive. One that fails is no longer so."""
        cdef int used = 0, c, i
        cdef double own = 0 if self.twin else self.beta, old, new
        cdef double other = 1 if self.twin else self.alpha
        cdef Slot* bases = self.base.slots
        cdef State* s
        cdef Slot* slots = self.batch.slots
        for c in range(self.count):
            s = states + c
            s.value, s.old, s.new = -INFINITY, 0, -INFINITY
            if self.alive[c]:
                if not self.twin:
                    self.chart(c, s.x + self.at_shapes)
                slots[used] = Slot(
                    s.x, &self.shapes[c, 1, 0], s.xi, s.gradient, &self.shapes[c, 2, 0],
                    NULL, 0, 0,
                )
                if shocks != NULL:
                    slots[used].eta = shocks + c * self.length
                bases[used] = Slot(s.x, NULL, NULL, &self.pulls[c, 0], NULL, NULL, 0, 0)
                used += 1
        if other:
            self.base.run(used, GAUSSIAN_FACTOR, 0)
        if not self.twin:
            self.batch.run(used, TEMPERED, 1)
        for c in range(self.count):
            if self.alive[c]:
                s, old = states + c, self.power * bases.value if other else 0
                new = 0 if self.twin else slots.value
                for i in range(self.at_shapes):
                    s.gradient[i] = (
                        (own * s.gradient[i] if own else 0)
                        + (other * self.power * self.pulls[c, i] if other else 0)
                    )
                self.alive[c] = self.add_prior(c, s, other * old + own * new)
                if self.alive[c] and not self.twin:
                    s.old, s.new = old, new
                slots, bases = slots + 1, bases + 1
        return 0

    # The moves. Each chain has its own row of normal and of uniform numbers.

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
                        times(metric, False, step, p, 1, self.new[c].x)
            if taken < steps:
                self.evaluate(self.new)
        for c in range(self.count):
            for i in range(k):
                energies[c] -= self.momenta[c, i] * self.momenta[c, i] / 2
            accepted += self.decide(
                c, self.new[c].value - self.now[c].value + energies[c], u[c][2]
            )
        return accepted

    cdef int refresh(self, const double** normals, int skip, const double** u) except -1 nogil:
        """Take a Crank-Nicolson step in xi, which keeps its prior."""
        cdef double fresh, kept
        cdef int c, i
        self.propose(False)
        for c in range(self.count):
            fresh = min(1.0, 0.2 + 1.3 * u[c][3])
            kept = sqrt(1 - fresh * fresh)
            for i in range(self.length):
                self.new[c].xi[i] = kept * self.now[c].xi[i] + fresh * normals[c][skip + i]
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

    cdef int load(
        self, const double[:, ::1] x, const double[:, ::1] xi, Int first, double* shocks
    ) except -1 nogil:
        """Start a chain at each of the next points."""
        cdef int c
        self.count = min(<Int> WIDTH, x.shape[0] - first)
        for c in range(self.count):
            memcpy(self.now[c].x, &x[first + c, 0], self.size * sizeof(double))
            if not self.twin:
                memcpy(self.now[c].xi, &xi[first + c, 0], self.length * sizeof(double))
            self.now[c].regime, self.alive[c] = 0, True
        return self.evaluate(self.now, shocks)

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
        cdef Int total = <Int> count * each, row
        cdef double[:, ::1] normals = None, u = None
        if sweeps:
            k = metric.shape[1]
            normals = rng.standard_normal((total, k + length))
            u = rng.random((total, EACH * (JUMPS + 1)))
        found = [np.empty((total, width)) for width in (self.size, length, self.size, 3)]
        cdef double[:, ::1] points = found[0], paths = found[1], gradients = found[2]
        cdef double[:, ::1] figures = found[3]
        cdef const double* own_normals[WIDTH]
        cdef const double* own_u[WIDTH]
        cdef State* s
        cdef double accepted = 0
        with nogil:
            for i in range((count + WIDTH - 1) // WIDTH):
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
                                self.refresh(own_normals, k, own_u)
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

    def ways(self, const double[:, ::1] x):
        """Return how far each point is on its way to a shared scale."""
        if x.shape[1] != self.size:
            raise ValueError("The points do not have the model's sizes.")
        cdef Int i
        return np.array([self.sharing(&x[i, 0] + self.at_shapes) for i in range(len(x))])

    def unpack(self, const double[:, ::1] x, const double[:, ::1] xi):
        """Return each point's shapes, its N + q shocks, and their RMS scales."""
        cdef int count = x.shape[0], i, c
        if self.twin or (x.shape[1], xi.shape[0], xi.shape[1]) != (
            self.size, count, self.length
        ):
            raise ValueError("The points do not have the model's sizes.")
        shapes, shocks = np.empty((count, self.k_shapes)), np.empty((count, self.length))
        charted = np.asarray(self.shapes)[:, 1, : self.k_shapes]
        cdef double[:, ::1] paths = shocks
        for i in range(0, count, WIDTH):
            self.load(x, xi, i, &paths[i, 0])
            shapes[i : i + WIDTH] = charted[: self.count]
        cdef double[:, ::1] logs = np.zeros((count, self.n))
        cdef double[:, ::1] own = np.pad(shapes, [(0, 0), (0, 1)])
        for i in range(count):
            self.densities.log_sizes(
                &paths[i, 0], self.rows + self.q, self.q, &own[i, 0], &logs[i, 0]
            )
        return shapes, shocks.reshape(count, -1, self.n), np.exp(logs)
