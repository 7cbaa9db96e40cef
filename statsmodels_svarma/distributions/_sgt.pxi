# The skewed generalised t and its special cases. The tails' coordinate is 1 / df.

cdef double normal(Column c) noexcept nogil:
    cdef Py_ssize_t i = 0
    cdef double total = 0, term
    while i < c.stop:
        term = -LOG_ROOT_2PI - 0.5 * c.x[i] * c.x[i]
        total += weight_at(c, i) * term
        c.d_x[i] = -weight_at(c, i) * c.x[i]
        if c.logs != NULL:
            c.logs[i] = term
        i += c.step
    return total


cdef bint prepare_pieces(double skew, double p, double q, double* k) noexcept nogil:
    k[SKEW], k[EXPONENT], k[TAIL] = skew, p, q
    return fabs(skew) < 1 and p > 0 and p * q > 2


cdef double two_piece(Column c, bint square, const double* k, double* sums) noexcept nogil:
    """The SGT, with |z| rounded to sqrt(z^2 + c.width^2)."""
    cdef double std = k[STD], mean = k[MEAN], p = k[EXPONENT], weight = 1
    cdef bint thin = isinf(k[TAIL])
    cdef bint careful = k[TAIL] > 1e6 or c.logs != NULL or c.weights != NULL
    cdef double[2] stretch = [k[RIGHT], k[LEFT]]
    cdef double[2] side = [1.0, -1.0]
    cdef double inverse_q = k[INVERSE_Q], lead = 1 + inverse_q / p
    cdef double floor = c.width * c.width
    cdef double u, z, size, log_size = 0, power, slope, base, rate, pull, term
    cdef double product = 1, decay = 0
    cdef double by_mean = 0, by_std = 0, by_skew = 0, by_p = 0, by_q = 0
    cdef Py_ssize_t i = 0
    cdef int left
    while i < c.stop:
        u = c.x[i] * std + mean
        left = u < 0
        z = u * stretch[left]
        size = z * z + floor
        if square:
            power, slope = z * z, 2 * z
        elif size == 0:
            power = slope = 0
        else:
            log_size = 0.5 * log(size)
            power = exp(p * log_size)
            slope = p * power * z / size
        base = 1 + power * inverse_q
        if careful:
            term = power if thin else log1p(power * inverse_q)
            weight = weight_at(c, i)
            decay += weight * term
            if c.logs != NULL:
                c.logs[i] = k[CONSTANT] - k[DECAY_RATE] * term
        else:
            product *= base
            if product > LARGE:
                decay += log(product)
                product = 1
        rate = weight * lead / base
        pull = rate * slope * stretch[left]
        c.d_x[i] = -pull * std
        by_mean -= pull
        by_std -= pull * c.x[i]
        by_skew += pull * z * side[left]
        by_q += rate * power
        by_p -= rate * power * log_size
        i += c.step
    sums[WEIGHT], sums[DECAY] = total_weight(c), decay + log(product)
    sums[BY_MEAN], sums[BY_STD], sums[BY_SKEW] = by_mean, by_std, by_skew
    sums[BY_P], sums[BY_Q] = by_p, by_q
    return sums[WEIGHT] * k[CONSTANT] - k[DECAY_RATE] * sums[DECAY]


cdef class NormalDensity(Density):
    """No shapes."""

    def __init__(self):
        self.k_shapes, self.form = 0, NORMAL

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil:
        return normal(c)


cdef class TwoPieceDensity(Density):
    """The SGT, or a special case of it."""

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil:
        cdef double[CONSTANTS] k
        cdef double[SUMS] sums
        if not self.prepare(shape, k):
            return NAN
        derive_pieces(k)
        cdef double total = two_piece(c, self.form == SQUARE, k, sums)
        total_pieces(k, sums)
        self.finish(shape, k, sums, out)
        return total


cdef class LaplaceDensity(TwoPieceDensity):
    """No shapes."""

    def __init__(self):
        self.k_shapes, self.form = 0, POWER

    cdef bint prepare(self, const double* shape, double* k) noexcept nogil:
        return prepare_pieces(0, 1, INFINITY, k)


cdef class StudentDensity(TwoPieceDensity):
    """The shapes are df, after a skew if there is one."""

    def __init__(self, bint skewed):
        self.k_shapes, self.form = 1 + skewed, SQUARE

    cdef bint prepare(self, const double* shape, double* k) noexcept nogil:
        cdef int last = self.k_shapes - 1
        return prepare_pieces(shape[0] if last else 0, 2, shape[last] / 2, k)

    cdef void finish(
        self, const double* shape, const double* k, const double* sums, double* out
    ) noexcept nogil:
        out[0] = sums[BY_SKEW]
        out[self.k_shapes - 1] = sums[BY_Q] / 2

    cdef double to_shapes(
        self, const double* v, double* shape, double* slopes, int step,
        double* d_penalty,
    ) noexcept nogil:
        cdef int last = self.k_shapes - 1
        shape[last] = 1 / v[last]
        slopes[last * (step + 1)] = -1 / (v[last] * v[last])
        return 0


cdef class SGTDensity(TwoPieceDensity):
    """Its coordinates are the skew, log p and 1 / (p q)."""

    def __init__(self):
        self.k_shapes, self.form = 3, POWER

    cdef bint prepare(self, const double* shape, double* k) noexcept nogil:
        return prepare_pieces(shape[0], shape[1], shape[2], k)

    cdef void finish(
        self, const double* shape, const double* k, const double* sums, double* out
    ) noexcept nogil:
        out[0], out[1], out[2] = sums[BY_SKEW], sums[BY_P], sums[BY_Q]

    cdef double to_shapes(
        self, const double* v, double* shape, double* slopes, int step,
        double* d_penalty,
    ) noexcept nogil:
        shape[1] = slopes[step + 1] = exp(v[1])
        shape[2] = 1 / (v[2] * shape[1])
        slopes[2 * step + 1], slopes[2 * step + 2] = -shape[2], -shape[2] / v[2]
        return 0
