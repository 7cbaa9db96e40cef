# BFGS from many starting values at once, each in a lane of a batch.

# A point that gains less in one interval is on a ridge, and is left to the polish.
cdef double LEAST_GAIN = 0.01


@cython.final
cdef class BatchOptimizer:
    """
    Descents on copies of one smoothed objective, of which there is one for each lane.

    With a single copy there is no batch, whose work space is several times as large.
    """

    cdef tuple owners
    cdef PyObject* lanes[WIDTH]
    cdef int width, size
    cdef Batch batch
    cdef readonly long evaluations, rounds
    cdef double polled

    def __init__(self, objectives):
        cdef Objective first = objectives[0]
        self.owners, self.width, self.size = tuple(objectives), len(objectives), first.size
        if self.width not in (1, WIDTH) or any(
            (<Objective?> each).size != self.size for each in self.owners
        ):
            raise ValueError(f"Expected one objective, or {WIDTH} of one size.")
        for lane, each in enumerate(self.owners):
            self.lanes[lane] = <PyObject*> each
        if self.width > 1:
            self.batch = first.new_batch()

    cdef int evaluate(
        self, Descent* descents, const int* running, int active, double* values
    ) except -1 nogil:
        cdef int used = 0, lane
        cdef Descent* d
        self.rounds, self.evaluations = self.rounds + 1, self.evaluations + active
        for lane in range(self.width):
            if running[lane] >= 0:
                d = descents + lane
                if active == 1:  # a single point is quicker without the idle lanes
                    values[lane] = (<Objective> self.lanes[lane]).evaluate(
                        d.point, d.trial_gradient
                    )
                    return 0
                (<Objective> self.lanes[lane]).fill(
                    self.batch.slots + used, d.point, d.trial_gradient
                )
                used += 1
        self.batch.run(used, False)
        used = 0
        for lane in range(self.width):
            if running[lane] >= 0:
                values[lane] = (<Objective> self.lanes[lane]).finish(self.batch.slots + used)
                used += 1
        return 0

    def run(
        self, double[:, ::1] x, double[:, :, ::1] inverses, const int[::1] regimes,
        int steps, double tolerance, int interval=0, double[::1] bests=None, int first=0,
    ):
        """
        Improve points and their inverse Hessians in place, as `minimize` does.

        With `interval`, each point is checked after `first` steps and then after every
        `interval` more. It is dropped if four more gains like its last would still leave
        it 0.7 behind its regime's best value. `bests` holds those, and is kept up to date.

        Return the values, the steps, and whether each point has converged.
        """
        cdef int count = x.shape[0], waiting = 0, active = 0, lane, i
        if (x.shape[1], inverses.shape[1], inverses.shape[2]) != (self.size,) * 3 or not (
            inverses.shape[0] == regimes.shape[0] == count
        ):
            raise ValueError("The points do not have the objective's sizes.")
        if interval and count and not 0 <= np.min(regimes) <= np.max(regimes) < len(bests):
            raise ValueError("Every regime needs an entry in `bests`.")
        found = np.zeros((3, count))
        cdef double[:, ::1] out = found
        cdef Descent[WIDTH] descents
        cdef int[WIDTH] running, next_check
        cdef double[WIDTH] values, before
        cdef double gain
        cdef bint going, dropped
        cdef Descent* d
        with nogil:
            for lane in range(WIDTH):
                running[lane] = -1
            while active or waiting < count:
                for lane in range(self.width):
                    if running[lane] < 0 and waiting < count:
                        (<Objective> self.lanes[lane]).regime = regimes[waiting]
                        begin(
                            descents + lane, (<Objective> self.lanes[lane]).scratch,
                            &x[waiting, 0], &inverses[waiting, 0, 0], steps, tolerance,
                        )
                        running[lane], next_check[lane] = waiting, first
                        before[lane] = INFINITY
                        waiting, active = waiting + 1, active + 1
                poll_interrupt(&self.polled)
                self.evaluate(descents, running, active, values)
                for lane in range(self.width):
                    i, d, dropped = running[lane], descents + lane, False
                    if i < 0:
                        continue
                    going = advance(d, values[lane])
                    if interval and d.steps == next_check[lane]:
                        gain = before[lane] - d.value
                        dropped = (
                            gain < LEAST_GAIN or d.value - 4 * gain - 0.7 > bests[regimes[i]]
                        )
                        next_check[lane], before[lane] = d.steps + interval, d.value
                    if interval:
                        bests[regimes[i]] = min(bests[regimes[i]], d.value)
                    if dropped or not going:
                        out[0, i], out[1, i] = d.value, d.steps
                        out[2, i] = not going and d.steps < steps
                        running[lane], active = -1, active - 1
        return found[0], found[1].astype(int), found[2] > 0
