# cython: cdivision=True, wraparound=False
"""Log densities of the shocks, with derivatives in the argument and the shapes."""

from libc.math cimport (
    INFINITY, M_PI, NAN, exp, expm1, fabs, isinf, lgamma, log, log1p, sqrt,
)

import numpy as np

# The code of each family and its number of shapes.
FAMILIES = {
    "normal": (NORMAL, 0),
    "t": (STUDENT, 1),
    "skewt": (SKEWT, 2),
    "sgt": (SGT, 3),
    "laplace": (LAPLACE, 0),
    "mixture": (MIXTURE, 3),
    "gld": (GLD, 2),
}

cdef double LOG_ROOT_2PI = 0.5 * log(2 * M_PI)
# A sum of logarithms is kept as a product until that reaches this size.
cdef double LARGE = 1e100


cdef struct Column:
    const double* x
    double* logs  # NULL unless the single terms are wanted
    double* d_x
    Py_ssize_t stop, step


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


cdef double normal(Column c) noexcept nogil:
    cdef Py_ssize_t i = 0
    cdef double total = 0, term
    while i < c.stop:
        term = -LOG_ROOT_2PI - 0.5 * c.x[i] * c.x[i]
        total += term
        c.d_x[i] = -c.x[i]
        if c.logs != NULL:
            c.logs[i] = term
        i += c.step
    return total


cdef double two_piece(
    Column c, double skew, double p, double q, bint free_p, double width, double* out
) noexcept nogil:
    """The SGT, with |z| rounded to sqrt(z^2 + width^2); `out` is for skew, p, q."""
    if not (fabs(skew) < 1 and p > 0 and p * q > 2):
        return NAN
    cdef double a = 1 / p, rows = c.stop // c.step
    cdef double q0, a0, q1, a1, q2, a2, log_gamma = lgamma(a)
    # The first two moments of the magnitude, then the mean and spread before scaling.
    cdef double m1 = exp(lgamma(2 * a) - log_gamma + gamma_ratio(q, -a, &q1, &a1))
    cdef double m2 = exp(lgamma(3 * a) - log_gamma + gamma_ratio(q, -2 * a, &q2, &a2))
    cdef double mean = 2 * skew * m1, second = m2 * (1 + 3 * skew * skew)
    cdef double std = sqrt(second - mean * mean)
    cdef double constant = log(p * std / 2) - log_gamma + gamma_ratio(q, a, &q0, &a0)

    cdef bint thin = isinf(q), careful = q > 1e6 or c.logs != NULL
    cdef bint square = p == 2 and not free_p
    cdef double[2] stretch = [1 / (1 + skew), 1 / (1 - skew)]
    cdef double[2] side = [1.0, -1.0]
    cdef double inverse_q = 1 / q, lead = 1 + a * inverse_q, floor = width * width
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
        rate = lead / base
        if careful:
            term = power if thin else log1p(power * inverse_q)
            decay += term
            if c.logs != NULL:
                c.logs[i] = constant - (term if thin else (q + a) * term)
        else:
            product *= base
            if product > LARGE:
                decay += log(product)
                product = 1
        pull = rate * slope * stretch[left]
        c.d_x[i] = -pull * std
        by_mean -= pull
        by_std -= pull * c.x[i]
        by_skew += pull * z * side[left]
        by_q += rate * power
        by_p -= rate * power * log_size
        i += c.step
    decay += log(product)

    by_std = (by_std + rows / std) / std  # now per unit of half the variance
    by_mean -= by_std * mean
    cdef double by_m1 = by_mean * mean, by_m2 = by_std * second / 2  # in logs
    cdef double psi, by_a
    out[0] = by_skew + 2 * by_mean * m1 + 3 * by_std * m2 * skew
    out[2] = 0 if thin else by_q / q - decay + rows * q0 + by_m1 * q1 + by_m2 * q2
    if free_p:
        psi = digamma(a)
        by_a = (
            rows * (a0 - psi - p)
            + by_m1 * (2 * digamma(2 * a) - psi - a1)
            + by_m2 * (3 * digamma(3 * a) - psi - 2 * a2)
            - (0 if thin else decay)
        )
        out[1] = by_p - by_a * a * a
    return rows * constant - (decay if thin else (q + a) * decay)


