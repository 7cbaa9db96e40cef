# cython: cdivision=True, wraparound=False
"""The smoothed likelihood and its gradient, at one point."""

from libc.math cimport NAN
from libc.string cimport memcpy, memset

import numpy as np

from ..._base._lanes cimport *
from ...volatility._path cimport MAX_N

include "_passes.pxi"


cdef copied(const double* values, Int rows, Int columns):
    result = np.empty((rows, columns))
    cdef double[:, ::1] view = result
    memcpy(&view[0, 0], values, rows * columns * sizeof(double))
    return result


cdef all_shocks(const Work* k):
    return copied(k.eta - k.q * k.n, k.rows + k.q, k.n)


cdef class Smoother:
    """
    Work space for one size of problem; one thread may use it at a time.

    Only one that works `by_rows` has `predictions`.
    """

    def __init__(
        self, Py_ssize_t rows, int n, int q, double tolerance=1e-15, bint by_rows=False
    ):
        self.buffers = []
        self.work = new_work(self.buffers, rows, n, q, tolerance, by_rows)

    cdef double run(
        self, PathKernel densities, const double* w, const double* b,
        const double* shapes, double* d_b, double* d_shapes,
    ) except? -1 nogil:
        """
        Smooth; with `densities` return the llf, or NaN; with `d_b` also differentiate.

        The derivative in w is left in `work.mu`.
        """
        cdef Work* k = &self.work
        cdef Int start = k.q * k.n
        cdef double llf
        run_stage(k, FACTORIZE, b, NULL, &llf)
        if llf != llf:
            return llf
        run_stage(k, SMOOTH, b, w, NULL)
        if densities is None:
            return llf
        memset(d_shapes, 0, densities.k_shapes * sizeof(double))
        if k.q:  # the padding of `lam` serves as a row of zeros
            llf += densities.independent(
                k.lam - start, 1, shapes, -k.q, NULL, NULL, k.psi, d_shapes
            )
        llf += densities.path(
            k.eta - start, k.rows + k.q, k.q, shapes, &self.scale_penalty, NULL,
            k.psi - start, d_shapes,
        )
        if d_b != NULL:
            run_stage(k, DETERMINANT, b, NULL, d_b)
            run_stage(k, ADJOINT, b, NULL, d_b)
        return llf

    def _check(self, const double[:, ::1] w, const double[:, :, ::1] b):
        cdef Work* k = &self.work
        given = w.shape[0], w.shape[1], b.shape[0], b.shape[1], b.shape[2]
        if given != (k.rows, k.n, k.q + 1, k.n, k.n):
            raise ValueError("The arrays do not have the smoother's sizes.")

    def smooth(self, const double[:, ::1] w, const double[:, :, ::1] b):
        """Return -log det Omega / 2 and the N + q shocks."""
        self._check(w, b)
        cdef Work* k = &self.work
        cdef double value
        with nogil:
            value = self.run(None, &w[0, 0], &b[0, 0, 0], NULL, NULL, NULL)
        return value, all_shocks(k)

    def predictions(self):
        """
        Return the N prediction errors of the data last smoothed, and the factor's rows.

        The final row stands for all later ones.
        """
        cdef Work* k = &self.work
        if k.cyclic:
            raise ValueError("Predictions need a smoother that works by rows.")
        factor = copied(k.factor, k.steady + 1, (k.q + 1) * k.n * k.n)
        return copied(k.errors, k.rows, k.n), factor.reshape(-1, k.q + 1, k.n, k.n)

    def solve(self, const double[:, ::1] right, const double[:, :, ::1] b):
        """Return Omega^-1 `right` and K' times that, for the `b` last smoothed with."""
        self._check(right, b)
        cdef Work* k = &self.work
        with nogil:
            run_stage(k, SMOOTH, &b[0, 0, 0], &right[0, 0], NULL)
        return copied(k.lam, k.rows, k.n), all_shocks(k)

    def loglike(
        self, PathKernel densities not None, const double[:, ::1] w,
        const double[:, :, ::1] b, shapes, bint gradient,
    ):
        """Return the llf and, if `gradient`, its derivatives in w, b and the shapes."""
        self._check(w, b)
        cdef int n = self.work.n, count = densities.k_shapes
        if densities.n != n or len(shapes) != count:
            raise ValueError("The densities do not have the smoother's sizes.")
        d_b, d_shapes = np.empty((b.shape[0], n, n)), np.empty(count + 1)
        cdef double[::1] s = np.append(shapes, 0.0), d_s = d_shapes
        cdef double[:, :, ::1] d_b_view = d_b
        cdef double* target = &d_b_view[0, 0, 0] if gradient else NULL
        cdef double value
        with nogil:
            value = self.run(densities, &w[0, 0], &b[0, 0, 0], &s[0], target, &d_s[0])
        if not gradient:
            return value, None, None, None
        return value, copied(self.work.mu, len(w), n), d_b, d_shapes[:count]
