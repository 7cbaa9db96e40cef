from cpython.ref cimport PyObject


cdef enum:
    MAX_N = 32


cdef struct ScalePenalty:
    # A shock's level and its column of the B_j trade off. The smoothed likelihood
    # measures its end term against the root mean square scale, and a fit ties that to 1.
    bint is_exact  # so there is no end term, as in the posterior
    double weight  # on the squared gaps between `found` and `target`
    double value  # that penalty
    double[MAX_N] target
    double[MAX_N] found  # each shock's log root mean square scale


cdef struct Layout:
    # Which terms the built-in scales have, and where their parameters start.
    bint garch, common, robust, outliers
    int n, k_breaks, k_dated, k_levels
    int at_levels, at_garch, at_dated, at_outliers
    # Increasing rows, from the sample's first, and a last one that no row reaches.
    const Py_ssize_t* breaks
    const Py_ssize_t* dated


cdef class PathKernel:
    cdef const Layout* layout  # NULL unless the scales are the built-in ones
    cdef readonly int n, k_shapes
    cdef int k_own  # the last of the shapes are the path's own parameters
    cdef int[::1] offsets
    cdef double[::1] widths
    cdef tuple owners
    cdef PyObject** densities

    cdef double independent(
        self, const double* x, Py_ssize_t rows, const double* shapes, double factor,
        const double* weights, double* logs, double* d_x, double* d_shapes,
    ) except? -1 nogil

    cdef double path(
        self, const double* x, Py_ssize_t rows, Py_ssize_t lead, const double* shapes,
        ScalePenalty* scale_penalty, double* logs, double* d_x, double* d_shapes,
    ) except? -1 nogil

    cdef double to_shapes(
        self, const double* v, double* shapes, double* slopes, double* d_penalty
    ) noexcept nogil
