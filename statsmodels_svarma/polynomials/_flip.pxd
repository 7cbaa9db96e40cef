cdef int reflect(
    double[:, :, :] b, double complex root, double complex* null, double* v
) noexcept nogil
