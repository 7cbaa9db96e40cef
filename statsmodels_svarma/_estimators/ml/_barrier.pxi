# A penalty that is zero exactly where a matrix polynomial has a given number of roots
# inside the unit circle. It sums the squared log moduli of the roots on the wrong side.

cdef extern from "<stdlib.h>" nogil:
    void qsort(void*, size_t, size_t, int (*)(const void*, const void*) noexcept nogil)


cdef enum:
    MAX_SCALAR = 40  # the highest degree at which we trust a determinant's coefficients


cdef struct Root:
    double log_modulus
    double real, imag  # of a pair, the member above the real axis


cdef int by_modulus(const void* a, const void* b) noexcept nogil:
    cdef double left = (<const Root*> a).log_modulus, right = (<const Root*> b).log_modulus
    return (left > right) - (left < right)


cdef inline double norm(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline double complex reciprocal(double complex z) noexcept nogil:
    return z.conjugate() * (1 / norm(z))


cdef double complex invert(int n, double complex* a, int* swaps) noexcept nogil:
    """Invert in place with row pivoting, and return the determinant."""
    cdef double complex det = 1, entry
    cdef int r, c, j, best
    for c in range(n):
        best = c
        for r in range(c + 1, n):
            if norm(a[r * n + c]) > norm(a[best * n + c]):
                best = r
        swaps[c] = best
        if best != c:
            det = -det
            for j in range(n):
                a[c * n + j], a[best * n + j] = a[best * n + j], a[c * n + j]
        if norm(a[c * n + c]) == 0:
            return 0
        det = det * a[c * n + c]
        entry, a[c * n + c] = reciprocal(a[c * n + c]), 1
        for j in range(n):
            a[c * n + j] = a[c * n + j] * entry
        for r in range(n):
            if r != c:
                entry, a[r * n + c] = a[r * n + c], 0
                for j in range(n):
                    a[r * n + j] = a[r * n + j] - entry * a[c * n + j]
    for c in range(n - 1, -1, -1):
        for r in range(n):
            a[r * n + c], a[r * n + swaps[c]] = a[r * n + swaps[c]], a[r * n + c]
    return det


cdef double complex determinant(int n, double complex* a) noexcept nogil:
    """Return the determinant, and spoil the matrix."""
    cdef double complex det = 1, entry, rate
    cdef int r, c, j, best
    for c in range(n - 2):
        best = c
        for r in range(c + 1, n):
            if norm(a[r * n + c]) > norm(a[best * n + c]):
                best = r
        if norm(a[best * n + c]) == 0:
            return 0
        if best != c:
            det = -det
            for j in range(c, n):
                a[c * n + j], a[best * n + j] = a[best * n + j], a[c * n + j]
        det, rate = det * a[c * n + c], reciprocal(a[c * n + c])
        for r in range(c + 1, n):
            entry = a[r * n + c] * rate
            for j in range(c + 1, n):
                a[r * n + j] = a[r * n + j] - entry * a[c * n + j]
    if n == 1:
        return a[0]
    a += (n - 2) * (n + 1)
    return det * (a[0] * a[n + 1] - a[1] * a[n])


@cython.final
cdef class RootBarrier:
    cdef int n, degree, count, k_roots
    cdef bytearray memory
    cdef double* scalar
    cdef double* determinant
    cdef double* left
    cdef double* right
    cdef double* found
    cdef double* work
    cdef Root* roots
    cdef double complex* matrix
    cdef double complex* circle
    cdef double complex* guesses
    cdef int* swaps

    def __init__(self, int n, int degree):
        self.n, self.degree, self.count = n, degree, n * degree
        cdef int size = self.count + 1, i
        # One block, since a search builds dozens of barriers.
        self.memory = bytearray(
            (2 * size * (size + 10) + n * (2 * n + 1) + 16) * sizeof(double)
        )
        self.scalar = <double*> <char*> self.memory
        self.determinant, self.left = self.scalar + size, self.scalar + 2 * size
        self.right, self.found = self.left + size * size, self.left + 2 * size * size
        self.roots, self.work = <Root*> (self.found + 3 * size), self.found + 6 * size
        self.circle = <double complex*> (self.work + 8 * size + 16)
        self.guesses, self.matrix = self.circle + size, self.circle + 2 * size
        self.swaps = <int*> (self.matrix + n * n)
        for i in range(size):
            self.circle[i] = cos(2 * M_PI * i / size) + 1j * sin(2 * M_PI * i / size)

    cdef double complex* at(self, const double* b, double complex z) noexcept nogil:
        """Set `matrix` to b(z), and return it."""
        cdef int nn = self.n * self.n, i, j
        cdef double complex* matrix = self.matrix
        cdef double complex power = 1
        for i in range(nn):
            matrix[i] = b[i]
        for j in range(1, self.degree + 1):
            power = power * z
            for i in range(nn):
                matrix[i].real += power.real * b[j * nn + i]
                matrix[i].imag += power.imag * b[j * nn + i]
        return matrix

    cdef void expand(self, const double* b, double radius, double* c) noexcept nogil:
        """Set the coefficients of det b(radius z), times some positive number."""
        cdef int size = self.count + 1, i, j, at
        cdef double complex det
        cdef double weight = 1
        memset(c, 0, size * sizeof(double))
        if self.n == 2:
            for i in range(self.degree + 1):
                for j in range(self.degree + 1):
                    c[i + j] += b[4 * i] * b[4 * j + 3] - b[4 * i + 1] * b[4 * j + 2]
            for i in range(size):
                c[i] *= weight
                weight *= radius
            return
        for i in range(size // 2 + 1):  # by a discrete Fourier transform
            det = determinant(self.n, self.at(b, self.circle[i] * radius))
            weight, at = (1 if i == 0 or 2 * i == size else 2), 0
            for j in range(size):
                c[j] += weight * (
                    det.real * self.circle[at].real + det.imag * self.circle[at].imag
                )
                at = at + i if at + i < size else at + i - size

    cdef int quick_count(self, const double* b, double radius) noexcept nogil:
        """Count the roots within `radius` by the Schur-Cohn test; -1 if in doubt."""
        cdef int size = self.count + 1, j, m, inside = 0
        cdef double* c = self.scalar
        cdef double ratio
        cdef bint reversed = False
        if self.count > MAX_SCALAR:
            return -1
        self.expand(b, radius, c)
        memcpy(self.determinant, c, size * sizeof(double))
        for m in range(self.count, 0, -1):
            # Reversing the coefficients swaps inside and outside.
            if fabs(c[m]) > fabs(c[0]):
                reversed = not reversed
                for j in range((m + 1) // 2):
                    c[j], c[m - j] = c[m - j], c[j]
            ratio = c[m] / c[0]
            if not fabs(ratio) < 1 - 1e-7:
                return -1
            inside += reversed
            for j in range(m // 2 + 1):
                c[j], c[m - j] = c[j] - ratio * c[m - j], c[m - j] - ratio * c[j]
        return inside

    cdef double complex aberth(self, double complex z, double complex repulsion) noexcept nogil:
        """Return the step back from z to a root of `determinant`, given the others."""
        cdef const double* c = self.determinant
        cdef double complex value = 0, slope = 0
        cdef int j
        for j in range(self.count, -1, -1):
            slope, value = slope * z + value, value * z + c[j]
        return value * reciprocal(slope - value * repulsion)

    cdef bint sort_roots(self) noexcept nogil:
        cdef Root* roots = self.roots
        cdef int i
        for i in range(self.k_roots):
            roots[i].log_modulus = log(roots[i].real ** 2 + roots[i].imag ** 2) / 2
        qsort(roots, self.k_roots, sizeof(Root), by_modulus)
        return True

    cdef bint track_roots(self) noexcept nogil:
        """
        Move the last roots to those of `determinant`, by Aberth's iteration.

        Between the steps of an optimiser this takes a tenth of the QZ algorithm's time.
        It fails, and says so, when real roots become a pair or the reverse.
        """
        cdef Root* roots = self.roots
        cdef double complex z, other, repulsion, step
        cdef bint done = False
        cdef int i, j, _
        for _ in range(6):
            done = self.k_roots > 0
            for i in range(self.k_roots):
                z = roots[i].real + roots[i].imag * 1j
                repulsion = 0
                for j in range(self.k_roots):
                    other = roots[j].real + roots[j].imag * 1j
                    if j != i:
                        repulsion += reciprocal(z - other)
                    if roots[j].imag:
                        repulsion += reciprocal(z - other.conjugate())
                step = self.aberth(z, repulsion)
                done = done and norm(step) < 1e-12 * norm(z)
                roots[i].real -= step.real
                if roots[i].imag:
                    roots[i].imag = fabs(z.imag - step.imag)
                    if roots[i].imag < 1e-4 * fabs(z.real):
                        return False
            if done:
                return self.sort_roots()
        return False

    cdef bint restart_roots(self) noexcept nogil:
        """
        Find the roots of `determinant` by the same iteration, with no pair held together.

        It fails, and says so, at a multiple root or one at zero or infinity.
        """
        cdef Root* roots = self.roots
        cdef double complex* z = self.guesses
        cdef double complex repulsion, step
        cdef int m = self.count, found = 0, i, j, _
        cdef bint done = False
        for i in range(m):  # a spiral: symmetric guesses would stay symmetric
            z[i] = self.circle[i] * (0.95 + 0.2j) * (1 + <double> i / m)
        for _ in range(25):
            done = True
            for i in range(m):
                repulsion = 0
                for j in range(m):
                    if j != i:
                        repulsion += reciprocal(z[i] - z[j])
                step = self.aberth(z[i], repulsion)
                done = done and norm(step) < 1e-12 * norm(z[i])
                z[i] -= step
            if done:
                break
        self.k_roots = 0
        if not done:
            return False
        for i in range(m):
            # How many roots this one stands for; its conjugate stands for a lower one.
            j = 1 if z[i].imag ** 2 < 1e-18 * norm(z[i]) else 2 if z[i].imag > 0 else 0
            if j:
                roots[self.k_roots] = Root(0, z[i].real, (j - 1) * z[i].imag)
                self.k_roots, found = self.k_roots + 1, found + j
        return found == m and self.sort_roots()

    cdef bint find_roots(self, const double* b) noexcept nogil:
        """Fill `roots` with the real roots and the pairs, smallest first."""
        cdef int n = self.n, m = self.count, i, r, c, info, one = 1
        cdef int room = 8 * m + 16
        cdef double* found = self.found
        cdef Root* roots = self.roots
        cdef double beta
        memset(self.left, 0, m * m * sizeof(double))
        memset(self.right, 0, m * m * sizeof(double))
        for i in range(m - n):
            self.left[i * m + i + n] = self.right[i * m + i] = 1
        for r in range(n):
            for c in range(n):
                i = (m - n + r) * m
                self.right[i + m - n + c] = b[(self.degree * n + r) * n + c]
            for c in range(m):
                self.left[i + c] = -b[(c // n * n + r) * n + c % n]
        dggev(
            "N", "N", &m, self.left, &m, self.right, &m, found, found + m,
            found + 2 * m, NULL, &one, NULL, &one, self.work, &room, &info,
        )
        self.k_roots = 0
        for i in range(m):
            if found[m + i] >= 0:
                beta = found[2 * m + i]
                roots[self.k_roots] = Root(
                    log(hypot(found[i], found[m + i]) / fabs(beta)),
                    found[i] / beta,
                    fabs(found[m + i] / beta) if found[m + i] else 0,
                )
                self.k_roots += 1
        qsort(roots, self.k_roots, sizeof(Root), by_modulus)
        return info == 0

    cdef double assign(
        self, int reals, int pairs, int split, double margin, const double* b,
        double weight, double* d_b,
    ) noexcept nogil:
        """
        Return the penalty if the smallest `reals` and `pairs` belong inside.

        The pair `split` has one member on each side. It can only get there by becoming
        a double root at 1 or -1, so its angle counts too.
        """
        cdef Root* roots = self.roots
        cdef double total = 0, excess, angle, members
        cdef int i
        for i in range(self.k_roots):
            angle, members = 0, 2 if roots[i].imag else 1
            if i == split:
                excess, angle = roots[i].log_modulus, atan(roots[i].imag / roots[i].real)
                total += 2 * margin * margin
            else:
                if members == 2:
                    pairs -= 1
                else:
                    reals -= 1
                if (pairs if members == 2 else reals) >= 0:
                    excess = max(roots[i].log_modulus + margin, 0.0)
                else:
                    excess = min(roots[i].log_modulus - margin, 0.0)
            total += members * (excess * excess + angle * angle)
            if d_b != NULL and (excess or angle):
                self.add_gradient(
                    b, roots[i], 2 * weight * members * (excess - angle * 1j), d_b
                )
        return INFINITY if reals > 0 or pairs > 0 else total

    cdef void add_gradient(
        self, const double* b, Root root, double complex weight, double* d_b
    ) noexcept nogil:
        """Add the gradient of Re(weight log z), from tr(b(z)^-1 d b(z)) = 0."""
        cdef int n = self.n, j, r, c
        # Just beside the root the inverse exists, and is a multiple of the adjugate.
        cdef double complex z = (root.real + root.imag * 1j) * (1 + 1e-11)
        cdef double complex trace = 0, power = 1
        invert(n, self.at(b, z), self.swaps)
        for j in range(1, self.degree + 1):
            power = power * z
            for r in range(n):
                for c in range(n):
                    trace += j * b[(j * n + r) * n + c] * power * self.matrix[c * n + r]
        power = -weight * reciprocal(trace)
        for j in range(self.degree + 1):
            for r in range(n):
                for c in range(n):
                    d_b[(j * n + r) * n + c] += (power * self.matrix[c * n + r]).real
            power = power * z

    cdef double penalty(
        self, const double* b, int inside, double margin, double weight, double* d_b
    ) noexcept nogil:
        """Return `weight` times the penalty and add its gradient to `d_b`."""
        if self.quick_count(b, exp(margin)) == inside and (
            margin == 0 or self.quick_count(b, exp(-margin)) == inside
        ):
            return 0
        cdef bint quick = margin == 0 and self.count <= MAX_SCALAR
        if not (quick and (self.track_roots() or self.restart_roots()) or self.find_roots(b)):
            self.k_roots = 0
            return INFINITY
        cdef Root* roots = self.roots
        cdef int i, reals, left, nearest = -1, best_reals = 0, best_split = -1, split
        cdef double cost, best = INFINITY
        for i in range(self.k_roots):
            cost = hypot(fabs(roots[i].real) - 1, roots[i].imag)
            if roots[i].imag and cost < best:
                best, nearest = cost, i
        best = INFINITY
        # The second pass splits the pair that is nearest to 1 or -1.
        for i in range(2 if nearest >= 0 and inside > 0 else 1):
            split, left = nearest if i else -1, inside - i
            for reals in range(left % 2, left + 1, 2):
                cost = self.assign(reals, (left - reals) // 2, split, margin, b, 0, NULL)
                if cost < best:
                    best, best_reals, best_split = cost, reals, split
        if 0 < best < INFINITY:
            left = inside - (best_split >= 0) - best_reals
            self.assign(best_reals, left // 2, best_split, margin, b, weight, d_b)
        return weight * best
