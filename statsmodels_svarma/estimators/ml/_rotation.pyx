# cython: cdivision=True, wraparound=False
"""A quick independent-component rotation, which scores shocks by their histograms."""

from libc.math cimport INFINITY, M_PI, cos, sin
from libc.string cimport memset

import numpy as np

cdef enum:
    ANGLES = 16  # in half a turn
    MAX_BINS = 128


cdef double score(
    const double* first, const double* second, Py_ssize_t rows, double a, double b,
    const double[:, ::1] table, double* out,
) noexcept nogil:
    """Sum each column of `table` over the bins of a first + b second; return the best."""
    cdef int[MAX_BINS] counts
    cdef Py_ssize_t bins = table.shape[0], t, k
    cdef double place, best = -INFINITY
    memset(counts, 0, sizeof(counts))
    for t in range(rows):
        place = a * first[t] + b * second[t] + bins / 2.0
        counts[<Py_ssize_t> (min(place, bins - 1.0) if place > 0 else 0)] += 1
    memset(out, 0, table.shape[1] * sizeof(double))
    for t in range(bins):
        if counts[t]:
            for k in range(table.shape[1]):
                out[k] += counts[t] * table[t, k]
    for k in range(table.shape[1]):
        best = max(best, out[k])
    return best


cdef void turn_rows(
    double[:, ::1] array, int i, int j, double c, double s
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(array.shape[1]):
        array[i, t], array[j, t] = (
            c * array[i, t] + s * array[j, t], c * array[j, t] - s * array[i, t]
        )


def separate(
    double[:, ::1] shocks, double[:, ::1] turn, const double[:, :, ::1] tables, int sweeps
):
    """
    Rotate pairs of rows of `shocks` and `turn`, in place, and return the final scores.

    `shocks` is (n, rows), in units of a bin. ``tables[j, bin, k]`` is the score of a
    value of shock j under its k-th candidate density; the best candidate counts.
    """
    cdef int n = shocks.shape[0], i, j, angle, chosen, _
    cdef Py_ssize_t rows = shocks.shape[1]
    if not (turn.shape[0] == tables.shape[0] == n and 0 < tables.shape[1] <= MAX_BINS):
        raise ValueError("The arrays do not match the shocks.")
    scores = np.empty((n, tables.shape[2]))
    cdef double[:, ::1] out = scores
    cdef double best, total, c, s
    with nogil:
        for _ in range(sweeps):
            for i in range(n):
                for j in range(i + 1, n):
                    best, chosen = -INFINITY, 0
                    for angle in range(ANGLES):
                        c, s = cos(angle * M_PI / ANGLES), sin(angle * M_PI / ANGLES)
                        total = score(
                            &shocks[i, 0], &shocks[j, 0], rows, c, s, tables[i], &out[i, 0]
                        ) + score(
                            &shocks[j, 0], &shocks[i, 0], rows, c, -s, tables[j], &out[j, 0]
                        )
                        if total > best:
                            best, chosen = total, angle
                    c, s = cos(chosen * M_PI / ANGLES), sin(chosen * M_PI / ANGLES)
                    turn_rows(shocks, i, j, c, s)
                    turn_rows(turn, i, j, c, s)
        for i in range(n):
            score(&shocks[i, 0], &shocks[i, 0], rows, 1, 0, tables[i], &out[i, 0])
    return scores
