from ...volatility._path cimport ScalePenalty, PathKernel


cdef enum:
    # Points in a batch, whatever the processor: of a search, and of the sampler.
    WIDTH = 8
    SLOTS = 16


cdef enum Target:
    SMOOTHED  # the smoothed likelihood
    GAUSSIAN_FACTOR  # -log det Omega / 2 - w' Omega^-1 w / 2
    TEMPERED  # that, plus beta log G / Phi at eta = xi + K' Omega^-1 (w - K xi)
    RATIO  # log G / Phi alone, without derivatives
    PATH  # log G at xi, without derivatives


cdef struct Slot:
    # The caller's arrays for one point.
    const double* x  # the (n, m) coefficients, then the B_j
    const double* shapes
    const double* xi
    double* gradient  # like x
    double* d_shapes
    double* eta  # NULL, unless the shocks are wanted
    double value  # NaN where there is none
    double ratio  # log G / Phi


cdef class Batch:
    cdef readonly int n, m, q, lanes
    cdef Py_ssize_t rows
    cdef const double[:, ::1] y, regressors
    cdef PathKernel densities
    cdef ScalePenalty scale_penalty
    cdef Slot[SLOTS] slots
    cdef bint same_paths  # as in the last run, wherever a slot's `xi` has the same address

    cdef int run(self, int count, Target target, double beta) except -1 nogil