cdef double mixture(Column c, const double* shape, double* out) noexcept nogil:
    cdef double w = shape[0], m1 = shape[1], s1 = shape[2], rest = 1 - w
    cdef double m2 = -w * m1 / rest
    cdef double v2 = (1 - w * (s1 * s1 + m1 * m1)) / rest - m2 * m2
    if not (0 < w < 1 and s1 > 0 and v2 > 0):
        return NAN
    cdef double r1 = 1 / s1, r2 = 1 / sqrt(v2)
    cdef double c1 = log(w * r1) - LOG_ROOT_2PI, c2 = log(rest * r2) - LOG_ROOT_2PI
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
        total += top
        product *= 1 + ratio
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
    cdef double others = c.stop // c.step - count
    cdef double by_v2 = (second2 - others) / (2 * v2)
    cdef double by_m2 = first2 * r2 - 2 * m2 * by_v2
    out[0] = (
        count / w - others / rest - by_m2 * m1 / (rest * rest)
        + by_v2 * (1 - s1 * s1 - m1 * m1) / (rest * rest)
    )
    out[1] = first1 * r1 - (by_m2 + 2 * m1 * by_v2) * w / rest
    out[2] = (second1 - count) * r1 - 2 * by_v2 * w * s1 / rest
    return total + log(product)


cdef double gld(Column c, double a, double b, double* out) noexcept nogil:
    """Shapes of one sign, for which U^a - (1 - U)^b is monotone."""
    if not (a > -0.5 and b > -0.5 and a * b >= 0 and fabs(a + b) > 1e-5):
        return NAN
    cdef double sign = 1 if a + b > 0 else -1
    cdef double mean = 1 / (1 + a) - 1 / (1 + b), psi = digamma(2 + a + b)
    cdef double beta = exp(lgamma(1 + a) + lgamma(1 + b) - lgamma(2 + a + b))
    cdef double std = sqrt(1 / (1 + 2 * a) + 1 / (1 + 2 * b) - 2 * beta - mean * mean)
    cdef double mean_a = -1 / ((1 + a) * (1 + a)), mean_b = 1 / ((1 + b) * (1 + b))
    cdef double std_a = -(
        1 / ((1 + 2 * a) * (1 + 2 * a)) + beta * (digamma(1 + a) - psi) + mean * mean_a
    ) / std
    cdef double std_b = -(
        1 / ((1 + 2 * b) * (1 + 2 * b)) + beta * (digamma(1 + b) - psi) + mean * mean_b
    ) / std
    cdef double total = 0, target, logit, low, high, gap, move, term, by_value
    cdef double log_u = 0, log_v = 0, u = 0, v = 0, ua = 0, vb = 0, slope = 0
    cdef Py_ssize_t i = 0
    cdef int _
    out[0] = out[1] = 0
    while i < c.stop:
        # Newton's method for the logit of U, kept inside a bracket.
        target = mean + sign * std * c.x[i]
        logit, low, high = 0, -600, 600
        for _ in range(200):
            log_u = -log1p(exp(-logit))
            log_v = -log1p(exp(logit))
            u, v = exp(log_u), exp(log_v)
            ua, vb = expm1(a * log_u), expm1(b * log_v)
            gap = ua - vb - target
            ua, vb = ua + 1, vb + 1
            slope = a * ua * v + b * vb * u
            move = gap / slope
            if fabs(move) < 1e-13 * (1 + fabs(logit)) or high - low < 1e-13:
                break
            if sign * gap > 0:
                high = logit
            else:
                low = logit
            logit -= move
            if not low < logit < high:
                logit = (low + high) / 2
        term = log(std / fabs(slope)) + log_u + log_v
        if fabs(logit) > 599:  # outside the support
            term = -INFINITY
        total += term
        if c.logs != NULL:
            c.logs[i] = term
        by_value = (b * (b - 1) * vb * u * u - a * (a - 1) * ua * v * v) / slope / slope
        c.d_x[i] = by_value * sign * std
        out[0] += (
            std_a / std - ua * v * (1 + a * log_u) / slope
            + by_value * (mean_a + sign * c.x[i] * std_a - ua * log_u)
        )
        out[1] += (
            std_b / std - vb * u * (1 + b * log_v) / slope
            + by_value * (mean_b + sign * c.x[i] * std_b + vb * log_v)
        )
        i += c.step
    return total


