# Cyclic reduction of Omega for q = 1, in Reals; docs/reference/methods.md derives it.
#
# Omega then has one block D all along its diagonal and one block E below it. Eliminating
# every other row leaves half as many in the same pattern, but for the last diagonal block
# Z. So log N levels factorise it, however near the unit circle the roots are.

cdef enum:  # the blocks of a level, in `factor`
    INNER  # D^-1
    LAST  # Z^-1
    LATER  # E D^-1, which carries an eliminated row into the next one
    EARLIER  # E' D^-1, into the one before
    FROM_LAST  # E' Z^-1
    BLOCKS


cdef inline void add_product(
    Size* tag, const Work* k, Number factor, const Real* a, bint transpose_a, const Real* b,
    bint transpose_b, Real* out,
) noexcept nogil:
    """Add `factor` times a b to `out`; either may be transposed."""
    cdef Int n = dimension(tag, k), i, j, c
    cdef Real[MAX_N] row
    for i in range(n):
        for j in range(n):
            row[j] = every(0)
        for c in range(n):
            for j in range(n):
                row[j] += (
                    a[c * n + i if transpose_a else i * n + c]
                    * b[j * n + c if transpose_b else c * n + j]
                )
        for j in range(n):
            out[i * n + j] += factor * row[j]


cdef inline bint trimmed(Real* values, Int size, double tolerance) noexcept nogil:
    """Zero what squaring would soon make subnormal; return whether all is negligible."""
    cdef Real largest = every(0), own
    cdef Int i
    for i in range(size):
        own = lanes_abs(values[i])
        values[i] = if_less(own, every(SMALL), every(0), values[i])
        largest = if_less(largest, own, own, largest)
    return not any_less(every(tolerance), largest)


