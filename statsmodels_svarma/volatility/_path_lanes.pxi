# The log density of a path of shocks and its gradient, with one path in each lane.

include "../distributions/_forms.pxi"
include "../distributions/_pieces.pxi"
include "_recursion.pxi"


@cython.final
cdef class PathLanes:
    """Densities without a form are evaluated lane by lane."""

    cdef PathKernel densities
    cdef int n, q
    cdef Int rows, chunk
    cdef const double* given[LANES]  # the caller points these at each lane's shapes,
    cdef double* slopes[LANES]  # and these at the room for their derivatives
    cdef Real lost  # what rounding took from the value; it matters in single precision
    cdef Scaling scaling
    cdef list buffers
    cdef bint has_forms, with_slopes
    cdef Form[MAX_N] forms
    cdef double[:, :, ::1] prepared
    cdef double[:, ::1] single
    cdef Real* shapes
    cdef Real* d_shapes
    cdef Real* constants
    cdef Real* sums
    cdef Real* zeros
    cdef Real* tops
    cdef Real* factors
    cdef Real* weights
    cdef Real* kept

    def __init__(self, PathKernel densities not None, Int rows, int q):
        cdef int n = densities.n, j
        cdef list held = []
        self.densities, self.buffers, self.n, self.q, self.rows = densities, held, n, q, rows
        self.has_forms = True
        for j in range(n):
            self.forms[j] = (<Density> densities.densities[j]).form
            self.has_forms &= self.forms[j] != OTHER
        # So few rows at a time keep the densities' work in the processor's first cache.
        self.chunk = max(32 // n, 8)
        cdef Int dates = 2 * self.chunk  # outliers have each row twice
        cdef Int room = (rows + q + 1) * n
        self.shapes = allocate(held, densities.k_shapes)
        self.d_shapes = allocate(held, densities.k_shapes)
        self.constants, self.sums = allocate(held, n * CONSTANTS), allocate(held, n * SUMS)
        self.zeros, self.kept = allocate(held, n), allocate(held, KEPT * n * dates)
        self.tops, self.factors = allocate(held, dates), allocate(held, dates)
        self.weights = allocate(held, dates)
        self.prepared, self.single = np.zeros((LANES, n, GIVEN)), np.zeros((2, room))
        if densities.layout != NULL:
            self.scaling = Scaling(
                x=allocate(held, room), h=allocate(held, room),
                rho=allocate(held, room), inverse=allocate(held, room), chance=NULL,
                spare=allocate(held, 2 * dates * n),
            )

    cdef inline void accrue(self, Real* value, Real term) noexcept nogil:
        cdef Real total = value[0] + term
        self.lost += term - (total - value[0])
        value[0] = total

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
        cdef Real total, product = every(1)
        cdef Int t, part
        while rows:
            part, total = min(rows, self.chunk), every(0)
            self.weigh(x, part)
            for t in range(part):
                self.weights[t] = every(weight)
                total += self.tops[t]
                add_log(&total, &product, self.factors[t])
            self.pull(x, part, d_x)
            self.accrue(value, weight * total)
            x, d_x, rows = x + part * self.n, d_x + part * self.n, rows - part
        value[0] += weight * lanes_log(product)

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
        self.accrue(value, total + lanes_log(product))

    cdef void in_lanes(
        self, const Real* eta, Real* psi, ScalePenalty* tie, int count, Real* value
    ) noexcept nogil:
        cdef const Layout* s = self.densities.layout
        cdef int n = self.n, q = self.q, k = self.densities.k_shapes, lane, j, first
        cdef Int rows = self.rows + q, i, start
        cdef Real[MAX_N] squares, d_squares, found
        cdef Real penalty
        cdef double[SUMS] sums
        for lane in range(LANES):
            put(self.shapes, lane, self.given[lane], k)
            for j in range(n):
                if lane < count and not (<Density> self.densities.densities[j]).prepare(
                    self.given[lane] + self.densities.offsets[j],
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
        if q and tie != NULL and not tie.is_exact:
            self.independent(self.zeros, 1, -q, psi, value)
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
            memset(d_squares, 0, n * sizeof(Real))
            if tie != NULL and s.k_levels:
                value[0] += penalize_scales(
                    n, rows, q, tie, squares, found, &penalty, d_squares
                )
            if not self.with_slopes:
                return
            unstandardize(
                s, rows, q, self.shapes, &self.scaling, d_squares, psi, self.d_shapes
            )
        if not self.with_slopes:
            return
        for j in range(n):
            if self.forms[j] in (SQUARE, POWER):
                total_pieces(self.constants + j * CONSTANTS, self.sums + j * SUMS)
        for lane in range(count):
            take(self.slopes[lane], self.d_shapes, lane, k)
            for j in range(n):
                first = self.densities.offsets[j]
                take(sums, self.sums + j * SUMS, lane, SUMS)
                (<Density> self.densities.densities[j]).finish(
                    self.given[lane] + first, &self.prepared[lane, j, 0], sums,
                    self.slopes[lane] + first,
                )

    cdef int add(
        self, const Real* eta, Real* psi, ScalePenalty* tie, int count, Real* value
    ) except -1 nogil:
        """
        Add the log density of `eta` to `value`, and set `psi`, unless NULL, to its slope.

        The smoothed likelihood gets its terms for the ends too.
        """
        self.with_slopes, self.lost = psi != NULL, every(0)
        if self.has_forms:
            self.in_lanes(eta, psi if psi != NULL else <Real*> eta, tie, count, value)
            return 0
        cdef Int length = (self.rows + self.q) * self.n
        cdef double* path = &self.single[0, 0]
        cdef double* slope = &self.single[1, 0]
        cdef Number* total
        cdef int lane
        for lane in range(count):
            total = <Number*> value + lane
            memset(self.slopes[lane], 0, self.densities.k_shapes * sizeof(double))
            if total[0] != total[0]:
                continue
            if self.q and tie != NULL and not tie.is_exact:
                memset(path, 0, self.n * sizeof(double))
                total[0] += self.densities.independent(
                    path, 1, self.given[lane], -self.q, NULL, NULL, slope, self.slopes[lane]
                )
            take(path, eta, lane, length)
            total[0] += self.densities.path(
                path, self.rows + self.q, self.q, self.given[lane], tie, NULL, slope,
                self.slopes[lane],
            )
            if psi != NULL:
                put(psi, lane, slope, length)
        return 0
