# The gamma function's relatives, without the GIL.

cdef inline double stirling(double x) noexcept nogil:
    """What Stirling's formula leaves of log Gamma(x), for x >= 20."""
    cdef double r = 1 / (x * x)
    return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))) / x


cdef inline double stirling_slope(double x) noexcept nogil:
    cdef double r = 1 / (x * x)
    return -r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r / 240)))


cdef double digamma(double x) noexcept nogil:
    cdef double total = 0
    while 0 < x < 20:
        total -= 1 / x
        x += 1
    return total + log(x) - 0.5 / x + stirling_slope(x)


cdef double gamma_ratio(double q, double a, double* d_q, double* d_a) noexcept nogil:
    """log(Gamma(q + a) / (Gamma(q) q^a)), free of cancellation for large q."""
    cdef double shift, psi
    if isinf(q):
        d_q[0] = d_a[0] = 0
        return 0
    if q > 20 and q + a > 20:
        shift = log1p(a / q)
        d_a[0] = shift - 0.5 / (q + a) + stirling_slope(q + a)
        d_q[0] = d_a[0] + (0.5 - a) / q - stirling_slope(q)
        return (q + a - 0.5) * shift - a + stirling(q + a) - stirling(q)
    psi = digamma(q + a)
    d_a[0] = psi - log(q)
    d_q[0] = psi - digamma(q) - a / q
    return lgamma(q + a) - lgamma(q) - a * log(q)
