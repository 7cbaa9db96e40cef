from ..._base._lanes cimport Real
from ...volatility._path cimport ScalePenalty, PathKernel


cdef struct Work:
    int n, q
    Py_ssize_t rows
    Py_ssize_t steady  # the factor's last level, or the row that stands for all later ones
    double tolerance
    bint cyclic  # by cyclic reduction, and not row by row
    Real* gamma
    Real* factor
    Real* ring
    Real* sums
    # Series, each with q rows of zeros before and after.
    Real* errors
    Real* lam
    Real* mu
    Real* eta
    Real* psi


cdef class Smoother:
    cdef Work work
    cdef ScalePenalty scale_penalty
    cdef list buffers

    cdef double run(
        self, PathKernel densities, const double* w, const double* b,
        const double* shapes, double* d_b, double* d_shapes,
    ) except? -1 nogil
