# cython: cdivision=True, wraparound=False, auto_pickle=True
"""Log densities of one shock, with derivatives in the argument and the shapes."""

from libc.math cimport INFINITY, M_PI, NAN, exp, expm1, fabs, isinf, log, log1p, sqrt

from .._base._lanes cimport *

import numpy as np

cdef double LOG_ROOT_2PI = 0.5 * log(2 * M_PI)
# A sum of logarithms is kept as a product until that reaches this size.
cdef double LARGE = 1e100


cdef class Density:
    """A family's kernel. It holds no state, so that threads can share it."""

    cdef bint prepare(self, const double* shape, double* k) noexcept nogil:
        """Set its form's first constants, and return whether the shapes are possible."""
        return True

    cdef void finish(
        self, const double* shape, const double* k, const double* sums, double* out
    ) noexcept nogil:
        """Set `out` to the derivatives in the shapes, from the sums of its form."""

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil:
        """Return the sum, or NaN, and set `out` to its derivatives in the shapes."""
        with gil:
            raise NotImplementedError

    cdef double to_shapes(
        self, const double* v, double* shape, double* slopes, int step,
        double* d_penalty,
    ) noexcept nogil:
        """
        Map the optimiser's bounded coordinates to the shapes, and return any penalty.

        The outputs arrive set for the identity map. The Jacobian's rows are `step` apart.
        """
        return 0


cdef class NumpyDensity(Density):
    """
    A density written in Python.

    `function` maps values x and the shapes to the log densities, their slopes in x and
    their (len(x), k_shapes) slopes in the shapes.
    """

    cdef object function

    def __init__(self, function, int k_shapes):
        if not 0 <= k_shapes <= MAX_SHAPES:
            raise ValueError(f"A family may have at most {MAX_SHAPES} shapes.")
        self.function, self.k_shapes = function, k_shapes

    cdef double call_back(
        self, Column c, const double* shape, double* out
    ) except? -1 with gil:
        cdef Py_ssize_t i, rows = c.stop // c.step
        x = np.array([c.x[i * c.step] for i in range(rows)])
        weights = np.array([weight_at(c, i * c.step) for i in range(rows)])
        logs, d_x, d_shapes = self.function(x, *[shape[i] for i in range(self.k_shapes)])
        for i in range(rows):
            c.d_x[i * c.step] = weights[i] * d_x[i]
            if c.logs != NULL:
                c.logs[i * c.step] = logs[i]
        for i in range(self.k_shapes):
            out[i] = weights @ d_shapes[:, i]
        return logs.sum()

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil:
        return self.call_back(c, shape, out)


cdef inline double weight_at(Column c, Py_ssize_t i) noexcept nogil:
    return 1 if c.weights == NULL else c.weights[i]


cdef inline double total_weight(Column c) noexcept nogil:
    cdef Py_ssize_t t, rows = c.stop // c.step
    cdef double total = 0
    if c.weights == NULL:
        return rows
    for t in range(rows):
        total += c.weights[t * c.step]
    return total


include "_pieces.pxi"
include "_sgt.pxi"
include "_mixture.pxi"
include "_gld.pxi"
