cpdef int flip(double[:, :, :] b, double complex root) except -1

cdef int reflect(
    double[:, :, :] b, double complex root, double complex* null, double* v
) noexcept nogil
