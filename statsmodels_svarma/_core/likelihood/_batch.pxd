from ...volatility._path cimport ScalePenalty, PathKernel


cdef enum:
    WIDTH = 8  # points in a batch, whatever the processor


cdef struct Slot:
    # The caller's arrays for one point.
    const double* x  # the (n, m) coefficients, then the B_j; or a path of shocks
    const double* shapes
    double* gradient  # like x
    double* d_shapes
    double value  # NaN where there is none


cdef class Batch:
    cdef readonly int n, m, q, lanes
    cdef Py_ssize_t rows
    cdef const double[:, ::1] y, regressors
    cdef PathKernel densities
    cdef ScalePenalty scale_penalty
    cdef Slot[WIDTH] slots

    cdef int run(self, int count, bint paths) except -1 nogil
