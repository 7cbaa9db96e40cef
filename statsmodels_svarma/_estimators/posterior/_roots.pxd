cdef class MovingAverage:
    cdef int n, q, size, inside, pairs
    cdef double by_gram, by_twin, scale, log_impact
    cdef double[::1] lags, real, imag, left, right, companion, work, ratios, slopes
    cdef double[:, ::1] small
    cdef double[:, :, :] forward, backward
    cdef double complex[::1] null

    cdef double invert(self, const double* matrix, double* out) noexcept nogil
    cdef bint find_roots(self, const double* b, bint vectors) noexcept nogil
    cdef double complex entry(self, double* vectors, int i, int row) noexcept nogil
    cdef double of_covariances(self, const double* b, double* d_b) noexcept nogil
    cdef double of_roots(self, double* d_b) noexcept nogil
    cdef double log_prior(self, const double* b, double* d_b) noexcept nogil
    cdef bint mirror(self, double* b, double complex near, bint found) noexcept nogil
