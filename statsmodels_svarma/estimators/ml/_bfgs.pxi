# BFGS, compiled because a search takes tens of thousands of steps of some 20
# microseconds, less than SciPy's optimisers spend on their own bookkeeping.

cdef class Function:
    """A function with a gradient, which `minimize` can work on without the GIL."""

    cdef readonly int size
    cdef readonly long evaluations
    cdef double[:, ::1] scratch

    def __init__(self, int size):
        self.size = size
        self.scratch = np.empty((6, size))

    cdef double evaluate(self, const double* x, double* gradient) except? -1 nogil:
        with gil:
            raise NotImplementedError

    def __call__(self, const double[::1] x):
        """Return the value, infinite where there is none, and the gradient."""
        if x.shape[0] != self.size:
            raise ValueError(f"Expected {self.size} coordinates, not {x.shape[0]}.")
        gradient = np.zeros(self.size)
        cdef double[::1] view = gradient
        cdef double value
        with nogil:
            value = self.evaluate(&x[0], &view[0])
        return value, gradient

    def minimize(
        self, double[::1] x, double[:, ::1] inverse, int steps, double tolerance
    ):
        """
        Improve `x` and the lower triangle of the inverse Hessian, both in place.

        Returns the value, the number of steps, and the decrease that the quadratic
        model still expects. It stops once that is twice in a row below `tolerance`.
        """
        if not x.shape[0] == inverse.shape[0] == inverse.shape[1] == self.size:
            raise ValueError(f"Expected {self.size} coordinates.")
        cdef double value, expected = INFINITY
        with nogil:
            value = self.descend(&x[0], &inverse[0, 0], &steps, tolerance, &expected)
        return value, steps, expected

    cdef double descend(
        self, double* x, double* inverse, int* steps, double tolerance, double* expected
    ) except? -1 nogil:
        cdef int n = self.size, one = 1, i, calm = 0, limit = steps[0]
        cdef double* gradient = &self.scratch[0, 0]
        cdef double* direction = &self.scratch[1, 0]
        cdef double* new_gradient = &self.scratch[2, 0]
        cdef double* change = &self.scratch[3, 0]
        cdef double zero = 0, plus = 1, minus = -1
        cdef double slope, length, curvature, weight, before
        cdef double value = self.evaluate(x, gradient)
        steps[0] = 0
        while steps[0] < limit and value < INFINITY:
            dsymv("U", &n, &minus, inverse, &n, gradient, &one, &zero, direction, &one)
            slope = dot(n, gradient, direction)
            if not slope <= 0:  # rounding has spoilt the inverse Hessian
                expected[0] = INFINITY
                break
            expected[0] = -slope / 2
            calm = calm + 1 if expected[0] < tolerance else 0
            if calm == 2 or slope == 0:
                break
            before = value
            length = self.line_search(x, direction, slope, &value, new_gradient)
            if length == 0:
                break
            steps[0] += 1
            if before - value > 10 * tolerance:
                calm = 0
            for i in range(n):
                direction[i] *= length
                x[i] += direction[i]
                gradient[i], new_gradient[i] = (
                    new_gradient[i], new_gradient[i] - gradient[i]
                )
            curvature = dot(n, direction, new_gradient)
            if curvature > 1e-8 * fabs(length * slope):
                dsymv(
                    "U", &n, &plus, inverse, &n, new_gradient, &one, &zero, change, &one
                )
                weight = (1 + dot(n, new_gradient, change) / curvature) / 2
                for i in range(n):
                    change[i] = (weight * direction[i] - change[i]) / curvature
                dsyr2("U", &n, &plus, direction, &one, change, &one, inverse, &n)
        return value

    cdef double line_search(
        self, const double* x, const double* direction, double slope, double* value,
        double* gradient,
    ) except? -1 nogil:
        """Return a step that meets the weak Wolfe conditions, or failing that 0."""
        cdef int n = self.size, i, _
        cdef double* point = &self.scratch[4, 0]
        cdef double* trial_gradient = &self.scratch[5, 0]
        # The coordinates are of order one; a longer step would leave the basin.
        cdef double longest = 0.7 / sqrt(dot(n, direction, direction))
        cdef double step = min(1.0, longest), low = 0, high = INFINITY
        cdef double start = value[0], trial, excess
        for _ in range(25):
            for i in range(n):
                point[i] = x[i] + step * direction[i]
            trial = self.evaluate(point, trial_gradient)
            if trial < value[0] and trial <= start + 1e-4 * step * slope:
                low, value[0] = step, trial
                memcpy(gradient, trial_gradient, n * sizeof(double))
                if dot(n, gradient, direction) >= 0.9 * slope or step >= longest:
                    break
                step = min(4 * step, longest) if high == INFINITY else (step + high) / 2
            elif -slope * (step - low) < 1e-15 * fabs(start):
                break
            elif low > 0:
                high, step = step, (low + step) / 2
            else:
                high, excess = step, trial - start - step * slope
                step *= max(0.1, min(0.5, -slope * step / (2 * excess)))
        return low


cdef inline double dot(int n, const double* a, const double* b) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += a[i] * b[i]
    return total
