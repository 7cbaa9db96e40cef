cdef int null_vector(double[:, :, :] b, double complex root, double complex* null) except -1
cpdef int flip(double[:, :, :] b, double complex root) except -1
