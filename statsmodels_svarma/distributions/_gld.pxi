# The generalised lambda distribution, whose density inverts its quantile function.

cdef double gld(Column c, double a, double b, double* out) noexcept nogil:
    """Shapes of one sign, for which U^a - (1 - U)^b is monotone."""
    if not (a > -0.5 and b > -0.5 and a * b >= 0 and fabs(a + b) > 1e-5):
        return NAN
    cdef double sign = 1 if a + b > 0 else -1
    cdef double[3] steps = [a, b, 1 + a + b]
    cdef Ratio[3] logs  # of Gamma at 1 plus each step
    gamma_ratios(1, steps, logs)
    cdef double mean = 1 / (1 + a) - 1 / (1 + b), psi = logs[2].d_a
    cdef double beta = exp(logs[0].value + logs[1].value - logs[2].value)
    cdef double std = sqrt(1 / (1 + 2 * a) + 1 / (1 + 2 * b) - 2 * beta - mean * mean)
    cdef double mean_a = -1 / ((1 + a) * (1 + a)), mean_b = 1 / ((1 + b) * (1 + b))
    cdef double std_a = -(
        1 / ((1 + 2 * a) * (1 + 2 * a)) + beta * (logs[0].d_a - psi) + mean * mean_a
    ) / std
    cdef double std_b = -(
        1 / ((1 + 2 * b) * (1 + 2 * b)) + beta * (logs[1].d_a - psi) + mean * mean_b
    ) / std
    cdef double total = 0, target, logit, low, high, gap, move, term, by_value, weight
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
        weight = weight_at(c, i)
        total += weight * term
        if c.logs != NULL:
            c.logs[i] = term
        by_value = (b * (b - 1) * vb * u * u - a * (a - 1) * ua * v * v) / slope / slope
        c.d_x[i] = weight * by_value * sign * std
        out[0] += weight * (
            std_a / std - ua * v * (1 + a * log_u) / slope
            + by_value * (mean_a + sign * c.x[i] * std_a - ua * log_u)
        )
        out[1] += weight * (
            std_b / std - vb * u * (1 + b * log_v) / slope
            + by_value * (mean_b + sign * c.x[i] * std_b + vb * log_v)
        )
        i += c.step
    return total


cdef class LambdaDensity(Density):
    """Its coordinates are the two shapes themselves."""

    def __init__(self):
        self.k_shapes = 2

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil:
        return gld(c, shape[0], shape[1], out)
