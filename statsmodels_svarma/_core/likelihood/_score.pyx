# cython: cdivision=True, wraparound=False
"""
The smoothed likelihood's gradient in the public vector, in one compiled call.

`Evaluator.score` with `Specification.public_gradient` gives the same, but on short
samples their NumPy calls cost several times as much as the filter.
"""

from libc.math cimport isfinite, sqrt

import numpy as np

from ...volatility._path cimport PathKernel
from ._smoothed cimport Smoother

ctypedef Py_ssize_t Int


cdef class PublicScore:
    """
    The score for one sample.

    `places` (n, m) and `ma_places` (q + 1, n, n) give the positions, in the public
    vector, of the coefficients on the regressors and of C, M_1, ..., M_q.
    """

    cdef PathKernel densities
    cdef const double[:, ::1] endog, regressors
    cdef const Int[:, ::1] places
    cdef const Int[:, :, ::1] ma_places
    cdef Int rows, n, m, q, size
    cdef list idle  # work spaces, so that threads never share one

    def __init__(
        self, PathKernel densities not None, endog, regressors, places, ma_places
    ):
        self.densities, self.idle = densities, []
        # Series as rows, so that the long loops run over contiguous memory.
        self.endog = np.ascontiguousarray(endog.T)
        self.regressors = np.ascontiguousarray(regressors.T)
        self.places = np.ascontiguousarray(places, dtype=np.intp)
        self.ma_places = np.ascontiguousarray(ma_places, dtype=np.intp)
        self.rows, self.n = endog.shape
        self.m, self.q = regressors.shape[1], len(ma_places) - 1
        self.size = places.size + ma_places.size + densities.k_shapes

    def __call__(self, const double[::1] params):
        """Return the gradient, or None for values that need checking or explaining."""
        cdef Int i, n = self.n
        if params.shape[0] != self.size:
            return None
        for i in range(self.size):
            if not isfinite(params[i]):
                return None
        try:
            space = self.idle.pop()
        except IndexError:
            size = self.rows * (n + 1) + 2 * (self.q + 1) * n * n + n
            space = Smoother(self.rows, n, self.q), np.empty(size)
        cdef Smoother smoother = space[0]
        result = np.zeros(self.size)
        cdef double[::1] out = result, scratch = space[1]
        cdef bint found
        with nogil:
            found = self.run(smoother, &params[0], &scratch[0], &out[0])
        self.idle.append(space)
        return result if found else None

    cdef bint run(
        self, Smoother smoother, const double* x, double* w, double* out
    ) except -1 nogil:
        cdef Int n = self.n, q = self.q, rows = self.rows, a, b, c, j, t
        cdef double* column = w + rows * n
        cdef double* ma = column + rows
        cdef double* d_ma = ma + (q + 1) * n * n
        cdef double* units = d_ma + (q + 1) * n * n
        cdef const Int* at = &self.ma_places[0, 0, 0]
        cdef double total, entry
        for a in range(n):
            total = 0
            for j in range(q + 1):
                for b in range(n):
                    entry = x[at[a * n + b]] if j == 0 else 0
                    for c in range(n if j else 0):
                        entry += x[at[(j * n + a) * n + c]] * x[at[c * n + b]]
                    ma[(j * n + a) * n + b] = entry
                    total += entry * entry
            if not total > 0:
                return False
            units[a] = 1 / sqrt(total)
            for j in range(q + 1):
                for b in range(n):
                    ma[(j * n + a) * n + b] *= units[a]
            for t in range(rows):
                column[t] = self.endog[a, t]
            for c in range(self.m):
                entry = x[self.places[a, c]]
                for t in range(rows):
                    column[t] -= entry * self.regressors[c, t]
            for t in range(rows):
                w[t * n + a] = column[t] * units[a]

        t = self.size - self.densities.k_shapes
        if not isfinite(smoother.run(self.densities, w, ma, x + t, d_ma, out + t)):
            return False

        for a in range(n):
            for c in range(self.m):
                total = 0
                for t in range(rows):
                    total += self.regressors[c, t] * smoother.work.mu[t * n + a]
                out[self.places[a, c]] = -total * units[a]
            for b in range(n):
                out[at[a * n + b]] += d_ma[a * n + b] * units[a]
                for j in range(1, q + 1):
                    entry = d_ma[(j * n + a) * n + b] * units[a]
                    for c in range(n):
                        out[at[(j * n + a) * n + c]] += entry * x[at[c * n + b]]
                        out[at[c * n + b]] += entry * x[at[(j * n + a) * n + c]]
        return True