cdef Real factorize_cyclic(Size* tag, Work* k) noexcept nogil:
    """Fill `factor` from `gamma`, down to uncoupled rows, and return log det Omega."""
    cdef Int n = dimension(tag, k), nn = n * n, count = k.rows, a
    cdef size_t block = nn * sizeof(Real)
    cdef Real* inner = k.gamma
    cdef Real* below = k.gamma + nn
    cdef Real* last = k.ring
    cdef Real* spare = k.ring + nn
    cdef Real* level = k.factor
    cdef Real total = every(0), of_inner, of_last
    memcpy(last, inner, block)
    k.steady = 0
    while True:
        memcpy(level + LAST * nn, last, block)
        of_last = lanes_log(invert(n, level + LAST * nn))
        if count == 1:
            break
        memcpy(level + INNER * nn, inner, block)
        of_inner = lanes_log(invert(n, level + INNER * nn))
        memset(level + LATER * nn, 0, 3 * block)
        add_product(tag, k, 1, below, False, level + INNER * nn, False, level + LATER * nn)
        add_product(tag, k, 1, below, True, level + INNER * nn, False, level + EARLIER * nn)
        if count % 2:
            add_product(tag, k, 1, below, True, level + LAST * nn, False, level + FROM_LAST * nn)
        if trimmed(level + LATER * nn, 3 * nn, k.tolerance):
            total += <Number> (count - 1) * of_inner
            break
        total += <Number> (count // 2) * of_inner
        memset(spare, 0, 2 * block)
        add_product(tag, k, -1, level + LATER * nn, False, below, True, spare)
        add_product(tag, k, -1, level + LATER * nn, False, below, False, spare + nn)
        for a in range(nn):
            inner[a] += spare[a]
            last[a] = inner[a] if count % 2 else last[a] + spare[a]
        if count % 2:
            total += of_last
            add_product(tag, k, -1, level + FROM_LAST * nn, False, below, False, last)
        add_product(tag, k, -1, level + EARLIER * nn, False, below, False, inner)
        memcpy(below, spare + nn, block)
        count, level = count // 2, level + BLOCKS * nn
        k.steady += 1
    return total + of_last


cdef inline void subtract(
    Size* tag, const Work* k, const Real* block, bint transpose, const Real* row, Real* value
) noexcept nogil:
    cdef Int n = dimension(tag, k), a, c
    for c in range(n):
        for a in range(n):
            value[a] -= block[c * n + a if transpose else a * n + c] * row[c]


cdef inline void eliminate(
    Size* tag, const Work* k, const Real* later, const Real* earlier, const Real* given,
    Real* row, Int step, Int count,
) noexcept nogil:
    """Eliminate the rows beside `count` alternate ones; without `earlier` none is after."""
    cdef Real[MAX_N] value
    cdef Int n = dimension(tag, k), a, _
    for _ in range(count):
        for a in range(n):
            value[a] = given[a]
        subtract(tag, k, later, False, given - step, value)
        if earlier != NULL:
            subtract(tag, k, earlier, False, given + step, value)
        for a in range(n):
            row[a] = value[a]
        given, row = given + 2 * step, row + 2 * step


cdef inline void substitute(
    Size* tag, const Work* k, const Real* inverse, const Real* earlier, const Real* later,
    const Real* given, Real* row, Int step, Int count,
) noexcept nogil:
    """Solve for `count` alternate rows, given those beside them that have a block."""
    cdef Real[MAX_N] value
    cdef Int n = dimension(tag, k), a, c, _
    for _ in range(count):
        for a in range(n):
            value[a] = inverse[a] * given[0]
        for c in range(1, n):
            for a in range(n):
                value[a] += inverse[c * n + a] * given[c]
        if earlier != NULL:
            subtract(tag, k, earlier, True, row - step, value)
        if later != NULL:
            subtract(tag, k, later, True, row + step, value)
        for a in range(n):
            row[a] = value[a]
        given, row = given + 2 * step, row + 2 * step


cdef void solve_cyclic(Size* tag, Work* k, const Real* right, Real* out) noexcept nogil:
    """Set `out` to Omega^-1 `right`. A level's rows lie twice as far apart as the last's."""
    cdef Int n = dimension(tag, k), nn = n * n, depth, count, step, at, half
    cdef const Real* level
    cdef const Real* later
    cdef const Real* earlier
    cdef const Real* given
    for depth in range(k.steady):
        level, count, step = k.factor + depth * BLOCKS * nn, k.rows >> depth, n << depth
        later, earlier = level + LATER * nn, level + EARLIER * nn
        given, at, half = out if depth else right, 2 * step - n, count // 2
        eliminate(tag, k, later, earlier, given + at, out + at, step, half - 1)
        earlier, at = level + FROM_LAST * nn if count % 2 else NULL, 2 * half * step - n
        eliminate(tag, k, later, earlier, given + at, out + at, step, 1)
    for depth in range(k.steady, -1, -1):
        level, count, step = k.factor + depth * BLOCKS * nn, k.rows >> depth, n << depth
        later, earlier = level + LATER * nn, level + EARLIER * nn
        given, at, half = out if depth else right, step - n, count // 2
        if depth == k.steady:
            substitute(tag, k, level, NULL, NULL, given + at, out + at, step, half)
            at += step
            substitute(
                tag, k, level, NULL, NULL, given + at, out + at, step, (count - 1) // 2
            )
            earlier = NULL
        else:
            substitute(tag, k, level, NULL, later, given + at, out + at, step, 1)
            at += 2 * step
            substitute(tag, k, level, earlier, later, given + at, out + at, step, half - 1)
            earlier = level + FROM_LAST * nn
        if count % 2 or depth == k.steady:
            at = count * step - n
            substitute(
                tag, k, level + LAST * nn, earlier, NULL, given + at, out + at, step, 1
            )


cdef void cyclic_sums(Size* tag, Work* k) noexcept nogil:
    """Sum the two block diagonals of Omega^-1, as the adjoint of `factorize_cyclic`."""
    cdef Int n = dimension(tag, k), nn = n * n, count = k.rows >> k.steady, depth, a, b
    cdef const Real* level = k.factor + k.steady * BLOCKS * nn
    # The slopes of log det Omega in D and Z, and half that in E.
    cdef Real* inner = k.sums
    cdef Real* below = k.sums + nn
    cdef Real* last = k.ring
    cdef Real* both = k.ring + nn
    cdef Real* left = k.ring + 2 * nn
    cdef Real* right = k.ring + 3 * nn
    cdef Real* end = k.ring + 4 * nn
    for a in range(nn):
        inner[a] = <Number> (count - 1) * level[a] if count > 1 else every(0)
        last[a], below[a] = level[LAST * nn + a], every(0)
    for depth in range(k.steady - 1, -1, -1):
        level, count = k.factor + depth * BLOCKS * nn, k.rows >> depth
        memset(left, 0, 3 * nn * sizeof(Real))
        for a in range(nn):
            both[a] = inner[a] + last[a]
        add_product(tag, k, 1, both, False, level + LATER * nn, False, left)
        add_product(tag, k, 1, below, False, level + EARLIER * nn, False, left)
        add_product(tag, k, 1, level + EARLIER * nn, True, inner, False, right)
        add_product(tag, k, 1, level + LATER * nn, True, below, False, right)
        if count % 2:
            add_product(tag, k, 1, level + FROM_LAST * nn, True, last, False, end)
            memcpy(inner, both, nn * sizeof(Real))
            memcpy(last, level + LAST * nn, nn * sizeof(Real))
            add_product(tag, k, 1, end, False, level + FROM_LAST * nn, False, last)
        for a in range(nn):
            inner[a] += <Number> (count // 2) * level[a]
            below[a] = -(left[a] + right[a] + end[a])
        add_product(tag, k, 1, level + LATER * nn, True, left, False, inner)
        add_product(tag, k, 1, right, False, level + EARLIER * nn, False, inner)
        for a in range(n):
            for b in range(a):
                inner[a * n + b] = inner[b * n + a] = (inner[a * n + b] + inner[b * n + a]) * 0.5
    for a in range(nn):
        inner[a] += last[a]
