# From standard normal coordinates z to the shapes, and back for the gradient.

cdef struct ShapePrior:  # a row of `ranges`
    double low, high
    double mean, spread  # of the logit
    double shared_mean, shared_spread  # for shocks that share a scale
    double source  # the coordinate that `shared_spread` multiplies


cdef struct ChainShapes:  # of one chain
    double shared
    double* rates  # of each number, in its logit
    double* gaps  # between its two logits
    double* shapes
    double* d_shapes
    double* slopes


@cython.final
cdef class ShapePriors:
    """
    Each z gives a number in a range, and `mixing` combines those.

    If `shares`, the last number is the weight of a shared scale: each logit is a weighted
    mean of its ordinary value and its value under that scale.
    """

    cdef PathKernel densities
    cdef int size, count, links, entries
    cdef bint shares
    cdef object arrays  # keeps the pointers below valid
    cdef const ShapePrior* rows
    cdef const Int* places  # the row and the column of each link, an entry of `mixing`
    cdef const Int* pattern  # the same, of each entry of `slopes` that is not 0
    cdef const double* weights
    cdef double* numbers
    cdef double* bounded
    cdef ChainShapes[SLOTS] chains

    def __init__(self, PathKernel densities not None, ranges, mixing, bint shares):
        self.densities, self.shares = densities, shares
        self.size, self.count = len(ranges), densities.k_shapes
        if (mixing.shape, ranges.shape[1]) != ((self.count, self.size), 7) or not (
            ((0 <= ranges[:, 6]) & (ranges[:, 6] < self.size)).all() and self.size >= shares
        ):
            raise ValueError("The prior does not have the densities' sizes.")
        self.links = np.count_nonzero(mixing)
        # A spare entry gives each array an address, even if there are no shapes.
        cdef const double[::1] rows = np.append(ranges, 0.0)
        cdef const double[::1] weights = np.append(mixing[mixing != 0], 0.0)
        cdef const Int[::1] places = np.append(np.argwhere(mixing), 0).astype(np.intp)
        cdef double[:, :, ::1] work = np.zeros(
            (SLOTS, 6 + self.count, self.size + self.count + 1)
        )
        self.rows, self.weights, self.places = <ShapePrior*> &rows[0], &weights[0], &places[0]
        self.numbers, self.bounded = &work[0, 0, 0], &work[1, 0, 0]
        cdef int c
        for c in range(SLOTS):
            self.chains[c] = ChainShapes(
                0, &work[c, 1, 0], &work[c, 2, 0], &work[c, 3, 0], &work[c, 4, 0],
                &work[c, 5, 0],
            )
        cdef const double[::1] anywhere = np.sin(1.0 + np.arange(self.size + 1))
        self.set_shapes(0, &anywhere[0])
        slopes = np.ravel(work[0, 5:])[: self.count * self.count].reshape(self.count, self.count)
        cdef const Int[::1] pattern = np.append(np.argwhere(slopes), 0).astype(np.intp)
        self.pattern, self.entries = &pattern[0], len(pattern) // 2
        self.arrays = rows, weights, places, work, pattern

    cdef double sharing(self, const double* z) noexcept nogil:
        """Return the weight of a shared scale."""
        cdef int last = self.size - 1
        if not self.shares:
            return 0
        return 1 / (1 + exp(-self.rows[last].mean - self.rows[last].spread * z[last]))

    cdef void set_shapes(self, int c, const double* z) noexcept nogil:
        """Set a chain's `shapes`, and the slopes of the maps."""
        cdef int j
        cdef const ShapePrior* b
        cdef ChainShapes* chain = self.chains + c
        cdef double own, share
        chain.shared = self.sharing(z)
        for j in range(self.size):
            b = self.rows + j
            own = b.mean + b.spread * z[j]
            chain.gaps[j] = b.shared_mean + b.shared_spread * z[<int> b.source] - own
            share = 1 / (1 + exp(-own - chain.shared * chain.gaps[j]))
            self.numbers[j] = b.low + (b.high - b.low) * share
            chain.rates[j] = (b.high - b.low) * share * (1 - share)
        memset(self.bounded, 0, self.count * sizeof(double))
        for j in range(self.links):
            self.bounded[self.places[2 * j]] += (
                self.weights[j] * self.numbers[self.places[2 * j + 1]]
            )
        self.densities.to_shapes(self.bounded, chain.shapes, chain.slopes, self.numbers)

    cdef double log_prior(
        self, int c, const double* z, double beta, double tilt, double* d_z
    ) noexcept nogil:
        """Return the tilted log prior; set `d_z` to its gradient plus `beta` `d_shapes`."""
        cdef int k = self.count, last = self.size - 1, e, i, j
        cdef double* d_bounded = self.bounded
        cdef double* d_numbers = self.numbers
        cdef const ChainShapes* chain = self.chains + c
        cdef double slope, shared = chain.shared, total = tilt * shared, d_shared = tilt
        if not self.size:
            return 0
        memset(d_bounded, 0, k * sizeof(double))
        for e in range(self.entries):
            i, j = self.pattern[2 * e], self.pattern[2 * e + 1]
            d_bounded[j] += beta * chain.d_shapes[i] * chain.slopes[i * k + j]
        for j in range(self.size):
            d_z[j], d_numbers[j] = -z[j], 0
            total -= z[j] * z[j] / 2
        for j in range(self.links):
            d_numbers[self.places[2 * j + 1]] += (
                self.weights[j] * d_bounded[self.places[2 * j]]
            )
        for j in range(self.size):
            slope = d_numbers[j] * chain.rates[j]
            d_z[j] += slope * (1 - shared) * self.rows[j].spread
            d_z[<int> self.rows[j].source] += slope * shared * self.rows[j].shared_spread
            d_shared += slope * chain.gaps[j]
        d_z[last] += d_shared * shared * (1 - shared) * self.rows[last].spread
        return total
