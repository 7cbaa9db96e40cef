# cython: wraparound=False, cdivision=True
"""The Gaussian-sum filter."""

import numpy as np

from libc.math cimport INFINITY, M_PI, exp, fmax, log, sqrt
from libc.string cimport memcpy, memset

from .._base._interrupt cimport poll_interrupt

# A component whose weight times squared distance is below this needs no centre.
cdef double NEGLIGIBLE = 1e-10


# A component is a row of doubles: its weight, its mean and its flat covariance.
cdef void _merge(
    const double *rows, Py_ssize_t count, const Py_ssize_t *group, Py_ssize_t groups,
    Py_ssize_t k, double *out,
) noexcept nogil:
    """Give each group the weight, mean and covariance of its members together."""
    cdef Py_ssize_t width = 1 + k + k * k, i, a, b
    cdef const double *row
    cdef double *to
    cdef double gap
    memset(out, 0, groups * width * sizeof(double))
    for i in range(count):
        row, to = rows + i * width, out + group[i] * width
        to[0] += row[0]
        for a in range(1, k + 1):
            to[a] += row[0] * row[a]
    for i in range(groups):
        for a in range(1, k + 1):
            out[i * width + a] /= out[i * width]
    for i in range(count):
        row, to = rows + i * width, out + group[i] * width
        for a in range(k):
            gap = row[1 + a] - to[1 + a]
            for b in range(k):
                to[1 + k + a * k + b] += row[0] * (
                    row[1 + k + a * k + b] + gap * (row[1 + b] - to[1 + b])
                )
    for i in range(groups):
        for a in range(1 + k, width):
            out[i * width + a] /= out[i * width]


cdef Py_ssize_t _cluster(
    const double *rows, Py_ssize_t count, Py_ssize_t k, const double *scale,
    Py_ssize_t keep, double *places, double *nearest, Py_ssize_t *group,
) noexcept nogil:
    """Choose centres, each the component worst served by the earlier ones."""
    cdef Py_ssize_t width = 1 + k + k * k, centre = 0, worst, groups = 0, i, a
    cdef const double *row
    cdef double distance, gap, loss
    for i in range(count):
        row = rows + i * width
        nearest[i] = INFINITY
        group[i] = 0
        if row[0] > rows[centre * width]:
            centre = i
        for a in range(k):
            places[2 * (i * k + a)] = scale[a] * row[1 + a]
            # A variance of zero can round to below it.
            gap = sqrt(fmax(row[1 + k + a * k + a], 0.0))
            places[2 * (i * k + a) + 1] = scale[a] * gap
    while groups < keep and centre >= 0:
        worst, loss = -1, NEGLIGIBLE
        for i in range(count):
            distance = 0.0
            for a in range(2 * k):
                gap = places[2 * k * i + a] - places[2 * k * centre + a]
                distance += gap * gap
            if distance < nearest[i]:
                nearest[i] = distance
                group[i] = groups
            if rows[i * width] * nearest[i] > loss:
                worst, loss = i, rows[i * width] * nearest[i]
        groups += 1
        centre = worst
    return groups


cdef void _predict(
    const double *state, const double *error, const double *rho, const double *design,
    const double *y, Py_ssize_t k, Py_ssize_t n, double *prior, double *joint,
) noexcept nogil:
    """Fill a row of `joint` per series: its covariances with the series and with the
    sources, then its prediction error, all before the noise."""
    cdef Py_ssize_t a, b, i, j
    cdef double total
    cdef double *row
    prior[0] = state[0] * error[0]
    for a in range(k):
        prior[1 + a] = rho[a] * state[1 + a] + error[1 + a]
        for b in range(k):
            j = 1 + k + a * k + b
            prior[j] = rho[a] * rho[b] * state[j] + error[j]
    for i in range(n):
        row = joint + i * (n + k + 1)
        row[n + k] = y[i]
        for a in range(k):
            row[n + k] -= design[i * k + a] * prior[1 + a]
            total = 0.0
            for b in range(k):
                total += design[i * k + b] * prior[1 + k + b * k + a]
            row[n + a] = total
        for j in range(n):
            total = 0.0
            for a in range(k):
                total += row[n + a] * design[j * k + a]
            row[j] = total


