cdef enum:
    NORMAL, STUDENT, SKEWT, SGT, LAPLACE, MIXTURE, GLD


cdef class DensityKernel:
    cdef readonly int n, k_shapes
    cdef int[::1] codes, offsets
    cdef double[::1] widths

    cdef double total(
        self, const double* x, Py_ssize_t rows, const double* shapes, double weight,
        double* logs, double* d_x, double* d_shapes,
    ) noexcept nogil
