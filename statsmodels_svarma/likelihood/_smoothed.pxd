from ._densities cimport DensityKernel


cdef struct Work:
    int n, q
    Py_ssize_t rows
    Py_ssize_t steady  # the row of the factor that stands for all later ones
    double tolerance
    double* gamma
    double* factor
    double* ring
    double* sums
    # Series, each with q rows of zeros before and after.
    double* errors
    double* lam
    double* mu
    double* eta
    double* psi


cdef class Smoother:
    cdef Work work
    cdef list buffers

    cdef double* allocate(self, Py_ssize_t size, bint zero) except NULL
    cdef double run(
        self, DensityKernel densities, const double* w, const double* b,
        const double* shapes, double* d_b, double* d_shapes,
    ) noexcept nogil
