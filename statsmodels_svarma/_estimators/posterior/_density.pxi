# The tempered density at up to SLOTS points, with its gradient.

cdef struct State:
    double* x
    double* xi
    double* gradient
    double value  # the tempered log density, that of xi aside
    double old, new  # the log densities that alpha and beta multiply
    double ratio  # log G / Phi, the part of `new` that mirroring, rotations and xi change
    double mirror_odds  # the log odds of its mirrored roots
    int regime


cdef class Density:
    """
    The density is the prior, times the base to the power alpha, times the likelihood to
    the power beta. The base is a power of the Gaussian factor of some data. After
    `from_reference` it is instead a normal reference to the power alpha, times the
    prior of a triangular twin and the base to the power beta.

    Except for a twin, the gradient is in the first q + 1 impulse responses, not in the B_j.
    Cancelling AR and MA factors leave those unchanged, so their ridge is parallel to the axes.
    """

    cdef Batch batch, base
    cdef list samples
    cdef dict batches  # both, in each precision that was used
    cdef readonly bint single
    cdef PathKernel densities
    cdef MovingAverage roots
    cdef int n, p, q, m, rows, at_ma, at_shapes
    cdef readonly int size, length
    cdef const double[:, ::1] precision
    cdef const double[::1] tightness, centre, odds
    cdef double alpha, beta, by_pair, power
    cdef public double tilt  # the log density gains this times a shared scale's weight
    cdef bint twin
    cdef ShapePriors shape_priors
    cdef double[::1] gap, reference_gradient
    cdef double[:, ::1] base_gradients, states
    cdef State[SLOTS] now
    cdef bint[SLOTS] alive  # whether a chain's proposal is still to be evaluated
    cdef int count  # of the chains in use

    def __init__(
        self, y, regressors, int p, base, tightness, MovingAverage roots not None,
        PathKernel densities not None, ranges, mixing, bint shares, bint single,
    ):
        self.densities, self.tightness, self.roots = densities, tightness, roots
        self.n, self.q, self.rows, self.m = roots.n, roots.q, len(y), len(tightness)
        if (y.shape[1], densities.n, regressors.shape) != (
            self.n, self.n, (self.rows, self.m)
        ) or not 0 <= p * self.n <= self.m:
            raise ValueError("The arrays do not have one model's sizes.")
        self.p, self.shape_priors = p, ShapePriors(densities, ranges, mixing, shares)
        self.at_ma = self.n * self.m
        self.at_shapes = self.at_ma + (self.q + 1) * self.n * self.n
        self.size = self.at_shapes + self.shape_priors.size
        self.length = (self.rows + self.q) * self.n
        if (base.y.shape, base.x.shape) != (y.shape, regressors.shape):
            raise ValueError("The base does not have the data's sizes.")
        self.samples, self.power = [(y, regressors), (base.y, base.x)], base.power
        self.batches = {}
        self.use(single)
        self.base_gradients = np.zeros((SLOTS, self.at_shapes))
        self.gap, self.reference_gradient = np.zeros((2, self.size))
        self.states = self.make_room(self.now)
        self.from_gaussian(0.0, 1.0, np.zeros(roots.size + 1), 0.0)

    cdef make_room(self, State* states):
        """Give each state its arrays, and return what holds them."""
        cdef double[:, ::1] room = np.zeros((SLOTS, 2 * self.size + self.length))
        cdef int c
        for c in range(SLOTS):
            states[c].x, states[c].gradient = &room[c, 0], &room[c, self.size]
            states[c].xi = &room[c, 2 * self.size]
        return room

    def use(self, bint single):
        """Evaluate the likelihood in single precision from now on, or in double."""
        if single not in self.batches:
            options = self.q, self.densities, 2e-6 if single else 1e-9, single
            self.batches[single] = [new_batch(*each, *options) for each in self.samples]
        self.single, (self.batch, self.base) = single, self.batches[single]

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

    @cython.final
    cdef void convert(self, double* x, bint to_responses) noexcept nogil:
        """Turn a point's B_j into its impulse responses, or those back."""
        cdef int n = self.n, nn = n * n, step, j, i, a, b, c
        cdef const double* ar = x + self.m - n * self.p
        cdef double* ma = x + self.at_ma
        cdef double entry
        for step in range(self.q):
            j = step + 1 if to_responses else self.q - step
            for i in range(min(j, self.p)):
                for a in range(n):
                    for c in range(n):
                        entry = ar[a * self.m + i * n + c] * (1 if to_responses else -1)
                        for b in range(n):
                            ma[j * nn + a * n + b] += entry * ma[(j - i - 1) * nn + c * n + b]

    @cython.final
    cdef void in_responses(self, State* s) noexcept nogil:
        """Turn a gradient in the coefficients and the B_j into one in the responses."""
        cdef int n = self.n, nn = n * n, first = self.m - n * self.p, j, i, a, b, c, at, to
        cdef double* x = &self.gap[0]
        cdef double* slopes = s.gradient
        memcpy(x, s.x, self.at_shapes * sizeof(double))
        self.convert(x, True)
        for j in range(1, self.q + 1):
            for i in range(min(j, self.p)):
                for a in range(n):
                    at = self.at_ma + j * nn + a * n
                    for c in range(n):
                        to = self.at_ma + (j - i - 1) * nn + c * n
                        for b in range(n):
                            slopes[a * self.m + first + i * n + c] -= slopes[at + b] * x[to + b]
                            slopes[to + b] -= slopes[at + b] * x[a * self.m + first + i * n + c]

    @cython.final
    cdef double mix_with_reference(self, State* s, double total) noexcept nogil:
        """Mix the Gaussian posterior of a triangular B_0 with the reference."""
        cdef int n = self.n, one = 1, i, at
        cdef char plain = b"N"
        cdef bint allowed = s.regime == 0
        cdef double reference = 0, zero = 0, minus = -1
        for i in range(n):
            at = self.at_ma + i * (n + 1)
            allowed = allowed and s.x[at] > 0
            total += (n - 1 - i) * log(s.x[at] * s.x[at]) / 2
            s.gradient[at] += (n - 1 - i) / s.x[at]
        for i in range(self.size):
            self.gap[i] = s.x[i] - self.centre[i]
        dgemv(
            &plain, &self.size, &self.size, &minus, <double*> &self.precision[0, 0],
            &self.size, &self.gap[0], &one, &zero, &self.reference_gradient[0], &one,
        )
        for i in range(self.size):
            reference += self.gap[i] * self.reference_gradient[i] / 2
            s.gradient[i] = self.beta * s.gradient[i] + self.alpha * self.reference_gradient[i]
        if not allowed:
            return -INFINITY
        s.old, s.new = reference, total
        return self.alpha * reference + self.beta * total

    @cython.final
    cdef bint add_prior(self, int c, State* s, double total) noexcept nogil:
        """Complete a state; return whether it has a gradient to go on with."""
        cdef int m = self.m, a, i
        cdef double size
        self.roots.inside = s.regime
        total += self.roots.log_prior(s.x + self.at_ma, s.gradient + self.at_ma)
        if not isfinite(total):
            return False
        size = 1
        for i in range(self.roots.size):
            size *= max(self.roots.real[i] ** 2 + self.roots.imag[i] ** 2, 1.0)
        s.regime, s.mirror_odds = self.roots.inside, -log(size) / 2 if size > 1 else 0
        if self.twin:
            memset(s.gradient + self.at_shapes, 0, self.shape_priors.size * sizeof(double))
        else:
            total += self.shape_priors.log_prior(
                c, s.x + self.at_shapes, self.beta, self.tilt, s.gradient + self.at_shapes
            )
        for a in range(self.n):
            for i in range(m):
                size = self.tightness[i] * s.x[a * m + i]
                total -= size * s.x[a * m + i] / 2
                s.gradient[a * m + i] -= size
        size = total
        for i in range(self.size):
            size += s.gradient[i]
        if not isfinite(size):
            return False
        if self.twin:
            s.value = self.mix_with_reference(s, total)
        else:
            self.in_responses(s)
            s.value = total + self.odds[s.regime] + self.by_pair * self.roots.pairs
        return True

    cdef int evaluate(self, State* states) except -1 nogil:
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
                    self.shape_priors.set_shapes(c, s.x + self.at_shapes)
                slots[used] = Slot(
                    s.x, self.shape_priors.chains[c].shapes, s.xi, s.gradient,
                    self.shape_priors.chains[c].d_shapes, NULL, 0, 0,
                )
                bases[used] = Slot(s.x, NULL, NULL, &self.base_gradients[c, 0], NULL, NULL, 0, 0)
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
                        + (other * self.power * self.base_gradients[c, i] if other else 0)
                    )
                self.alive[c] = self.add_prior(c, s, other * old + own * new)
                if self.alive[c] and not self.twin:
                    s.old, s.new, s.ratio = old, new, slots.ratio
                slots, bases = slots + 1, bases + 1
        return 0

    cdef int find_ratios(self, State* states, double* shocks=NULL) except -1 nogil:
        """Set only the `ratio` of the states that are alive, whose shapes are set."""
        cdef int used = 0, c
        cdef ChainShapes* chain
        for c in range(self.count):
            if self.alive[c]:
                chain = self.shape_priors.chains + c
                self.batch.slots[used] = Slot(
                    states[c].x, chain.shapes, states[c].xi, NULL, chain.d_shapes, NULL, 0, 0
                )
                if shocks != NULL:
                    self.batch.slots[used].eta = shocks + c * self.length
                used += 1
        self.batch.run(used, RATIO, 1)
        used = 0
        for c in range(self.count):
            states[c].ratio = self.batch.slots[used].ratio if self.alive[c] else NAN
            used += self.alive[c]
        return 0

    cdef void load(
        self, const double[:, ::1] x, const double[:, ::1] xi, Int first
    ) noexcept nogil:
        """Start a chain at each of the next points."""
        cdef int c
        self.count = min(<Int> SLOTS, x.shape[0] - first)
        for c in range(self.count):
            memcpy(self.now[c].x, &x[first + c, 0], self.size * sizeof(double))
            if not self.twin:
                memcpy(self.now[c].xi, &xi[first + c, 0], self.length * sizeof(double))
            self.now[c].regime, self.alive[c] = 0, True
        self.batch.same_paths = False

    def sharing(self, const double[:, ::1] x):
        """Return each point's weight of a shared scale."""
        if x.shape[1] != self.size:
            raise ValueError("The points do not have the model's sizes.")
        cdef Int i
        return np.array(
            [self.shape_priors.sharing(&x[i, 0] + self.at_shapes) for i in range(len(x))]
        )

    def unpack(self, const double[:, ::1] x, const double[:, ::1] xi):
        """Return each point's shapes, its N + q shocks, and their RMS scales."""
        cdef int count = x.shape[0], k = self.shape_priors.count, i, c
        if self.twin or (x.shape[1], xi.shape[0], xi.shape[1]) != (
            self.size, count, self.length
        ):
            raise ValueError("The points do not have the model's sizes.")
        shapes, shocks = np.zeros((count, k + 1)), np.empty((count, self.length))
        cdef double[:, ::1] own = shapes, paths = shocks, logs = np.zeros((count, self.n))
        for i in range(0, count, SLOTS):
            self.load(x, xi, i)
            for c in range(self.count):
                self.shape_priors.set_shapes(c, self.now[c].x + self.at_shapes)
                memcpy(&own[i + c, 0], self.shape_priors.chains[c].shapes, k * sizeof(double))
            self.find_ratios(self.now, &paths[i, 0])
        for i in range(count):
            self.densities.log_sizes(
                &paths[i, 0], self.rows + self.q, self.q, &own[i, 0], &logs[i, 0]
            )
        return shapes[:, :k], shocks.reshape(count, -1, self.n), np.exp(logs)