cdef class DensityKernel:
    """
    One family for each shock.

    `widths` rounds the kink of each Laplace or SGT density, for optimisers and
    Hessians; zero gives the density itself.
    """

    def __init__(self, families, widths=0.0):
        self.n = len(families)
        self.codes = np.array([FAMILIES[name][0] for name in families], dtype=np.intc)
        sizes = [FAMILIES[name][1] for name in families]
        self.offsets = np.cumsum([0, *sizes], dtype=np.intc)
        self.k_shapes = sum(sizes)
        self.widths = np.zeros(self.n) + widths

    cdef double total(
        self, const double* x, Py_ssize_t rows, const double* shapes, double weight,
        double* logs, double* d_x, double* d_shapes,
    ) noexcept nogil:
        """Return `weight` times the sum, and add its derivatives to `d_shapes`."""
        cdef double result = 0
        cdef double[3] out
        cdef const double* s
        cdef Column c
        cdef int j, k, code
        c.stop, c.step = rows * self.n, self.n
        for j in range(self.n):
            c.x, c.d_x = x + j, d_x + j
            c.logs = NULL if logs == NULL else logs + j
            s, code = shapes + self.offsets[j], self.codes[j]
            out[0] = out[1] = out[2] = 0
            if code == NORMAL:
                result += normal(c)
            elif code == STUDENT:
                result += two_piece(c, 0, 2, s[0] / 2, False, 0, out)
                out[0] = out[2] / 2
            elif code == SKEWT:
                result += two_piece(c, s[0], 2, s[1] / 2, False, 0, out)
                out[1] = out[2] / 2
            elif code == SGT:
                result += two_piece(c, s[0], s[1], s[2], True, self.widths[j], out)
            elif code == LAPLACE:
                result += two_piece(c, 0, 1, INFINITY, False, self.widths[j], out)
            elif code == MIXTURE:
                result += mixture(c, s, out)
            else:
                result += gld(c, s[0], s[1], out)
            for k in range(self.offsets[j + 1] - self.offsets[j]):
                d_shapes[self.offsets[j] + k] += weight * out[k]
        return weight * result

    def evaluate(self, const double[:, ::1] x, shapes, bint each):
        """Return the sum, its terms (if `each`) and both derivatives."""
        if x.shape[1] != self.n or x.shape[0] == 0 or len(shapes) != self.k_shapes:
            raise ValueError("The shocks or the shapes do not match the families.")
        size = x.shape[0], x.shape[1]
        logs, d_x = np.empty(size if each else (1, 1)), np.empty(size)
        # One spare entry, so that there is an address even without shapes.
        d_shapes = np.zeros(self.k_shapes + 1)
        cdef double[::1] s = np.append(shapes, 0.0), d_s = d_shapes
        cdef double[:, ::1] logs_view = logs, d_x_view = d_x
        cdef double* terms = &logs_view[0, 0] if each else NULL
        cdef double result
        with nogil:
            result = self.total(
                &x[0, 0], x.shape[0], &s[0], 1, terms, &d_x_view[0, 0], &d_s[0]
            )
        return result, logs, d_x, d_shapes[: self.k_shapes]
