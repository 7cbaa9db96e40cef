cdef enum:
    MAX_SHAPES = 8


cdef enum Form:
    # The log densities that `_forms.pxi` evaluates for several points at once.
    OTHER
    NORMAL
    MIXTURE
    SQUARE  # two pieces, with the power 2
    POWER


# The places of a form's constants, of which `Density.prepare` sets at most GIVEN, and of
# its sums over the sample, which `Density.finish` turns into derivatives.
cdef enum:
    MEAN1, MEAN2, RATE1, RATE2, LOG1, LOG2, VARIANCE2, GIVEN
cdef enum:
    SKEW, EXPONENT, TAIL, STD, MEAN, RIGHT, LEFT, INVERSE_Q, DECAY_RATE, CONSTANT
    MOMENT1, MOMENT2, Q0, A0, Q1, A1, Q2, A2, CONSTANTS
cdef enum:
    COUNT = 1, FIRST1, FIRST2, SECOND1, SECOND2
cdef enum:
    WEIGHT, DECAY, BY_MEAN, BY_STD, BY_SKEW, BY_P, BY_Q, SUMS


cdef struct Column:
    # One shock's values lie `step` apart, and so do their terms, slopes and weights.
    const double* x
    double* logs  # NULL unless the single terms are wanted
    double* d_x
    const double* weights  # NULL, or factors on the derivatives; the sum is then void
    Py_ssize_t stop, step
    double width  # over which a kink is rounded


cdef class Density:
    cdef readonly int k_shapes
    cdef Form form

    cdef bint prepare(self, const double* shape, double* k) noexcept nogil

    cdef void finish(
        self, const double* shape, const double* k, const double* sums, double* out
    ) noexcept nogil

    cdef double column(
        self, Column c, const double* shape, double* out
    ) except? -1 nogil

    cdef double to_shapes(
        self, const double* v, double* shape, double* slopes, int step,
        double* d_penalty,
    ) noexcept nogil
