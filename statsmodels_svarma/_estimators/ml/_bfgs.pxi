# BFGS, compiled because a search takes tens of thousands of steps of some 20
# microseconds, less than SciPy's optimisers spend on their own bookkeeping.
#
# A descent names the next point that it needs, and is then told the value there. So
# several can share one evaluation of a batch.

from ..._base._interrupt cimport poll_interrupt


cdef struct Descent:
    int size, steps, limit, small_steps, tries
    double tolerance, value, expected
    double slope, step, low, high, longest, start  # of the line search
    double* x
    double* inverse
    double* gradient
    double* direction
    double* factors  # of the update: the step, its partner, and the step again
    double* new_gradient
    double* point  # to be evaluated, with its gradient put in `trial_gradient`
    double* trial_gradient


cdef void begin(
    Descent* d, double[:, ::1] scratch, double* x, double* inverse, int limit,
    double tolerance,
) noexcept nogil:
    d.size, d.x, d.inverse = scratch.shape[1], x, inverse
    d.limit, d.tolerance, d.expected = limit, tolerance, INFINITY
    d.steps, d.small_steps, d.tries = 0, 0, -1
    d.gradient, d.direction, d.factors = &scratch[0, 0], &scratch[1, 0], &scratch[5, 0]
    d.new_gradient, d.point = &scratch[3, 0], &scratch[4, 0]
    d.trial_gradient = &scratch[2, 0]
    memcpy(d.point, x, d.size * sizeof(double))


cdef void set_direction(Descent* d, double* out) noexcept nogil:
    """Set `out` to minus the inverse Hessian times the gradient."""
    cdef int n = d.size, one = 1
    cdef double zero = 0, minus = -1
    dgemv("N", &n, &n, &minus, d.inverse, &n, d.gradient, &one, &zero, out, &one)


cdef bint begin_line_search(Descent* d) noexcept nogil:
    """Choose a first step along the direction, unless the descent is over."""
    cdef int n = d.size
    if not (d.steps < d.limit and d.value < INFINITY):
        return False
    d.slope = dot(n, d.gradient, d.direction)
    if not d.slope <= 0:  # rounding has spoilt the inverse Hessian
        d.expected = INFINITY
        return False
    d.expected = -d.slope / 2
    d.small_steps = d.small_steps + 1 if d.expected < d.tolerance else 0
    # The coordinates are of order one; a longer step would leave the basin.
    d.longest = 0.7 / sqrt(dot(n, d.direction, d.direction))
    d.step, d.low, d.high, d.start, d.tries = min(1.0, d.longest), 0, INFINITY, d.value, 0
    return d.small_steps < 2 and d.slope != 0


cdef bint continue_line_search(Descent* d, double trial) noexcept nogil:
    """Choose another step, unless `low` meets the weak Wolfe conditions or none will."""
    cdef double step = d.step, excess
    d.tries += 1
    if trial < d.value and trial <= d.start + 1e-4 * step * d.slope:
        d.low, d.value = step, trial
        memcpy(d.new_gradient, d.trial_gradient, d.size * sizeof(double))
        if dot(d.size, d.new_gradient, d.direction) >= 0.9 * d.slope or step >= d.longest:
            return False
        d.step = min(4 * step, d.longest) if d.high == INFINITY else (step + d.high) / 2
    elif -d.slope * (step - d.low) < 1e-15 * fabs(d.start):
        return False
    elif d.low > 0:
        d.high, d.step = step, (d.low + step) / 2
    else:
        d.high, excess = step, trial - d.start - step * d.slope
        d.step *= max(0.1, min(0.5, -d.slope * step / (2 * excess)))
    return d.tries < 25


cdef void take_step(Descent* d) noexcept nogil:
    """Move, and update the inverse Hessian and the direction, with one product by it."""
    cdef int n = d.size, two = 2, i
    cdef double plus = 1, curvature, weight, by_step, by_change
    cdef double* difference = d.new_gradient  # becomes the change in the gradient
    cdef double* step = d.factors
    cdef double* change = d.factors + n
    d.steps += 1
    if d.start - d.value > 10 * d.tolerance:
        d.small_steps = 0
    for i in range(n):
        step[i] = d.factors[2 * n + i] = d.low * d.direction[i]
        d.x[i] += step[i]
        d.gradient[i], difference[i] = difference[i], difference[i] - d.gradient[i]
        change[i] = d.direction[i]
    set_direction(d, d.direction)
    curvature = dot(n, step, difference)
    if curvature > 1e-8 * fabs(d.low * d.slope):
        for i in range(n):
            change[i] -= d.direction[i]  # the inverse Hessian times `difference`
        weight = (1 + dot(n, difference, change) / curvature) / 2
        for i in range(n):
            change[i] = (weight * step[i] - change[i]) / curvature
        dgemm("N", "T", &n, &n, &two, &plus, step, &n, change, &n, &plus, d.inverse, &n)
        by_step, by_change = dot(n, change, d.gradient), dot(n, step, d.gradient)
        for i in range(n):
            d.direction[i] -= by_step * step[i] + by_change * change[i]


cdef bint advance(Descent* d, double trial) noexcept nogil:
    """Take the value at `point`, and return whether there is a new `point`."""
    cdef int i
    if d.tries < 0:
        d.value = trial
        memcpy(d.gradient, d.trial_gradient, d.size * sizeof(double))
        set_direction(d, d.direction)
        if not begin_line_search(d):
            return False
    elif not continue_line_search(d, trial):
        if d.low == 0:
            return False
        take_step(d)
        if not begin_line_search(d):
            return False
    for i in range(d.size):
        d.point[i] = d.x[i] + d.step * d.direction[i]
    return True


cdef class Function:
    """A function with a gradient, which `minimize` can work on without the GIL."""

    cdef readonly int size
    cdef readonly long evaluations
    cdef double[:, ::1] scratch
    cdef double polled

    def __init__(self, int size):
        self.size = size
        self.scratch = np.empty((8, size))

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
        poll_interrupt(&self.polled)
        with nogil:
            value = self.evaluate(&x[0], &view[0])
        return value, gradient

    def minimize(
        self, double[::1] x, double[:, ::1] inverse, int steps, double tolerance
    ):
        """
        Improve `x` and the inverse Hessian, both in place.

        Returns the value, the number of steps, and the decrease that the quadratic
        model still expects. It stops once that is twice in a row below `tolerance`.
        """
        if not x.shape[0] == inverse.shape[0] == inverse.shape[1] == self.size:
            raise ValueError(f"Expected {self.size} coordinates.")
        cdef Descent d
        with nogil:
            begin(&d, self.scratch, &x[0], &inverse[0, 0], steps, tolerance)
            while advance(&d, self.evaluate(d.point, d.trial_gradient)):
                poll_interrupt(&self.polled)
        return d.value, d.steps, d.expected


cdef inline double dot(int n, const double* a, const double* b) noexcept nogil:
    cdef double[4] parts = [0, 0, 0, 0]  # so that no sum waits for the last
    cdef int i, j
    for i in range(n // 4):
        for j in range(4):
            parts[j] += a[4 * i + j] * b[4 * i + j]
    for i in range(n - n % 4, n):
        parts[0] += a[i] * b[i]
    return parts[0] + parts[1] + parts[2] + parts[3]
