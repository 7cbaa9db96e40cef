# Eigensystems of two and three rows in closed form, where LAPACK's overhead dominates.
# The matrices are stored by columns, and the results as LAPACK stores them.

cdef struct Eigensystem:
    double* real
    double* imag
    double* left
    double* right


cdef inline void quadratic(
    double mean, double disc, double det, double* real, double* imag
) noexcept nogil:
    """Set the roots mean +- sqrt(disc), whose product is det."""
    cdef double root = sqrt(fabs(disc))
    if disc < 0:
        real[0], real[1], imag[0], imag[1] = mean, mean, root, -root
    else:
        real[0], imag[0], imag[1] = mean + copysign(root, mean), 0, 0
        real[1] = det / real[0] if real[0] else 0


cdef inline void store(
    Eigensystem out, int m, int i, int row, double complex right, double complex left
) noexcept nogil:
    """Store an entry of the right vector, and of the left one's conjugate."""
    out.right[m * i + row], out.left[m * i + row] = right.real, left.real
    if out.imag[i] > 0:
        out.right[m * (i + 1) + row], out.left[m * (i + 1) + row] = right.imag, -left.imag


cdef void two_roots(const double* matrix, Eigensystem out) noexcept nogil:
    cdef double a = matrix[0], c = matrix[1], b = matrix[2], d = matrix[3]
    cdef double complex z
    cdef int i
    quadratic((a + d) / 2, (a - d) * (a - d) / 4 + b * c, a * d - b * c, out.real, out.imag)
    for i in range(1 if out.imag[0] else 2):
        z = out.real[i] + 1j * out.imag[i]
        if square(z - a) >= square(z - d):
            store(out, 2, i, 0, b, c)
            store(out, 2, i, 1, z - a, z - a)
        else:
            store(out, 2, i, 0, z - d, z - d)
            store(out, 2, i, 1, c, b)


cdef inline double real_root(double trace, double minors, double det) noexcept nogil:
    """Return the real root of a characteristic cubic that is furthest from the others."""
    cdef double mean = trace / 3, p = mean * mean - minors / 3
    cdef double q = (mean * mean - minors / 2) * mean + det / 2, disc = q * q - p * p * p
    cdef double part
    if disc < 0:
        return mean + copysign(2 * sqrt(p) * cos(acos(fabs(q) / (p * sqrt(p))) / 3), q)
    part = cbrt(q + copysign(sqrt(disc), q))
    return mean + part + p / part


cdef bint three_roots(const double* a, Eigensystem out, bint vectors) noexcept nogil:
    """Return False where the roots are too close for this way, given the matrix's size."""
    cdef double[9] adjugate
    cdef double complex[9] own
    cdef double complex z
    cdef double size = 0, largest
    cdef int r, c, i, best = 0
    for c in range(3):
        for r in range(3):
            size += a[3 * c + r] * a[3 * c + r]
            adjugate[3 * c + r] = (
                a[3 * ((r + 1) % 3) + (c + 1) % 3] * a[3 * ((r + 2) % 3) + (c + 2) % 3]
                - a[3 * ((r + 1) % 3) + (c + 2) % 3] * a[3 * ((r + 2) % 3) + (c + 1) % 3]
            )
    cdef double trace = a[0] + a[4] + a[8], minors = adjugate[0] + adjugate[4] + adjugate[8]
    cdef double det = a[0] * adjugate[0] + a[3] * adjugate[1] + a[6] * adjugate[2]
    cdef double first = real_root(trace, minors, det), mean = (trace - first) / 2
    cdef double rest = minors - 2 * mean * first, disc = mean * mean - rest
    # The cubic's slope at the other two roots, squared, decides their rounding.
    if not 4 * fabs(disc) * ((first - mean) ** 2 + fabs(disc)) > 1e-11 * size * size * (1 + size):
        return False
    out.real[0], out.imag[0] = first, 0
    quadratic(mean, disc, rest, out.real + 1, out.imag + 1)
    for i in range((2 if disc < 0 else 3) * vectors):
        # The adjugate of a - z I is the right vector times the left one.
        z, largest = out.real[i] + 1j * out.imag[i], 0
        for r in range(9):
            own[r] = adjugate[r] + z * a[r]
            if r % 4 == 0:
                own[r] = own[r] + z * (z - trace)
            if square(own[r]) > largest:
                best, largest = r, square(own[r])
        for r in range(3):
            store(out, 3, i, r, own[best - best % 3 + r], own[3 * r + best % 3])
    return True
