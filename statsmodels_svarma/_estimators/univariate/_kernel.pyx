# cython: wraparound=False, cdivision=True
"""Statistics of one series: of sample paths, and of an ARMA process in population.

`path_statistics` and `population_statistics` return, in this order:

- the mean of each product of lags in ``products`` (rows padded with -1);
- the slope of the series on each lag in ``instruments`` of the series divided by
  ``prefilter``;
- if ``square_lags`` > 0, the slopes of the autoregression of order ``ar_lags``, then
  the constant and the slopes of the regression of squares on lagged levels and squares;
- if ``ar_lags`` > 0, the skewness and kurtosis of the autoregression's residuals.

A singular regression gives NaN. The NumPy twins are in tests/estimators/univariate.
"""

import numpy as np

from libc.math cimport NAN, expm1, fabs, sqrt
from scipy.linalg.cython_blas cimport ddot

# Enough for an AR root of modulus 1.001.
cdef Py_ssize_t MAX_RESPONSES = 15000


cdef inline double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef int size = <int>n, one = 1
    return ddot(&size, <double*>a, &one, <double*>b, &one)


cdef void solve(Py_ssize_t k, double[:, ::1] a, double[::1] b) noexcept nogil:
    """Overwrite b with the solution; a's lower triangle is positive definite."""
    cdef Py_ssize_t i, j, m
    cdef double s
    for i in range(k):
        for j in range(i + 1):
            s = a[i, j]
            for m in range(j):
                s -= a[i, m] * a[j, m]
            if j < i:
                a[i, j] = s / a[j, j]
            else:
                a[i, i] = sqrt(s) if s > 0 else NAN
        for m in range(i):
            b[i] -= a[i, m] * b[m]
        b[i] /= a[i, i]
    for i in range(k - 1, -1, -1):
        for m in range(i + 1, k):
            b[i] -= a[m, i] * b[m]
        b[i] /= a[i, i]


