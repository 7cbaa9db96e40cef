ctypedef double d

cdef d ddot(int* n, d* x, int* incx, d* y, int* incy) noexcept nogil
cdef void dgemv(
    char* trans, int* m, int* n, d* alpha, d* a, int* lda, d* x, int* incx,
    d* beta, d* y, int* incy,
) noexcept nogil
cdef void dgemm(
    char* transa, char* transb, int* m, int* n, int* k, d* alpha, d* a, int* lda,
    d* b, int* ldb, d* beta, d* c, int* ldc,
) noexcept nogil
