ctypedef double complex Complex
ctypedef unsigned char Flag


cdef enum:
    MAX_ROOTS = 24
    MAX_SIDE = 33  # of a bordered matrix
    # A mirrored root's slot: these four numbers, then its null vector's two parts.
    REAL = 0
    IMAG = 1
    LINK = 2  # 1 in the first slot of a complex pair
    UNUSED = 3
    VECTOR = 4


cdef class Roots:
    cdef int n, q, size, rank
    cdef Complex[MAX_ROOTS] values
    cdef Flag[MAX_ROOTS] mirrored
    cdef double log_odds, log_jacobian, rounding
    cdef double[::1] ma, d_ma, slots, d_slots, powers
    cdef const Complex[::1] shifts
    cdef Complex[:, ::1] factors, vectors
    cdef int[:, ::1] pivots
    cdef Complex[MAX_ROOTS] by_jacobian

    cdef void polynomial(self, int rank, double* out) noexcept nogil
    cdef void follow(self, int rank, const Complex* found) noexcept nogil
    cdef void factorize(self, int i) noexcept nogil
    cdef bint fill_slots(self) noexcept nogil
    cdef bint update(self, int rank) noexcept nogil
    cdef void adjoint(self, double beta) noexcept nogil
