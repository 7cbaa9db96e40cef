# The sampler's density and its Hamiltonian trajectories. Each build includes this.

cimport cython
from libc.math cimport M_PI, NAN, exp, log, sqrt
from libc.string cimport memcpy, memset

from ..._base._interrupt cimport poll_interrupt
from ..._base._lanes cimport *
from ...distributions._kernel cimport *
from ...volatility._path cimport MAX_N, ScalePenalty, Layout, PathKernel
from ._roots cimport MAX_ROOTS, VECTOR, Complex, Flag, Roots

from cpython.ref cimport PyObject

import numpy as np

ctypedef Py_ssize_t Int

include "../../_base/_lane_arrays.pxi"
include "../../volatility/_path_lanes.pxi"
include "_program.pxi"
include "_filters.pxi"


cdef enum:  # the parts of a log density, as in particles.py
    PRIOR, ODDS, GAUSSIAN, RATIO, PARTS


# Of the last two parts. If the ratio's is 0, it and the law's prior are left out.
cdef struct Powers:
    double gaussian, ratio
    bint with_slopes


cdef struct Rotation:  # the program for up to `states` mirrored roots, and its results
    Code code
    int states, prior, ratio
    const int* system


cdef const int* read_nodes(nodes, list held) except NULL:
    cdef const int[::1] view = np.append(nodes, 0).astype(np.intc)
    held.append(view)
    return &view[0]


cdef const Number* read_numbers(matrix, list held) except NULL:
    """Return a copy whose columns are padded to a multiple of BLOCK."""
    padded = np.pad(matrix, [(0, 1), (0, -matrix.shape[1] % BLOCK)])
    cdef const unsigned char[::1] view = padded.astype(f"f{sizeof(Number)}").tobytes()
    held.append(view)
    return <const Number*> &view[0]


cdef inline Int padded(Int size) noexcept nogil:
    return (size + BLOCK - 1) // BLOCK * BLOCK


cdef inline double both(const Real* total, const Real* lost, int lane) noexcept nogil:
    return <double> (<const Number*> total)[lane] + (<const Number*> lost)[lane]


