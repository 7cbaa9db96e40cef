cpdef int flip(double[:, :, :] b, double complex root) except -1
