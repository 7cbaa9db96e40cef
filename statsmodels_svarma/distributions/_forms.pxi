# The forms of log density in Reals. Each takes two passes, so that the weights of the
# derivatives may depend on the densities, as they do where a row may be an outlier.

cdef enum:
    KEPT = 3  # numbers for each value, from the first pass to the second

cdef Number LOG_ROOT_2PI = 0.5 * log(2 * M_PI)


cdef void weigh(
    Form form, const Real* k, double width, const Real* x, Int rows, Int step, Real* tops,
    Real* factors, Real* kept,
) noexcept nogil:
    """Multiply each row's density, which is exp(top) times factor, by one shock's."""
    cdef Int t
    cdef Real zero = every(0), one = every(1), z, other, ratio, term
    cdef Real floor = every(width * width + TINY)
    if form == NORMAL:
        for t in range(rows):
            tops[t] -= LOG_ROOT_2PI + 0.5 * x[t * step] * x[t * step]
    elif form == MIXTURE:
        for t in range(rows):
            z = (x[t * step] - k[MEAN1]) * k[RATE1]
            other = (x[t * step] - k[MEAN2]) * k[RATE2]
            z, other = k[LOG1] - 0.5 * z * z, k[LOG2] - 0.5 * other * other
            tops[t] += if_less(z, other, other, z)
            kept[t] = z - other
        # Short loops let the processor work on many rows at once.
        for t in range(rows):
            ratio = lanes_exp(-lanes_abs(kept[t]))
            factors[t] *= 1 + ratio
            kept[t] = if_less(kept[t], zero, ratio, one) / (1 + ratio)
    else:
        for t in range(rows):
            z = x[t * step] * k[STD] + k[MEAN]
            z *= if_less(z, zero, k[LEFT], k[RIGHT])
            kept[t] = z * z
        if form == POWER:
            for t in range(rows):
                kept[rows + t] = 0.5 * lanes_log(kept[t] + floor)
            for t in range(rows):
                kept[t] = lanes_exp(k[EXPONENT] * kept[rows + t])
        for t in range(rows):
            term = if_less(zero, k[INVERSE_Q], lanes_log1p(kept[t] * k[INVERSE_Q]), kept[t])
            tops[t] += k[CONSTANT] - k[DECAY_RATE] * term
            kept[2 * rows + t] = term


cdef void pull_mixture(
    const Real* k, const Real* x, Int rows, Int step, const Real* kept,
    const Real* weights, Real* d_x, Real* sums,
) noexcept nogil:
    cdef Int t
    cdef Real z1, z2, share, other
    cdef Real total = every(0), count = total
    cdef Real first1 = total, first2 = total, second1 = total, second2 = total
    for t in range(rows):
        z1, z2 = (x[t * step] - k[MEAN1]) * k[RATE1], (x[t * step] - k[MEAN2]) * k[RATE2]
        share = kept[t] * weights[t]
        total += weights[t]
        count += share
        share, other = share * z1, (weights[t] - share) * z2
        d_x[t * step] = -share * k[RATE1] - other * k[RATE2]
        first1 += share
        first2 += other
        second1 += share * z1
        second2 += other * z2
    sums[WEIGHT] += total
    sums[COUNT] += count
    sums[FIRST1] += first1
    sums[FIRST2] += first2
    sums[SECOND1] += second1
    sums[SECOND2] += second2


cdef void pull_pieces(
    bint square, const Real* k, double width, const Real* x, Int rows, Int step,
    const Real* kept, const Real* weights, Real* d_x, Real* sums,
) noexcept nogil:
    cdef Int t
    cdef Real zero = every(0), lead = 1 + k[INVERSE_Q] / k[EXPONENT]
    cdef Real total = zero, decay = zero, by_mean = zero, by_std = zero, by_skew = zero
    cdef Real by_p = zero, by_q = zero, z, stretch, rate, pull
    cdef Real floor = every(width * width + TINY)
    for t in range(rows):
        z = x[t * step] * k[STD] + k[MEAN]
        stretch = if_less(z, zero, k[LEFT], k[RIGHT])
        z *= stretch
        rate = weights[t] * lead / (1 + kept[t] * k[INVERSE_Q])
        if square:
            pull = rate * 2 * z * stretch
        else:
            pull = k[EXPONENT] * kept[t] * z / (z * z + floor)
            pull *= rate * stretch
            by_p -= rate * kept[t] * kept[rows + t]
        d_x[t * step] = -pull * k[STD]
        total += weights[t]
        decay += weights[t] * kept[2 * rows + t]
        by_mean -= pull
        by_std -= pull * x[t * step]
        by_skew += pull * lanes_abs(z)
        by_q += rate * kept[t]
    sums[WEIGHT] += total
    sums[DECAY] += decay
    sums[BY_MEAN] += by_mean
    sums[BY_STD] += by_std
    sums[BY_SKEW] += by_skew
    sums[BY_P] += by_p
    sums[BY_Q] += by_q


cdef void pull(
    Form form, const Real* k, double width, const Real* x, Int rows, Int step,
    const Real* kept, const Real* weights, Real* d_x, Real* sums,
) noexcept nogil:
    """Set the weighted slopes in x, and add to the form's sums."""
    cdef Int t
    if form == NORMAL:
        for t in range(rows):
            d_x[t * step] = -weights[t] * x[t * step]
    elif form == MIXTURE:
        pull_mixture(k, x, rows, step, kept, weights, d_x, sums)
    else:
        pull_pieces(form == SQUARE, k, width, x, rows, step, kept, weights, d_x, sums)
