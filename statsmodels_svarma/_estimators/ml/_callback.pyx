# cython: cdivision=True, wraparound=False
"""The search's BFGS, for a function written in Python."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv

import numpy as np

include "_bfgs.pxi"


cdef class Callback(Function):
    """`function` maps a point to its value, infinite where there is none, and gradient."""

    cdef object function

    def __init__(self, int size, function):
        super().__init__(size)
        self.function = function

    cdef double call_back(self, const double* x, double* gradient) except? -1 with gil:
        cdef double[::1] point = np.empty(self.size)
        cdef double value
        memcpy(&point[0], x, self.size * sizeof(double))
        value, result = self.function(point.base)
        if not isfinite(value):
            return INFINITY
        cdef const double[::1] slope = result
        if slope.shape[0] != self.size:
            raise ValueError(f"Expected a gradient of length {self.size}.")
        memcpy(gradient, &slope[0], self.size * sizeof(double))
        return value if isfinite(dot(self.size, gradient, gradient)) else INFINITY

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        self.evaluations += 1
        return self.call_back(x, gradient)