cdef void regress(
    Py_ssize_t n, const double* target, const double[:, ::1] series,
    Py_ssize_t first, Py_ssize_t lags, Py_ssize_t powers,
    double[:, ::1] gram, double[::1] coef,
) noexcept nogil:
    """Least squares on a constant and on lags of series[1], ..., series[powers]."""
    cdef Py_ssize_t i, j, k = 1 + powers * lags
    cdef const double* left
    gram[0, 0] = n
    coef[0] = dot(n, &series[0, 0], target)
    for i in range(k - 1):
        left = &series[1 + i // lags, first - 1 - i % lags]
        coef[i + 1] = dot(n, left, target)
        gram[i + 1, 0] = dot(n, left, &series[0, 0])
        for j in range(i + 1):
            gram[i + 1, j + 1] = dot(
                n, left, &series[1 + j // lags, first - 1 - j % lags]
            )
    solve(k, gram, coef)


cdef double product_sum(
    Py_ssize_t n, const double* x, const int[:, ::1] products, Py_ssize_t row,
    double* left, double* right,
) noexcept nogil:
    """Sum over n dates of the product of the lags of x in one row of products."""
    cdef Py_ssize_t t
    cdef const double* a = x - products[row, 0]
    cdef const double* b = x - products[row, 1]
    cdef const double* c
    cdef const double* d
    if products[row, 2] < 0:
        return dot(n, a, b)
    c = x - products[row, 2]
    for t in range(n):
        left[t] = a[t] * b[t]
    if products[row, 3] < 0:
        return dot(n, left, c)
    d = x - products[row, 3]
    for t in range(n):
        right[t] = c[t] * d[t]
    return dot(n, left, right)


def path_statistics(
    const double[:, ::1] paths, const double[::1] prefilter,
    const int[:, ::1] products, const int[::1] instruments,
    Py_ssize_t ar_lags, Py_ssize_t square_lags, Py_ssize_t first, double[::1] out,
):
    """Average the statistics of demeaned paths, over the dates from `first` on."""
    cdef Py_ssize_t length = paths.shape[1], n = length - first, s, t, i, at
    cdef Py_ssize_t size = 1 + max(ar_lags, 2 * square_lags)
    cdef double[:, ::1] series = np.ones((5, length))
    cdef double[:, ::1] gram = np.empty((size, size))
    cdef double[::1] coef = np.empty(size)
    cdef double* u = &series[1, 0]
    cdef double* squares = &series[2, 0]
    cdef double* left = &series[3, 0]
    cdef double* right = &series[4, 0]
    cdef const double* source
    cdef double value
    with nogil:
        out[:] = 0
        for s in range(paths.shape[0]):
            source = &paths[s, 0]
            value = dot(length, source, &series[0, 0]) / length
            for t in range(length):
                u[t] = source[t] - value
            at = products.shape[0]
            for i in range(at):
                out[i] += product_sum(n, u + first, products, i, left, right) / n
            if instruments.shape[0]:
                for t in range(length):
                    value = u[t]
                    for i in range(1, min(t + 1, prefilter.shape[0])):
                        value -= prefilter[i] * left[t - i]
                    left[t] = value
            for i in range(instruments.shape[0]):
                source = left + first - instruments[i]
                value = dot(n, source, &series[0, 0]) / n
                for t in range(n):
                    right[t] = source[t] - value
                out[at] += dot(n, u + first, right) / dot(n, right, right)
                at += 1
            if ar_lags == 0:
                continue
            regress(n, u + first, series, first, ar_lags, 1, gram, coef)
            value = coef[0]
            for t in range(n):
                left[t] = u[first + t] - value
            for i in range(1, ar_lags + 1):
                value = coef[i]
                source = u + first - i
                for t in range(n):
                    left[t] -= value * source[t]
            if square_lags > 0:
                for i in range(ar_lags):
                    out[at + i] += coef[i + 1]
                at += ar_lags
                for t in range(length):
                    squares[t] = u[t] * u[t]
                regress(n, squares + first, series, first, square_lags, 2, gram, coef)
                for i in range(1 + 2 * square_lags):
                    out[at + i] += coef[i]
                at += 1 + 2 * square_lags
            for t in range(n):
                right[t] = left[t] * left[t]
            value = dot(n, left, left) / n
            out[at] += dot(n, left, right) / (n * value * sqrt(value))
            out[at + 1] += dot(n, right, right) / (n * value * value)
        for i in range(out.shape[0]):
            out[i] /= paths.shape[0]


cdef inline double sum3(
    Py_ssize_t n, const double* h, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c
) noexcept nogil:
    cdef Py_ssize_t t
    cdef double total = 0
    for t in range(n):
        total += h[t - a] * h[t - b] * h[t - c]
    return total


cdef inline double sum4(
    Py_ssize_t n, const double* h, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c,
    Py_ssize_t d,
) noexcept nogil:
    cdef Py_ssize_t t
    cdef double total = 0
    for t in range(n):
        total += h[t - a] * h[t - b] * h[t - c] * h[t - d]
    return total


cdef inline Py_ssize_t gap(Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return a - b if a > b else b - a


cdef Py_ssize_t responses(
    const double* ar, Py_ssize_t p, const double* ma, Py_ssize_t q, double* h
) noexcept nogil:
    """Write the responses of ma(L) / ar(L) until they die out; return how many.

    Only squares and higher powers are summed, so 1e-6 of the largest is negligible.
    """
    cdef Py_ssize_t t, i, quiet = 0
    cdef double value, largest = 0
    for t in range(MAX_RESPONSES + q):
        value = ma[t] if t <= q else 0
        for i in range(min(p, t)):
            value += ar[i] * h[t - 1 - i]
        h[t] = value
        largest = max(largest, fabs(value))
        quiet = quiet + 1 if fabs(value) <= 1e-6 * largest else 0
        if t >= q and quiet >= p:
            return t + 1
    return MAX_RESPONSES + q


def population_statistics(
    const double[:, ::1] rows, Py_ssize_t p, Py_ssize_t q,
    const double[::1] prefilter, const int[:, ::1] products, const int[::1] instruments,
    Py_ssize_t ar_lags, Py_ssize_t square_lags, Py_ssize_t first, double[:, ::1] out,
):
    """The statistics' limits. A row holds AR, MA, skewness and excess kurtosis."""
    cdef Py_ssize_t size = 1 + max(ar_lags, 2 * square_lags), r = square_lags
    cdef Py_ssize_t margin = first + prefilter.shape[0] - 1
    cdef double[:, ::1] padded = np.empty((2, MAX_RESPONSES + q + 2 * margin))
    cdef double[::1] acov = np.empty(first + 1)
    cdef double[:, ::1] gram = np.empty((size, size))
    cdef double[::1] coef = np.empty(size)
    cdef double* unfiltered = &padded[0, margin]
    cdef double* h = &padded[1, margin]
    cdef Py_ssize_t m, n, t, i, j, a, b, c, d, at
    cdef double k3, k4, value, m2, m3, m4
    with nogil:
        padded[:, :margin] = 0
        for m in range(rows.shape[0]):
            n = responses(&rows[m, 0], p, &rows[m, p], q, unfiltered)
            for t in range(margin):
                unfiltered[n + t] = 0
            n += margin
            for t in range(n):
                h[t] = unfiltered[t]
            for i in range(1, prefilter.shape[0]):
                value = prefilter[i]
                for t in range(n):
                    h[t] += value * unfiltered[t - i]
            k3 = rows[m, p + q + 1]
            k4 = rows[m, p + q + 2] if rows.shape[1] > p + q + 2 else 0
            for i in range(first + 1):
                acov[i] = dot(n, h, h - i)
            at = products.shape[0]
            for i in range(at):
                a, b = products[i, 0], products[i, 1]
                c, d = products[i, 2], products[i, 3]
                if c < 0:
                    out[m, i] = acov[gap(a, b)]
                elif d < 0:
                    out[m, i] = k3 * sum3(n, h, a, b, c)
                else:
                    out[m, i] = (
                        k4 * sum4(n, h, a, b, c, d)
                        + acov[gap(a, b)] * acov[gap(c, d)]
                        + acov[gap(a, c)] * acov[gap(b, d)]
                        + acov[gap(a, d)] * acov[gap(b, c)]
                    )
            for i in range(instruments.shape[0]):
                value = dot(n, h, unfiltered - instruments[i])
                out[m, at] = value / dot(n, unfiltered, unfiltered)
                at += 1
            if ar_lags == 0:
                continue
            for i in range(ar_lags):
                coef[i] = acov[i + 1]
                for j in range(i + 1):
                    gram[i, j] = acov[i - j]
            solve(ar_lags, gram, coef)
            m2 = m3 = m4 = 0
            for t in range(n):
                value = h[t]
                for i in range(ar_lags):
                    value -= coef[i] * h[t - 1 - i]
                m2 += value * value
                m3 += value * value * value
                m4 += value * value * value * value
            if r > 0:
                for i in range(ar_lags):
                    out[m, at + i] = coef[i]
                at += ar_lags
                for i in range(r):
                    coef[i] = k3 * sum3(n, h, 0, 0, i + 1)
                    coef[r + i] = (
                        k4 * sum4(n, h, 0, 0, i + 1, i + 1) + 2 * acov[i + 1] ** 2
                    )
                    for j in range(r):
                        gram[i, j] = acov[gap(i, j)]
                        gram[r + i, j] = k3 * sum3(n, h, i, i, j)
                        gram[r + i, r + j] = (
                            k4 * sum4(n, h, i, i, j, j) + 2 * acov[gap(i, j)] ** 2
                        )
                solve(2 * r, gram, coef)
                out[m, at] = acov[0]
                for i in range(r):
                    out[m, at] -= acov[0] * coef[r + i]
                for i in range(2 * r):
                    out[m, at + 1 + i] = coef[i]
                at += 1 + 2 * r
            out[m, at] = k3 * m3 / (m2 * sqrt(m2))
            out[m, at + 1] = 3 + k4 * m4 / (m2 * m2)


cdef void step_up(
    Py_ssize_t k, const double* partial, double radius, double* out
) noexcept nogil:
    """Write 1, c_1, ..., c_k from reflection coefficients in [-1, 1].

    The reciprocals of the polynomial's roots have a modulus of `radius` at most.
    """
    cdef Py_ssize_t i, j
    cdef double low, high, power = 1
    out[0] = 1
    for i in range(1, k + 1):
        out[i] = partial[i - 1]
        for j in range(1, i // 2 + 1):
            low, high = out[j], out[i - j]
            out[j] = low + out[i] * high
            out[i - j] = high + out[i] * low
    for i in range(1, k + 1):
        power *= radius
        out[i] *= power


def expand_points(
    const double[:, ::1] points, const int[::1] regimes, Py_ssize_t p, Py_ssize_t q,
    double ar_radius, double ma_radius, double[:, ::1] out,
):
    """Turn reflection coefficients (AR, outer roots, inner roots) and a scale into
    AR and MA coefficients. Later columns are copied."""
    cdef double[:, ::1] work = np.empty((2, max(p, q) + 1))
    cdef Py_ssize_t m, i, j, inside, outside
    with nogil:
        for m in range(points.shape[0]):
            inside = regimes[m]
            outside = q - inside
            step_up(p, &points[m, 0], ar_radius, &work[0, 0])
            for i in range(p):
                out[m, i] = -work[0, i + 1]
            step_up(outside, &points[m, p], ma_radius, &work[0, 0])
            step_up(inside, &points[m, p + outside], ma_radius, &work[1, 0])
            for i in range(q + 1):
                out[m, p + i] = 0
            for i in range(outside + 1):
                for j in range(inside + 1):
                    out[m, p + i + j] += (
                        points[m, p + q] * work[0, i] * work[1, inside - j]
                    )
            for i in range(p + q + 1, points.shape[1]):
                out[m, i] = points[m, i]


def gld_moments(
    const double[:, :] lambdas, const double[:, ::1] rule, double[:, ::1] out
):
    """Variance, skewness and excess kurtosis of (U^a - (1 - U)^b) / (a + b).

    The rows of `rule` are log u, log (1 - u) and the weights of a quadrature.
    """
    cdef Py_ssize_t m, i, n = rule.shape[1]
    cdef double[::1] x = np.empty(n)
    cdef double a, b, mean, m2, m3, m4, d
    with nogil:
        for m in range(lambdas.shape[0]):
            a, b = lambdas[m, 0], lambdas[m, 1]
            if m > 0 and a == lambdas[m - 1, 0] and b == lambdas[m - 1, 1]:
                for i in range(3):
                    out[m, i] = out[m - 1, i]
                continue
            mean = m2 = m3 = m4 = 0
            for i in range(n):
                x[i] = (expm1(a * rule[0, i]) - expm1(b * rule[1, i])) / (a + b)
                mean += rule[2, i] * x[i]
            for i in range(n):
                d = x[i] - mean
                m2 += rule[2, i] * d * d
                m3 += rule[2, i] * d * d * d
                m4 += rule[2, i] * d * d * d * d
            out[m, 0] = m2
            out[m, 1] = m3 / (m2 * sqrt(m2))
            out[m, 2] = m4 / (m2 * m2) - 3
