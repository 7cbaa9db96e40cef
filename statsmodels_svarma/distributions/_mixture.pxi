# The mixture of two normals, and the penalty that keeps it from spikes.

cdef double mixture(Column c, const double* k, double* sums) noexcept nogil:
    cdef double m1 = k[MEAN1], m2 = k[MEAN2], r1 = k[RATE1], r2 = k[RATE2]
    cdef double c1 = k[LOG1], c2 = k[LOG2]
    cdef double z1, z2, l1, l2, top, ratio, share, other, total = 0, product = 1
    cdef double count = 0, first1 = 0, first2 = 0, second1 = 0, second2 = 0
    cdef double[2] shares
    cdef Py_ssize_t i = 0
    cdef int lower
    while i < c.stop:
        z1, z2 = (c.x[i] - m1) * r1, (c.x[i] - m2) * r2
        l1, l2 = c1 - 0.5 * z1 * z1, c2 - 0.5 * z2 * z2
        top = l1 if l1 > l2 else l2
        ratio = exp(-fabs(l1 - l2))
        # Indexing, because a branch on the likelier component is unpredictable.
        lower = l1 < l2
        shares[0] = 1 / (1 + ratio)
        shares[1] = ratio * shares[0]
        share, other = shares[lower], shares[1 - lower]
        if c.weights == NULL:
            total += top
            product *= 1 + ratio
        else:
            share, other = share * c.weights[i], other * c.weights[i]
        if product > LARGE:
            total += log(product)
            product = 1
        if c.logs != NULL:
            c.logs[i] = top + log1p(ratio)
        c.d_x[i] = -share * z1 * r1 - other * z2 * r2
        count += share
        first1 += share * z1
        first2 += other * z2
        second1 += share * z1 * z1
        second2 += other * z2 * z2
        i += c.step
    sums[WEIGHT], sums[COUNT] = total_weight(c), count
    sums[FIRST1], sums[FIRST2] = first1, first2
    sums[SECOND1], sums[SECOND2] = second1, second2
    return total + log(product)


cdef class MixtureDensity(Density):
    """Coordinates: the weight's logit, the means' gap and half the stds' log ratio."""

    def __init__(self):
        self.k_shapes, self.form = 3, MIXTURE

    cdef bint prepare(self, const double* shape, double* k) noexcept nogil:
        cdef double w = shape[0], m1 = shape[1], s1 = shape[2], rest = 1 - w
        k[MEAN1], k[MEAN2] = m1, -w * m1 / rest
        k[VARIANCE2] = (1 - w * (s1 * s1 + m1 * m1)) / rest - k[MEAN2] * k[MEAN2]
        if not (0 < w < 1 and s1 > 0 and k[VARIANCE2] > 0):
            return False
        k[RATE1], k[RATE2] = 1 / s1, 1 / sqrt(k[VARIANCE2])
        k[LOG1] = log(w * k[RATE1]) - LOG_ROOT_2PI
        k[LOG2] = log(rest * k[RATE2]) - LOG_ROOT_2PI
        return True

    cdef void finish(
        self, const double* shape, const double* k, const double* sums, double* out
    ) noexcept nogil:
        cdef double w = shape[0], m1 = shape[1], s1 = shape[2], rest = 1 - w
        cdef double count = sums[COUNT], others = sums[WEIGHT] - count
        cdef double by_v2 = (sums[SECOND2] - others) / (2 * k[VARIANCE2])
        cdef double by_m2 = sums[FIRST2] * k[RATE2] - 2 * k[MEAN2] * by_v2
        out[0] = (
            count / w - others / rest - by_m2 * m1 / (rest * rest)
            + by_v2 * (1 - s1 * s1 - m1 * m1) / (rest * rest)
        )
        out[1] = sums[FIRST1] * k[RATE1] - (by_m2 + 2 * m1 * by_v2) * w / rest
        out[2] = (sums[SECOND1] - count) * k[RATE1] - 2 * by_v2 * w * s1 / rest

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil:
        cdef double[CONSTANTS] k
        cdef double[SUMS] sums
        if not self.prepare(shape, k):
            return NAN
        cdef double total = mixture(c, k, sums)
        self.finish(shape, k, sums, out)
        return total

    cdef double to_shapes(
        self, const double* v, double* shape, double* slopes, int step,
        double* d_penalty,
    ) noexcept nogil:
        cdef double w = 1 / (1 + exp(-v[0])), rest = 1 - w, gap = v[1], e = exp(2 * v[2])
        cdef double variance = w * e + rest / e + w * rest * gap * gap
        cdef double scale = 1 / sqrt(variance), by_log = variance * (e + 1 / e) - 2
        cdef double[3] d_log = [
            w * rest * (e - 1 / e + (rest - w) * gap * gap) / variance,
            2 * w * rest * gap / variance,
            2 * (w * e - rest / e) / variance,
        ]
        cdef int i
        shape[0], shape[1], shape[2] = w, rest * gap * scale, sqrt(e) * scale
        for i in range(3):
            slopes[step + i] = -shape[1] * d_log[i] / 2
            slopes[2 * step + i] = -shape[2] * d_log[i] / 2
            d_penalty[i] = by_log * d_log[i]
        slopes[0] = w * rest
        slopes[step] -= w * shape[1]
        slopes[step + 1] += rest * scale
        slopes[2 * step + 2] += shape[2]
        d_penalty[0] += w - rest
        d_penalty[2] += 2 * variance * (e - 1 / e)
        return by_log - 2 * log(variance) - log(4 * w * rest)
