ctypedef double d
ctypedef double complex z

cdef void dggev(
    char* jobvl, char* jobvr, int* n, d* a, int* lda, d* b, int* ldb,
    d* alphar, d* alphai, d* beta, d* vl, int* ldvl, d* vr, int* ldvr,
    d* work, int* lwork, int* info,
) noexcept nogil
cdef void zgesvd(
    char* jobu, char* jobvt, int* m, int* n, z* a, int* lda, d* s, z* u, int* ldu,
    z* vt, int* ldvt, z* work, int* lwork, d* rwork, int* info,
) noexcept nogil