cdef bint _update(
    const double *prior, const double *joint, const double *noise, Py_ssize_t k,
    Py_ssize_t n, double *work, double *out, double *exponents,
) noexcept nogil:
    """Condition on one series after another; return False if one has no variance.

    The weight is out[0] * exp(exponents[0]). After the first series alone it is
    exponents[2] * exp(exponents[1]).
    """
    cdef Py_ssize_t size = n + k + 1, i, j, a, b
    cdef double *row
    cdef double precision, gain
    memcpy(out, prior, (1 + k + k * k) * sizeof(double))
    memcpy(work, joint, n * size * sizeof(double))
    for i in range(n):
        work[i * size + n + k] -= noise[1 + i]
        for j in range(n):
            work[i * size + j] += noise[1 + n + i * n + j]
    out[0] *= noise[0]
    exponents[0] = 0.0
    for i in range(n):
        row = work + i * size
        if not row[i] > 0:
            return False
        precision = 1 / row[i]
        out[0] *= sqrt(precision / (2 * M_PI))
        exponents[0] -= 0.5 * precision * row[n + k] * row[n + k]
        if i == 0:
            exponents[1], exponents[2] = exponents[0], out[0]
        for a in range(k):
            gain = precision * row[n + a]
            out[1 + a] += gain * row[n + k]
            for b in range(k):
                out[1 + k + a * k + b] -= precision * (row[n + a] * row[n + b])
        for j in range(i + 1, n):
            gain = precision * row[j]
            for a in range(i + 1, size):
                work[j * size + a] -= gain * row[a]
    return True


def run(
    const double[:, ::1] data,
    const double[::1] rho,
    const double[:, ::1] design,
    const double[:, ::1] start,
    const double[:, ::1] errors,
    const double[:, ::1] noise,
    const double[::1] scale,
    Py_ssize_t keep,
):
    """
    Filter `data`, from the mixture `start` for the sources one date earlier.

    Mixtures have a row per component: weight, mean, flat covariance. After each date
    the components merge into at most `keep`, by distances in units of 1 / `scale`.

    Returns the log predictive density of each row and of its first entry, as two
    columns; the filtered moments, as one component per date; and the last mixture.
    """
    cdef Py_ssize_t rows = data.shape[0], n = data.shape[1], k = rho.shape[0]
    cdef Py_ssize_t width = 1 + k + k * k, alive = start.shape[0]
    if not (
        min(n, k, keep, alive, errors.shape[0], noise.shape[0]) >= 1
        and design.shape[0] == n
        and design.shape[1] == scale.shape[0] == k
        and start.shape[1] == errors.shape[1] == width
        and noise.shape[1] == 1 + n + n * n
    ):
        raise ValueError("The mixtures do not match the model.")
    cdef Py_ssize_t most = max(keep, alive) * errors.shape[0] * noise.shape[0]
    llf_array, moments_array = np.empty((rows, 2)), np.empty((rows, width))
    state_array = np.empty((max(keep, alive), width))
    state_array[:alive] = start
    cdef double[:, ::1] llf = llf_array, moments = moments_array, state = state_array
    cdef double[:, ::1] branches = np.empty((most, width))
    cdef double[:, ::1] exponents = np.empty((most, 3))
    cdef double[::1] places = np.empty(2 * k * most), nearest = np.empty(most)
    cdef double[::1] prior = np.empty(width)
    cdef double[::1] joint = np.empty(n * (n + k + 1)), work = np.empty(n * (n + k + 1))
    cdef Py_ssize_t[::1] group = np.empty(most, np.intp)
    cdef Py_ssize_t[::1] together = np.zeros(max(keep, alive), np.intp)
    cdef Py_ssize_t t, i, e, d, count
    cdef double top, top_first, total, total_first, polled = 0
    cdef bint regular = True
    with nogil:
        for t in range(rows):
            poll_interrupt(&polled)
            count, top, top_first = 0, -INFINITY, -INFINITY
            for i in range(alive):
                for e in range(errors.shape[0]):
                    _predict(
                        &state[i, 0], &errors[e, 0], &rho[0], &design[0, 0],
                        &data[t, 0], k, n, &prior[0], &joint[0],
                    )
                    for d in range(noise.shape[0]):
                        if not _update(
                            &prior[0], &joint[0], &noise[d, 0], k, n, &work[0],
                            &branches[count, 0], &exponents[count, 0],
                        ):
                            regular = False
                        elif branches[count, 0] > 0:
                            top = fmax(top, exponents[count, 0])
                            top_first = fmax(top_first, exponents[count, 1])
                            count += 1
            if count == 0 or top == -INFINITY or not regular:
                regular = False
                break
            total, total_first = 0.0, 0.0
            for i in range(count):
                branches[i, 0] *= exp(exponents[i, 0] - top)
                total += branches[i, 0]
                if n > 1:
                    total_first += exponents[i, 2] * exp(exponents[i, 1] - top_first)
            for i in range(count):
                branches[i, 0] /= total
            llf[t, 0] = top + log(total)
            llf[t, 1] = top_first + log(total_first) if n > 1 else llf[t, 0]
            alive = _cluster(
                &branches[0, 0], count, k, &scale[0], keep, &places[0], &nearest[0],
                &group[0],
            )
            _merge(&branches[0, 0], count, &group[0], alive, k, &state[0, 0])
            _merge(&state[0, 0], alive, &together[0], 1, k, &moments[t, 0])
    if not regular:
        raise ValueError(
            "The filter met an observation without a finite density: a combination "
            "of the series has no variance left, or a value is far out of scale. "
            "Check the data, drop a series or pass noise=True."
        )
    return llf_array, moments_array, state_array[:alive].copy()
