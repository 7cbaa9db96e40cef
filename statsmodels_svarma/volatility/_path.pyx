# cython: cdivision=True, wraparound=False
"""The log density of a whole path of shocks, and its gradient."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memset

from ..distributions._kernel cimport MAX_SHAPES, Column, Density

import numpy as np


cdef class PathKernel:
    """
    Shocks that are independent of each other and over time, with one density each.

    `ScaledPath` overrides `path`, and has `k_own` parameters after the densities' shapes.
    `widths` rounds the densities' kinks, for optimisers and Hessians. Nothing here
    changes after construction, so threads can share a kernel.
    """

    def __init__(self, densities, widths=0.0, int k_own=0):
        cdef Density each
        cdef int j
        self.owners, self.n, self.k_own = tuple(densities), len(densities), k_own
        self.densities = <PyObject**> PyMem_Malloc(self.n * sizeof(PyObject*))
        if self.densities == NULL:
            raise MemoryError
        self.offsets = np.zeros(self.n + 1, dtype=np.intc)
        for j in range(self.n):
            each = <Density?> self.owners[j]
            self.densities[j] = <PyObject*> each
            self.offsets[j + 1] = self.offsets[j] + each.k_shapes
        self.k_shapes = self.offsets[self.n] + k_own
        self.widths = np.zeros(self.n) + widths

    def __dealloc__(self):
        PyMem_Free(self.densities)

    cdef double independent(
        self, const double* x, Py_ssize_t rows, const double* shapes, double factor,
        const double* weights, double* logs, double* d_x, double* d_shapes,
    ) except? -1 nogil:
        """
        Return `factor` times the sum of the log densities, and add its derivatives to
        `d_shapes`. `weights` and `logs` are NULL or as in a `Column`, shaped like `x`.
        """
        cdef double result = 0
        cdef double[MAX_SHAPES] out
        cdef Column c
        cdef int j, k, first
        c.stop, c.step = rows * self.n, self.n
        for j in range(self.n):
            c.x, c.d_x, c.width, first = x + j, d_x + j, self.widths[j], self.offsets[j]
            c.logs = NULL if logs == NULL else logs + j
            c.weights = NULL if weights == NULL else <double*> weights + j
            memset(out, 0, sizeof(out))
            result += (<Density> self.densities[j]).column(c, shapes + first, out)
            for k in range(self.offsets[j + 1] - first):
                d_shapes[first + k] += factor * out[k]
        return factor * result

    cdef double path(
        self, const double* x, Py_ssize_t rows, Py_ssize_t lead, const double* shapes,
        ScalePenalty* scale_penalty, double* logs, double* d_x, double* d_shapes,
    ) except? -1 nogil:
        """
        Return the log density of (rows, n) shocks, or NaN; `lead` rows precede the sample.

        It sets `d_x` and adds to `d_shapes`. Each row of `logs`, unless that is NULL,
        sums to the log density of its date given the earlier ones. Only a path with
        levels of its own has a use for `scale_penalty`, which may be NULL.
        """
        return self.independent(x, rows, shapes, 1, NULL, logs, d_x, d_shapes)

    def log_sizes(self, x, shapes, lead):
        """Return each shock's log root mean square scale, for paths and their shapes."""
        return np.zeros((len(x), self.n))

    cdef double to_shapes(
        self, const double* v, double* shapes, double* slopes, double* d_penalty
    ) noexcept nogil:
        """Map bounded coordinates to the shapes, as `Density.to_shapes` does for one."""
        cdef int size = self.k_shapes, i, j
        cdef double penalty = 0
        memset(slopes, 0, size * size * sizeof(double))
        for i in range(size):
            shapes[i], slopes[i * (size + 1)], d_penalty[i] = v[i], 1, 0
        for j in range(self.n):
            i = self.offsets[j]
            penalty += (<Density> self.densities[j]).to_shapes(
                v + i, shapes + i, slopes + i * (size + 1), size, d_penalty + i
            )
        return penalty

    def evaluate(
        self, const double[:, ::1] x, shapes, Py_ssize_t lead=0, bint each=False
    ):
        """Return the log density, its terms (if `each`) and both derivatives."""
        if x.shape[1] != self.n or len(shapes) != self.k_shapes:
            raise ValueError("The shocks or the shapes do not match the families.")
        if not 0 <= lead < x.shape[0]:
            raise ValueError("The path has no row in the sample.")
        size = x.shape[0], x.shape[1]
        logs, d_x = np.empty(size if each else (1, 1)), np.empty(size)
        # One spare entry, so that there is an address even without shapes.
        d_shapes = np.zeros(self.k_shapes + 1)
        cdef double[::1] s = np.append(shapes, 0.0), d_s = d_shapes
        cdef double[:, ::1] logs_view = logs, d_x_view = d_x
        cdef double* terms = &logs_view[0, 0] if each else NULL
        cdef double result
        with nogil:
            result = self.path(
                &x[0, 0], x.shape[0], lead, &s[0], NULL, terms, &d_x_view[0, 0], &d_s[0]
            )
        return result, logs, d_x, d_shapes[: self.k_shapes]

    def evaluate_each(self, const double[:, :, ::1] x, shapes, Py_ssize_t lead):
        """Return the log density of each of several paths, and both derivatives."""
        if x.shape[2] != self.n or len(shapes) != self.k_shapes or not x.shape[1]:
            raise ValueError("The shocks or the shapes do not match the families.")
        cdef Py_ssize_t count = x.shape[0], rows = x.shape[1], i
        totals, d_x = np.empty(count), np.empty((count, rows, self.n))
        d_shapes = np.zeros((count, self.k_shapes + 1))
        cdef double[::1] s = np.append(shapes, 0.0), out = totals
        cdef double[:, ::1] d_s = d_shapes
        cdef double[:, :, ::1] slopes = d_x
        with nogil:
            for i in range(count):
                out[i] = self.path(
                    &x[i, 0, 0], rows, lead, &s[0], NULL, NULL, &slopes[i, 0, 0],
                    &d_s[i, 0],
                )
        return totals, d_x, d_shapes[:, : self.k_shapes]