@cython.final
cdef class Kernel:
    """Work space for one thread; `density.py` describes the nodes of `density`."""

    cdef int n, m, q, size, k_shapes, k_additions, slots, prior, gaussian, count
    cdef Int rows
    cdef list held
    cdef PathKernel densities
    cdef PathLanes path
    cdef ScalePenalty tie
    cdef PyObject* roots[WIDTH]
    cdef Code twin, law
    cdef Rotation[MAX_ROOTS + 1] rotations
    cdef const int* coefficients
    cdef const int* ma
    cdef const int* bounded
    cdef const int* additions
    cdef const int* places
    cdef const int* final
    cdef const Number* residuals
    cdef const Number* weights
    cdef const Number* by_date
    cdef const Number* by_regressor
    cdef double* values  # [node, lane]
    cdef double* slopes
    cdef double[WIDTH][PARTS] parts
    cdef int[WIDTH] ranks
    cdef double[:, ::1] shapes, d_shapes, jacobians, spare, momentum, scale
    cdef Real* matrices
    cdef Real* d_matrix
    cdef Real* u  # the twin's innovations, from q dates before the sample
    cdef Real* d_u
    cdef Real* states
    cdef Real* d_states
    cdef Real* eta
    cdef Real* psi

    def __init__(self, density, PathKernel densities not None):
        cdef list held = []
        cdef int n = densities.n, q = density.q, k = densities.k_shapes, lane, i
        self.held, self.densities, self.n, self.q, self.k_shapes = held, densities, n, q, k
        self.rows, self.m = density.regressors.shape
        self.size, self.slots = density.size, density.slots
        self.prior, self.gaussian = density.prior, density.gaussian
        self.k_additions, self.path = len(density.places), PathLanes(densities, self.rows, q)
        self.tie.is_exact, self.tie.weight = True, density.tie
        for lane in range(WIDTH):
            held.append(Roots(n, q, density.shifts, density.rounding))
            self.roots[lane] = <PyObject*> held[len(held) - 1]
        self.twin, self.law = read_code(density.twin, held), read_code(density.law, held)
        for i in range(n * q + 1):
            each = next(each for each in density.rotations if each.states >= i)
            self.rotations[i] = Rotation(
                read_code(each.program, held), each.states, each.prior, each.ratio,
                read_nodes(each.system, held),
            )
        self.coefficients = read_nodes(density.coefficients, held)
        self.ma, self.final = read_nodes(density.ma, held), read_nodes(density.final, held)
        self.bounded = read_nodes(density.bounded, held)
        self.additions = read_nodes(density.additions, held)
        self.places = read_nodes(density.places, held)
        self.residuals = read_numbers(density.residuals.reshape(1, -1), held)
        self.weights = read_numbers(density.weights[None], held)
        self.by_date = read_numbers(density.regressors, held)
        self.by_regressor = read_numbers(density.regressors.T, held)
        nodes = max(each.program.stop for each in density.rotations)
        room = nodes * WIDTH * sizeof(double) // sizeof(Real)
        self.values, self.slopes = <double*> allocate(held, room), <double*> allocate(held, room)
        for lane in range(WIDTH):
            self.values[lane] = 1
        self.shapes, self.d_shapes, self.spare = np.zeros((3, WIDTH, k + 1))
        self.jacobians = np.zeros((WIDTH, k * k + 1))
        self.momentum, self.scale = np.zeros((2, self.size, WIDTH))
        room = n * padded(self.m) + n * n * q + (n * q + n) ** 2
        self.matrices, self.d_matrix = allocate(held, room), allocate(held, room)
        room = (self.rows + q + BLOCK) * n
        self.u, self.d_u = allocate(held, room), allocate(held, room)
        self.eta, self.psi = allocate(held, room), allocate(held, room)
        self.states, self.d_states = allocate(held, room * q), allocate(held, room * q)

    # Between the program's nodes and the filters' lanes

    cdef inline void load(self, Real* to, int node, int first, double sign) noexcept nogil:
        cdef int lane
        for lane in range(LANES):
            (<Number*> to)[lane] = sign * self.values[node * WIDTH + first + lane]

    cdef inline void store(self, Real* slope, int node, int first, double rate) noexcept nogil:
        cdef int lane
        for lane in range(LANES):
            self.slopes[node * WIDTH + first + lane] += rate * (<Number*> slope)[lane]

    cdef inline int ma_node(self, int i) noexcept nogil:
        """The node of an entry of N_q, ..., N_1, the order in which dates are stored."""
        cdef int n = self.n, lag = i // n % self.q
        return self.ma[i + (self.q - 1 - 2 * lag) * n]

    cdef int filter(self, const Rotation* rotation, int first, Powers powers) except -1 nogil:
        """Find the twin's innovations in LANES lanes, and add all that depends on them."""
        cdef int n = self.n, m = self.m, lags = n * self.q, lane
        cdef Int rows = self.rows, i, t
        cdef Matrix ar = Matrix(self.matrices, n, m, m, 1)
        cdef Matrix ma = Matrix(ar.first + n * m, n, lags, lags, 1)
        cdef Series u = Series(self.u, n), sample = Series(self.u + lags, n)
        cdef Series d_u = Series(self.d_u, n), d_sample = Series(self.d_u + lags, n)
        cdef Real entry = every(0), total = entry, lost = entry, before
        for i in range(n * m):
            self.load(ar.first + i, self.coefficients[i], first, -1)
        for i in range(n * lags):
            self.load(ma.first + i, self.ma_node(i), first, -1)
        memset(self.u, 0, lags * sizeof(Real))
        memset(sample.first + rows * n, 0, BLOCK * n * sizeof(Real))
        for i in range(rows * n):
            sample.first[i] = every(self.residuals[i])
        add_product(ar, self.by_regressor, padded(rows), Matrix(sample.first, n, 0, 1, n))
        for i in range(self.k_additions):
            self.load(&entry, self.additions[i], first, 1)
            self.u[self.places[i]] += entry
        multiply(ma, u, sample, rows)
        # The Gaussian part, which the ratio takes back.
        memset(self.d_u, 0, lags * sizeof(Real))
        for t in range(rows):
            entry, before = every(0), every((powers.ratio - powers.gaussian) * self.weights[t])
            for i in range(t * n, t * n + n):
                entry += sample.first[i] * sample.first[i]
                d_sample.first[i] = sample.first[i] * before
            entry, before = entry * every(self.weights[t]), total
            total += entry
            lost += entry - (total - before)
        for lane in range(LANES):
            self.parts[first + lane][GAUSSIAN] -= both(&total, &lost, lane) / 2
            self.parts[first + lane][RATIO] += both(&total, &lost, lane) / 2
        if powers.ratio:
            self.find_shocks(rotation, first, powers)
        if not powers.with_slopes:
            return 0
        multiply(transposed(ma), backwards(d_sample, rows), backwards(d_u, rows), rows)
        ma.first = self.d_matrix
        outer(ma, d_sample, u, rows)
        for i in range(n * lags):
            self.store(self.d_matrix + i, self.ma_node(i), first, -1)
        memset(self.d_matrix, 0, n * padded(m) * sizeof(Real))
        add_product(
            Matrix(d_sample.first, n, rows, 1, n), self.by_date, padded(m),
            Matrix(self.d_matrix, n, 0, 1, n),
        )
        for i in range(n * m):
            self.store(self.d_matrix + i % m * n + i // m, self.coefficients[i], first, -1)
        for i in range(self.k_additions):
            self.store(self.d_u + self.places[i], self.additions[i], first, 1)
        return 0

    cdef int find_shocks(
        self, const Rotation* rotation, int first, Powers powers
    ) except -1 nogil:
        """Undo the all-pass filter, backwards in time, and add the shocks' density."""
        cdef int n = self.n, k = rotation.states, side = k + n, lane
        cdef Int dates = self.rows + self.q, i
        cdef Real* system = self.matrices + n * (self.m + n * self.q)
        cdef Matrix[4] blocks  # to the states, then the shocks; from states, then from u
        cdef Series u = Series(self.u, n), eta = Series(self.eta, n)
        cdef Series states = Series(self.states, k), later = Series(self.states + k, k)
        cdef Real value = every(0)
        for i in range(side * side):
            self.load(system + i, rotation.system[i], first, 1)
        for i in range(4):
            blocks[i] = Matrix(
                system + i // 2 * k * side + i % 2 * k, n if i // 2 else k,
                n if i % 2 else k, side, 1,
            )
        memset(self.states, 0, dates * k * sizeof(Real))
        memset(self.eta, 0, dates * n * sizeof(Real))
        for i in range(k):
            self.load(self.states + dates * k + i, self.final[i], first, 1)
        multiply(blocks[1], u, states, dates)
        multiply(blocks[0], backwards(later, dates), backwards(states, dates), dates)
        multiply(blocks[3], u, eta, dates)
        multiply(blocks[2], later, eta, dates)
        for i in range(k):
            value -= 0.5 * self.states[i] * self.states[i]
        for lane in range(LANES):
            self.path.given[lane] = &self.shapes[first + lane, 0]
            self.path.slopes[lane] = &self.d_shapes[first + lane, 0]
        self.path.add(
            self.eta, self.psi if powers.with_slopes else NULL, &self.tie, LANES, &value
        )
        for lane in range(LANES):
            self.parts[first + lane][RATIO] += both(&value, &self.path.lost, lane)
        if not powers.with_slopes:
            return 0

        cdef Series psi = Series(self.psi, n), d_u = Series(self.d_u, n)
        cdef Series d_states = Series(self.d_states, k), d_later = Series(self.d_states + k, k)
        for i in range(side * side):
            self.d_matrix[i] = system[i] * <Number> powers.ratio
        memset(self.d_states, 0, (dates + 1) * k * sizeof(Real))
        for i in range(k):
            self.d_states[i] = -self.states[i]
        multiply(transposed(blocks[2]), psi, d_later, dates)
        multiply(transposed(blocks[0]), d_states, d_later, dates)
        for i in range(4):
            blocks[i].first = self.d_matrix + (blocks[i].first - system)
        multiply(transposed(blocks[3]), psi, d_u, dates)
        multiply(transposed(blocks[1]), d_states, d_u, dates)
        for i in range(4):
            outer(blocks[i], psi if i // 2 else d_states, u if i % 2 else later, dates)
        for i in range(side * side):
            self.store(self.d_matrix + i, rotation.system[i], first, powers.ratio)
        for i in range(k):
            self.store(self.d_states + dates * k + i, self.final[i], first, powers.ratio)
        return 0

    # The density

    cdef void find_roots(self, int lane, int slots) noexcept nogil:
        cdef double* values = self.values + lane
        cdef int i
        for i in range(self.n * self.n * self.q):
            (<Roots> self.roots[lane]).ma[i] = values[self.ma[i] * WIDTH]
        if (<Roots> self.roots[lane]).update(self.ranks[lane]):
            self.parts[lane][ODDS] = (<Roots> self.roots[lane]).log_odds
            self.parts[lane][GAUSSIAN] = (<Roots> self.roots[lane]).log_jacobian
        else:
            self.parts[lane][ODDS] = self.parts[lane][GAUSSIAN] = NAN
        for i in range(slots):
            values[(self.slots + i) * WIDTH] = (<Roots> self.roots[lane]).slots[i]

    cdef void find_shapes(self, int lane) noexcept nogil:
        cdef int i
        for i in range(self.k_shapes):
            self.spare[0, i] = self.values[self.bounded[i] * WIDTH + lane]
        self.densities.to_shapes(
            &self.spare[0, 0], &self.shapes[lane, 0], &self.jacobians[lane, 0],
            &self.spare[1, 0],
        )

    cdef void pull_roots(self, int lane, int slots, double power) noexcept nogil:
        cdef double* slopes = self.slopes + lane
        cdef int i
        if self.parts[lane][ODDS] != self.parts[lane][ODDS]:
            slopes[WIDTH] = NAN  # the trajectory ends here, and so is refused
            return
        for i in range(slots):
            (<Roots> self.roots[lane]).d_slots[i] = slopes[(self.slots + i) * WIDTH]
        (<Roots> self.roots[lane]).adjoint(power)
        for i in range(self.n * self.n * self.q):
            slopes[self.ma[i] * WIDTH] += (<Roots> self.roots[lane]).d_ma[i]

    cdef void pull_shapes(self, int lane, double power) noexcept nogil:
        cdef double* total = &self.spare[0, 0]
        cdef const double* row
        cdef double slope
        cdef int k = self.k_shapes, i, j
        memset(total, 0, k * sizeof(double))
        for i in range(k):
            row, slope = &self.jacobians[lane, i * k], power * self.d_shapes[lane, i]
            for j in range(k):
                total[j] += slope * row[j]
        for j in range(k):
            self.slopes[self.bounded[j] * WIDTH + lane] += total[j]

    cdef void run_programs(self, const Rotation* rotation, bint with_law) noexcept nogil:
        cdef int lane
        run_forward(&self.twin, self.values)
        for lane in range(WIDTH):
            self.find_roots(lane, rotation.states * (VECTOR + 2 * self.n))
        if with_law:
            run_forward(&self.law, self.values)
            run_forward(&rotation.code, self.values)
            for lane in range(WIDTH):
                self.find_shapes(lane)

    cdef int evaluate(self, const Rotation* rotation, Powers powers) except -1 nogil:
        """Set `parts`, and if asked the slopes of the tempered density."""
        cdef int slots = rotation.states * (VECTOR + 2 * self.n), lane
        cdef bint with_law = powers.ratio != 0
        cdef int prior = rotation.prior if with_law else self.prior
        cdef const Code* last = &rotation.code if with_law else &self.twin
        self.run_programs(rotation, with_law)
        if powers.with_slopes:
            memset(self.slopes, 0, (last.first + last.count) * WIDTH * sizeof(double))
        for lane in range(WIDTH):
            self.parts[lane][PRIOR] = self.values[prior * WIDTH + lane]
            self.parts[lane][GAUSSIAN] += self.values[self.gaussian * WIDTH + lane]
            self.parts[lane][RATIO] = self.values[rotation.ratio * WIDTH + lane] if with_law else 0
            self.slopes[prior * WIDTH + lane] = 1
            self.slopes[self.gaussian * WIDTH + lane] = powers.gaussian
            self.slopes[rotation.ratio * WIDTH + lane] = powers.ratio
        for lane in range((self.count + LANES - 1) // LANES):
            self.filter(rotation, lane * LANES, powers)
        if not powers.with_slopes:
            return 0
        if with_law:
            for lane in range(self.count):
                self.pull_shapes(lane, powers.ratio)
            run_backward(&rotation.code, self.values, self.slopes)
            run_backward(&self.law, self.values, self.slopes)
        for lane in range(self.count):
            self.pull_roots(lane, slots, powers.gaussian)
        run_backward(&self.twin, self.values, self.slopes)
        return 0

    # Batches of particles

    cdef const Rotation* enter(
        self, Int start, const double[:, ::1] points, const Int[::1] ranks,
        const Complex[:, ::1] roots, const Flag[:, ::1] mirrored,
    ) noexcept nogil:
        """Give each lane a particle, and idle ones the last; return their program."""
        cdef int lane, i, inside, most = 0
        cdef Int own
        self.count = min(<Int> WIDTH, points.shape[0] - start)
        for lane in range(WIDTH):
            own, inside = start + min(lane, self.count - 1), 0
            for i in range(self.size):
                self.values[(1 + i) * WIDTH + lane] = points[own, i]
            self.ranks[lane] = ranks[own]
            (<Roots> self.roots[lane]).rank = 0
            for i in range(self.n * self.q):
                (<Roots> self.roots[lane]).values[i] = roots[own, i]
                (<Roots> self.roots[lane]).mirrored[i] = mirrored[own, i]
                inside += mirrored[own, i]
                if roots[own, i] != 0 or mirrored[own, i]:
                    (<Roots> self.roots[lane]).rank = i + 1
            most = max(most, inside)
        return self.rotations + most

    cdef void leave(
        self, Int start, Complex[:, ::1] roots, Flag[:, ::1] mirrored, double[:, ::1] parts
    ) noexcept nogil:
        cdef int lane, i
        for lane in range(self.count):
            for i in range(self.n * self.q):
                roots[start + lane, i] = (<Roots> self.roots[lane]).values[i]
                mirrored[start + lane, i] = (<Roots> self.roots[lane]).mirrored[i]
            memcpy(&parts[start + lane, 0], self.parts[lane], PARTS * sizeof(double))

    cdef tuple arrays(self, particles):
        points, ranks, roots, mirrored, parts = particles
        count, size = len(points), self.n * self.q
        if (points.shape, ranks.shape, roots.shape, mirrored.shape, parts.shape) != (
            (count, self.size), (count,), (count, size), (count, size), (count, PARTS)
        ) or not 0 <= ranks.min(initial=0) <= ranks.max(initial=0) <= size:
            raise ValueError("The particles do not have the kernel's sizes.")
        return points, ranks, roots, mirrored.view(np.uint8), parts

    def update(self, particles, bint with_ratio=True):
        """Set the particles' roots and log densities, and let their flags follow."""
        cdef double[:, ::1] points, parts
        cdef const Int[::1] ranks
        cdef Complex[:, ::1] roots
        cdef Flag[:, ::1] mirrored
        cdef Int start = 0
        cdef Powers powers = Powers(1, with_ratio, False)
        points, ranks, roots, mirrored, parts = self.arrays(particles)
        with nogil:
            while start < points.shape[0]:
                self.evaluate(self.enter(start, points, ranks, roots, mirrored), powers)
                self.leave(start, roots, mirrored, parts)
                start += WIDTH

    def report(self, particles, nodes, bint with_shocks=False):
        """Return nodes of the widest program, the shapes, and the shocks if wanted."""
        cdef double[:, ::1] points, parts
        cdef const Int[::1] ranks, wanted = np.asarray(nodes, np.intp)
        cdef Complex[:, ::1] roots
        cdef Flag[:, ::1] mirrored
        points, ranks, roots, mirrored, _ = self.arrays(particles)
        parts = np.empty((len(points), PARTS))
        cdef const Rotation* rotation = self.rotations + self.n * self.q
        cdef Int count = len(points), start, i, length = (self.rows + self.q) * self.n
        cdef double[:, ::1] found = np.empty((count, len(wanted)))
        cdef double[:, ::1] shocks = np.empty((count, length if with_shocks else 0))
        cdef double last = 0
        cdef int lane
        shapes = np.empty((count, self.k_shapes))
        for start in range(0, count, WIDTH):
            with nogil:
                poll_interrupt(&last)
                self.enter(start, points, ranks, roots, mirrored)
                self.run_programs(rotation, True)
                self.leave(start, roots, mirrored, parts)
                for lane in range(self.count):
                    for i in range(wanted.shape[0]):
                        found[start + lane, i] = self.values[wanted[i] * WIDTH + lane]
                    if with_shocks:
                        if lane % LANES == 0:
                            self.filter(rotation, lane, Powers(1, 1, False))
                        take(&shocks[start + lane, 0], self.eta, lane % LANES, length)
            shapes[start : start + WIDTH] = self.shapes[: self.count, : self.k_shapes]
        return np.asarray(found), shapes, np.asarray(shocks)

    cdef void leap(self, double kick, double drift) noexcept nogil:
        cdef double* momentum = &self.momentum[0, 0]
        cdef const double* scale = &self.scale[0, 0]
        cdef double* point = self.values + WIDTH
        cdef const double* slope = self.slopes + WIDTH
        cdef Int i
        for i in range(self.size * WIDTH):
            momentum[i] += kick * scale[i] * slope[i]
            point[i] += drift * scale[i] * momentum[i]

    def move(
        self, particles, double[:, ::1] momentum, const double[:, ::1] scale,
        double gaussian, double ratio, int leaps,
    ):
        """
        Move particles and momenta along leapfrog trajectories; return the first slopes.

        `scale` is each coordinate's step. `gaussian` and `ratio` are those parts' powers.
        """
        cdef double[:, ::1] points, parts
        cdef const Int[::1] ranks
        cdef Complex[:, ::1] roots
        cdef Flag[:, ::1] mirrored
        points, ranks, roots, mirrored, parts = self.arrays(particles)
        if not np.shape(points) == np.shape(momentum) == np.shape(scale):
            raise ValueError("Expected a momentum and a step for each coordinate.")
        cdef Powers powers = Powers(gaussian, ratio, True)
        cdef double[:, ::1] slopes = np.empty(np.shape(points))
        cdef const Rotation* rotation
        cdef Int start = 0
        cdef double last = 0
        cdef int lane, i, step
        with nogil:
            while start < points.shape[0]:
                rotation = self.enter(start, points, ranks, roots, mirrored)
                self.evaluate(rotation, powers)
                self.scale[:, :] = 0
                for lane in range(self.count):
                    for i in range(self.size):
                        self.momentum[i, lane] = momentum[start + lane, i]
                        self.scale[i, lane] = scale[start + lane, i]
                        slopes[start + lane, i] = self.slopes[(1 + i) * WIDTH + lane]
                for step in range(leaps):
                    poll_interrupt(&last)
                    self.leap(1 if step else 0.5, 1)
                    self.evaluate(rotation, powers)
                self.leap(0.5 if leaps else 0, 0)
                self.leave(start, roots, mirrored, parts)
                for lane in range(self.count):
                    for i in range(self.size):
                        momentum[start + lane, i] = self.momentum[i, lane]
                        points[start + lane, i] = self.values[(1 + i) * WIDTH + lane]
                start += WIDTH
        return np.asarray(slopes)
