# cython: wraparound=False, cdivision=True
"""The density of one series of shocks at the points centre + z * direction."""

import numpy as np

from ...volatility._path cimport PathKernel


cdef int _check(
    PathKernel density,
    const double[::1] shapes,
    const double[::1] centre,
    const double[::1] direction,
) except -1:
    if not (
        density.n == 1
        and shapes.shape[0] == density.k_shapes
        and centre.shape[0] == direction.shape[0]
    ):
        raise ValueError("The line does not match the density.")
    return 0


def log_densities(
    PathKernel density not None,
    const double[::1] shapes,
    const double[::1] centre,
    const double[::1] direction,
    const double[::1] z,
):
    """Return the joint log density of the shocks at each z."""
    _check(density, shapes, centre, direction)
    cdef Py_ssize_t rows = centre.shape[0], node, t
    result = np.zeros(z.shape[0])
    # A spare entry gives each buffer an address even if it is empty.
    cdef double[::1] values = result, s = np.append(shapes, 0.0)
    cdef double[::1] x = np.empty(rows + 1), d_x = np.empty(rows + 1)
    cdef double[::1] unused = np.zeros(s.shape[0])
    with nogil:
        for node in range(z.shape[0]):
            for t in range(rows):
                x[t] = centre[t] + z[node] * direction[t]
            values[node] = density.independent(
                &x[0], rows, &s[0], 1, NULL, NULL, &d_x[0], &unused[0]
            )
    return result


def means(
    PathKernel density not None,
    const double[::1] shapes,
    const double[::1] centre,
    const double[::1] direction,
    const double[::1] z,
    const double[::1] shares,
):
    """
    Average over the points, with `shares` as their probabilities.

    Returns three rows, with the means of log g, (log g)' and z (log g)' for each shock,
    and the mean derivative of the joint log density by the shapes.
    """
    _check(density, shapes, centre, direction)
    if shares.shape[0] != z.shape[0]:
        raise ValueError("The shares do not match the points.")
    cdef Py_ssize_t rows = centre.shape[0], node, t
    result, by_shapes = np.zeros((3, rows)), np.zeros(shapes.shape[0] + 1)
    cdef double[:, ::1] sums = result
    cdef double[::1] d_s = by_shapes, s = np.append(shapes, 0.0)
    cdef double[::1] x = np.empty(rows + 1), d_x = np.zeros(rows + 1)
    cdef double[::1] logs = np.full(rows + 1, np.nan)
    with nogil:
        for node in range(z.shape[0]):
            for t in range(rows):
                x[t] = centre[t] + z[node] * direction[t]
            density.independent(
                &x[0], rows, &s[0], shares[node], NULL, &logs[0], &d_x[0], &d_s[0]
            )
            for t in range(rows):
                sums[0, t] += shares[node] * logs[t]
                sums[1, t] += shares[node] * d_x[t]
                sums[2, t] += shares[node] * d_x[t] * z[node]
    return result, by_shapes[: shapes.shape[0]]
