# The constants of a two-piece form and their adjoint, in Reals.

cdef enum:
    SHIFT = 8  # from there on, Stirling's series below is good to 1e-14


cdef struct Ratio:  # log(Gamma(q + a) / (Gamma(q) q^a)), and its slopes
    Real value, d_q, d_a


cdef inline Ratio stirling(Real x) noexcept nogil:
    """What Stirling's formula leaves of log Gamma(x), and psi(x) - log x as `d_q`."""
    cdef double[6] series = [1 / 12., -1 / 360., 1 / 1260., -1 / 1680., 1 / 1188., -691 / 360360.]
    cdef Real inverse = 1 / x, value = every(0), slope = value
    cdef int i
    for i in range(5, -1, -1):
        value = value * (inverse * inverse) + every(series[i])
        slope = slope * (inverse * inverse) - every(series[i] * (2 * i + 1))
    return Ratio(value * inverse, (slope * inverse - 0.5) * inverse, every(0))


cdef void gamma_ratios(Real q, const Real* steps, Ratio* out) noexcept nogil:
    """Set the ratios for three values of a, free of cancellation for large q."""
    cdef Real[SHIFT] inverses
    cdef Real a, gain, slope, shift, harmonic = every(0)
    cdef int i, j
    q = if_less(every(1 / SMALL), q, every(1 / SMALL), q)
    for i in range(SHIFT):
        inverses[i] = 1 / (q + <Number> i)
        harmonic += inverses[i]
    cdef Real far = q + <Number> SHIFT, lift = lanes_log1p(<Number> SHIFT * inverses[0])
    cdef Ratio lower = stirling(far), upper
    for j in range(3):
        a, gain, slope = steps[j], every(0), every(0)
        for i in range(SHIFT):  # 1 + gain is the product of the 1 + a / (q + i)
            slope += inverses[i] * (a * slope + 1 + gain)
            gain += inverses[i] * a * (1 + gain)
        shift, upper = lanes_log1p(a / far), stirling(far + a)
        slope = shift + upper.d_q - slope / (1 + gain)
        out[j].value = (
            (far + a - 0.5) * shift - a + upper.value - lower.value + a * lift
            - lanes_log1p(gain)
        )
        out[j].d_a, out[j].d_q = slope + lift, slope - lower.d_q + harmonic - a * inverses[0]


cdef void derive_pieces(Real* k) noexcept nogil:
    """Set the other constants, from the skew, p and q."""
    cdef Real skew = k[SKEW], p = k[EXPONENT], q = k[TAIL], a = 1 / p
    cdef Real[3] steps
    cdef Ratio[3] peaks, tails
    steps[0], steps[1], steps[2] = a - 1, 2 * a - 1, 3 * a - 1
    gamma_ratios(every(1), steps, peaks)  # log Gamma of a, 2a and 3a
    steps[0], steps[1], steps[2] = a, -a, -(2 * a)
    gamma_ratios(q, steps, tails)
    # The first two moments of the magnitude, then the mean and spread before scaling.
    k[MOMENT1] = lanes_exp(peaks[1].value - peaks[0].value + tails[1].value)
    k[MOMENT2] = lanes_exp(peaks[2].value - peaks[0].value + tails[2].value)
    k[MEAN] = 2 * skew * k[MOMENT1]
    k[STD] = lanes_sqrt(k[MOMENT2] * (1 + 3 * skew * skew) - k[MEAN] * k[MEAN])
    k[CONSTANT] = lanes_log(p * k[STD] / 2) - peaks[0].value + tails[0].value
    k[RIGHT], k[LEFT], k[INVERSE_Q] = 1 / (1 + skew), 1 / (1 - skew), 1 / q
    k[DECAY_RATE] = if_less(every(0), k[INVERSE_Q], q + a, every(1))
    # The slopes in q and in a: of the constant, and of the moments' logs.
    k[Q0], k[Q1], k[Q2] = tails[0].d_q, tails[1].d_q, tails[2].d_q
    k[A0] = tails[0].d_a - peaks[0].d_a - p
    k[A1] = 2 * peaks[1].d_a - peaks[0].d_a - tails[1].d_a
    k[A2] = 3 * peaks[2].d_a - peaks[0].d_a - 2 * tails[2].d_a


cdef void total_pieces(const Real* k, Real* sums) noexcept nogil:
    """Turn the sums BY_SKEW, BY_P and BY_Q into the whole derivatives."""
    cdef Real rows = sums[WEIGHT], skew = k[SKEW], zero = every(0)
    cdef Real decay = if_less(zero, k[INVERSE_Q], sums[DECAY], zero)
    # Per unit of half the variance, and then of the moments' logs.
    cdef Real by_std = (sums[BY_STD] + rows / k[STD]) / k[STD]
    cdef Real by_mean = sums[BY_MEAN] - by_std * k[MEAN]
    cdef Real by_m1 = by_mean * k[MEAN]
    cdef Real by_m2 = by_std * k[MOMENT2] * (1 + 3 * skew * skew) / 2
    cdef Real by_a = rows * k[A0] + by_m1 * k[A1] + by_m2 * k[A2] - decay
    cdef Real by_q = rows * k[Q0] + by_m1 * k[Q1] + by_m2 * k[Q2] - decay
    sums[BY_SKEW] += 2 * by_mean * k[MOMENT1] + 3 * by_std * k[MOMENT2] * skew
    sums[BY_P] -= by_a / (k[EXPONENT] * k[EXPONENT])
    sums[BY_Q] = if_less(zero, k[INVERSE_Q], sums[BY_Q] * k[INVERSE_Q] + by_q, zero)
