# The smoother's passes, in Reals; docs/reference/methods.md derives them.
#
# Omega = L V L' is factorised in blocks. Row t of `factor` holds the inverse of V_t and
# then L[t, t - h] for h = 1 to q. Rows are computed only until they stop changing.
# For q = 1, `_cyclic_reduction.pxi` has a quicker way, which gives no prediction errors.

# Each function is compiled for several sizes, so that the loops of small models have
# constant bounds and unroll. The types only carry the size.
cdef struct N1:
    char unused
cdef struct N2Q1:
    char unused
cdef struct N2Q2:
    char unused
cdef struct N2:
    char unused
cdef struct N3:
    char unused
cdef struct N4:
    char unused
cdef struct N5:
    char unused
cdef struct N6:
    char unused
cdef struct Any:
    char unused
ctypedef fused Size:
    N1
    N2Q1
    N2Q2
    N2
    N3
    N4
    N5
    N6
    Any

ctypedef Py_ssize_t Int

include "../../_base/_lane_arrays.pxi"


cdef inline Int dimension(Size* tag, const Work* k) noexcept nogil:
    if Size is N1:
        return 1
    elif Size is N3:
        return 3
    elif Size is N4:
        return 4
    elif Size is N5:
        return 5
    elif Size is N6:
        return 6
    elif Size is Any:
        return k.n
    else:
        return 2


cdef inline Int order(Size* tag, const Work* k) noexcept nogil:
    if Size is N2Q1:
        return 1
    elif Size is N2Q2:
        return 2
    else:
        return k.q


cdef inline Real* factor_row(const Work* k, Int t, Int size) noexcept nogil:
    return k.factor + (t if t < k.steady else k.steady) * size


cdef inline Real invert(Int n, Real* v) noexcept nogil:
    """Invert in place and return the determinant, or NaN unless positive definite."""
    cdef Real det = every(1), zero = every(0), pivot, entry
    cdef Int a, b, c
    if n == 2:
        det = v[0] * v[3] - v[2] * v[2]
        pivot = 1 / det
        v[0], v[3] = v[3] * pivot, v[0] * pivot
        v[1] = v[2] = -v[2] * pivot
        return if_less(zero, if_less(v[0], det, v[0], det), det, every(NAN))
    for a in range(n):
        for b in range(a):
            v[b * n + a] = v[a * n + b]
    for c in range(n):
        pivot = v[c * n + c]
        det *= if_less(zero, pivot, pivot, every(NAN))
        pivot = 1 / pivot
        v[c * n + c] = every(1)
        for b in range(n):
            v[c * n + b] *= pivot
        for a in range(n):
            if a != c:
                entry = v[a * n + c]
                v[a * n + c] = zero
                for b in range(n):
                    v[a * n + b] -= entry * v[c * n + b]
    return det


cdef inline bint settled(
    const Real* new, const Real* old, Int size, Number tolerance
) noexcept nogil:
    cdef Int i
    for i in range(size):
        if any_less(tolerance * (1 + lanes_abs(new[i])), lanes_abs(new[i] - old[i])):
            return False
    return True


include "_cyclic_reduction.pxi"


cdef Real factorize(Size* tag, Work* k, const Real* ma) noexcept nogil:
    """Fill `factor` and return log det Omega."""
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, size = (q + 1) * nn
    cdef Int h, i, a, b, c, settled_rows = 0
    cdef Int t
    cdef Real[MAX_N * MAX_N] block, variance
    cdef Real* scaled = k.ring  # L[t, t - h] V_{t-h}
    cdef Real* row
    cdef const Real* past
    cdef Real entry, det = every(1), product = every(1), total = every(0)
    for h in range(q + 1):
        for a in range(n):
            for b in range(n):
                entry = every(0)
                for i in range(q + 1 - h):
                    for c in range(n):
                        entry += ma[(i + h) * nn + a * n + c] * ma[i * nn + b * n + c]
                k.gamma[h * nn + a * n + b] = entry
    if k.cyclic:
        return factorize_cyclic(tag, k)
    memset(k.factor, 0, min(q, k.rows) * size * sizeof(Real))
    memset(scaled, 0, size * sizeof(Real))
    for t in range(k.rows):
        row = k.factor + t * size
        for a in range(nn):
            variance[a] = k.gamma[a]
        for h in range(q, 0, -1):
            if h > t:
                continue
            past = row - h * size
            for a in range(nn):
                block[a] = k.gamma[h * nn + a]
            for i in range(q, h, -1):
                for a in range(n):
                    for b in range(n):
                        entry = every(0)
                        for c in range(n):
                            entry += (
                                scaled[i * nn + a * n + c]
                                * past[(i - h) * nn + b * n + c]
                            )
                        block[a * n + b] -= entry
            for a in range(n):
                for b in range(n):
                    entry = block[a * n] * past[b * n]
                    for c in range(1, n):
                        entry += block[a * n + c] * past[b * n + c]
                    row[h * nn + a * n + b] = entry
            for a in range(n):
                for b in range(a + 1):
                    entry = block[a * n] * row[h * nn + b * n]
                    for c in range(1, n):
                        entry += block[a * n + c] * row[h * nn + b * n + c]
                    variance[a * n + b] -= entry
            for a in range(nn):
                scaled[h * nn + a] = block[a]
        det = invert(n, variance)
        for a in range(nn):
            row[a] = variance[a]
        add_log(&total, &product, det)
        k.steady = t
        if t > q and settled(row, row - size, size, k.tolerance):
            settled_rows += 1
        else:
            settled_rows = 0
        if settled_rows > q:
            break
    return total + lanes_log(product) + <Number> (k.rows - 1 - k.steady) * lanes_log(det)


cdef void solve(Size* tag, Work* k, const Real* right, Real* out) noexcept nogil:
    """Set `out` to Omega^-1 `right`, leaving the prediction errors in `errors`."""
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, size = (q + 1) * nn
    cdef Int h, a, c
    cdef Int t
    cdef Real[MAX_N] value
    cdef Real* errors = k.errors
    cdef const Real* row
    cdef Real entry
    if k.cyclic:
        solve_cyclic(tag, k, right, out)
        return
    for t in range(k.rows):
        row = factor_row(k, t, size)
        for a in range(n):
            value[a] = right[t * n + a]
        # The latest lag comes last: the processor waits for that one only.
        for h in range(q, 0, -1):
            for c in range(n):
                entry = errors[(t - h) * n + c]
                for a in range(n):
                    value[a] -= row[h * nn + a * n + c] * entry
        for a in range(n):
            errors[t * n + a] = value[a]
    for t in range(k.rows - 1, -1, -1):
        row = factor_row(k, t, size)
        for a in range(n):
            value[a] = row[a] * errors[t * n]
        for c in range(1, n):
            for a in range(n):
                value[a] += row[c * n + a] * errors[t * n + c]
        for h in range(q, 0, -1):
            row = factor_row(k, t + h, size) + h * nn
            for c in range(n):
                entry = out[(t + h) * n + c]
                for a in range(n):
                    value[a] -= row[c * n + a] * entry
        for a in range(n):
            out[t * n + a] = value[a]


cdef void lead(
    Size* tag, Work* k, const Real* ma, const Real* series, Real* out, bint add
) noexcept nogil:
    """Set `out`, which starts at date -q, to K' `series`; or subtract that from it."""
    cdef Int n = dimension(tag, k), q = order(tag, k), j, a, c
    cdef Int t
    cdef Real[MAX_N] value
    for t in range(-q, k.rows):
        for a in range(n):
            value[a] = every(0)
        for j in range(q + 1):
            for c in range(n):
                for a in range(n):
                    value[a] += ma[(j * n + c) * n + a] * series[(t + j) * n + c]
        for a in range(n):
            out[t * n + a] = value[a] if add else out[t * n + a] - value[a]


cdef void lag(
    Size* tag, Work* k, const Real* ma, const Real* series, Real* out
) noexcept nogil:
    """Set `out` to K `series`."""
    cdef Int n = dimension(tag, k), q = order(tag, k), j, a, c
    cdef Int t
    cdef Real[MAX_N] value
    for t in range(k.rows):
        for a in range(n):
            value[a] = every(0)
        for j in range(q + 1):
            for c in range(n):
                for a in range(n):
                    value[a] += ma[(j * n + a) * n + c] * series[(t - j) * n + c]
        for a in range(n):
            out[t * n + a] = value[a]


cdef void inverse_sums(Size* tag, Work* k) noexcept nogil:
    """
    Sum the block diagonals 0 to q of Z = Omega^-1, by Takahashi's recursion.

    `ring` holds the latest rows of the band: Z[t, t - q], ..., Z[t, t + q].
    """
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, size = (q + 1) * nn
    cdef Int width = (2 * q + 1) * nn, slot = 0, other, h, i, a, b, c, settled_rows = 0
    cdef Int t = k.rows - 1
    cdef Real[MAX_N * MAX_N] block, diagonal
    cdef Real* column = k.gamma  # L[t + i, t] for i = 1 to q
    cdef Real* own
    cdef Real* below
    cdef const Real* row
    if k.cyclic:
        cyclic_sums(tag, k)
        return
    memset(k.ring, 0, (q + 1) * width * sizeof(Real))
    memset(k.sums, 0, size * sizeof(Real))
    while t >= 0:
        if t < k.steady or t == k.rows - 1:
            for i in range(q + 1):
                row = factor_row(k, t + i, size)
                for a in range(nn):
                    column[i * nn + a] = row[i * nn + a]
        slot = q if slot == 0 else slot - 1
        own = k.ring + slot * width + q * nn
        for a in range(nn):
            diagonal[a] = column[a]
        for h in range(q, 0, -1):
            other = slot + h if slot + h <= q else slot + h - q - 1
            below = k.ring + other * width + (q - h) * nn
            for a in range(nn):
                block[a] = every(0)
            for i in range(q, 0, -1):
                for a in range(n):
                    for c in range(n):
                        for b in range(n):
                            block[a * n + b] -= (
                                below[i * nn + a * n + c] * column[i * nn + c * n + b]
                            )
            for a in range(n):
                for c in range(n):
                    for b in range(n):
                        diagonal[a * n + b] -= (
                            block[c * n + a] * column[h * nn + c * n + b]
                        )
            for a in range(n):
                for b in range(n):
                    below[a * n + b] = own[h * nn + b * n + a] = block[a * n + b]
                    k.sums[h * nn + a * n + b] += block[a * n + b]
        for a in range(nn):
            own[a] = diagonal[a]
            k.sums[a] += diagonal[a]
        if t > k.steady:
            row = k.ring + (0 if slot == q else slot + 1) * width + q * nn
            settled_rows = settled_rows + 1 if settled(own, row, size, k.tolerance) else 0
            if settled_rows > q:
                for h in range(q + 1):
                    for a in range(n):
                        for b in range(n):
                            k.sums[h * nn + a * n + b] += (
                                <Number> (t - k.steady) * own[h * nn + b * n + a]
                            )
                t = k.steady
        t -= 1


cdef void cross(
    Size* tag, Work* k, Number sign, const Real* left, const Real* right, Real* out
) noexcept nogil:
    """Add `sign` times the derivative of left' K right in the B_j."""
    cdef Int n = dimension(tag, k), q = order(tag, k), nn = n * n, j, a, b, _
    cdef Int t
    cdef Real[MAX_N] first, second
    cdef const Real* lagged
    # Two rows of a block at a time, so that the sums stay in registers.
    for j in range(q + 1):
        for _ in range((n + 1) // 2):
            a, lagged = 2 * _, right - j * n
            for b in range(n):
                first[b] = second[b] = every(0)
            for t in range(k.rows):
                for b in range(n):
                    first[b] += left[t * n + a] * lagged[t * n + b]
                    if a + 1 < n:
                        second[b] += left[t * n + a + 1] * lagged[t * n + b]
            for b in range(n):
                out[j * nn + a * n + b] += sign * first[b]
                if a + 1 < n:
                    out[j * nn + (a + 1) * n + b] += sign * second[b]


cdef void of_determinant(Work* k, const Real* ma, Real* out) noexcept nogil:
    """Set the derivative of -log det Omega / 2, from `sums`."""
    cdef Int n = k.n, q = k.q, nn = n * n, i, j, a, b, c
    cdef Real entry
    memset(out, 0, (q + 1) * nn * sizeof(Real))
    for j in range(q + 1):
        for i in range(q + 1):
            for a in range(n):
                for c in range(n):
                    if j >= i:
                        entry = k.sums[(j - i) * nn + a * n + c]
                    else:
                        entry = k.sums[(i - j) * nn + c * n + a]
                    for b in range(n):
                        out[j * nn + a * n + b] -= entry * ma[i * nn + c * n + b]


cdef enum Stage:
    FACTORIZE  # set `out` to -log det Omega / 2
    DETERMINANT  # set `out` to its derivative in the B_j
    SMOOTH  # set `lam` to Omega^-1 `series`, and `eta` to K' `lam`
    ADJOINT  # add that of a function whose slope in `eta` is `psi`; set `mu` to that in w


cdef void sized(
    Size* tag, Work* k, Stage stage, const Real* ma, const Real* series, Real* out
) noexcept nogil:
    if stage == FACTORIZE:
        out[0] = every(-0.5) * factorize(tag, k, ma)
    elif stage == DETERMINANT:
        inverse_sums(tag, k)
        of_determinant(k, ma, out)
    elif stage == SMOOTH:
        solve(tag, k, series, k.lam)
        lead(tag, k, ma, k.lam, k.eta, True)
    else:
        lag(tag, k, ma, k.psi, k.mu)
        solve(tag, k, k.mu, k.mu)
        lead(tag, k, ma, k.mu, k.psi, False)
        cross(tag, k, 1, k.lam, k.psi, out)
        cross(tag, k, -1, k.mu, k.eta, out)


cdef void run_stage(
    Work* k, Stage stage, const Real* ma, const Real* series, Real* out
) noexcept nogil:
    if k.n == 1:
        sized(<N1*> NULL, k, stage, ma, series, out)
    elif k.n == 2 and k.q == 1:
        sized(<N2Q1*> NULL, k, stage, ma, series, out)
    elif k.n == 2 and k.q == 2:
        sized(<N2Q2*> NULL, k, stage, ma, series, out)
    elif k.n == 2:
        sized(<N2*> NULL, k, stage, ma, series, out)
    elif k.n == 3:
        sized(<N3*> NULL, k, stage, ma, series, out)
    elif k.n == 4:
        sized(<N4*> NULL, k, stage, ma, series, out)
    elif k.n == 5:
        sized(<N5*> NULL, k, stage, ma, series, out)
    elif k.n == 6:
        sized(<N6*> NULL, k, stage, ma, series, out)
    else:
        sized(<Any*> NULL, k, stage, ma, series, out)


cdef Work new_work(
    list buffers, Int rows, int n, int q, double tolerance, bint by_rows
) except *:
    if not (rows > 0 and 0 < n <= MAX_N and q >= 0):
        raise ValueError(f"The smoother needs data, with at most {MAX_N} columns.")
    cdef Int size = (q + 1) * n * n, series = (rows + 2 * q) * n
    cdef bint cyclic = q == 1 and not by_rows
    cdef Int levels = (<object> rows).bit_length()
    return Work(
        n=n, q=q, rows=rows, steady=0, tolerance=tolerance, cyclic=cyclic,
        gamma=allocate(buffers, size),
        factor=allocate(buffers, levels * BLOCKS * n * n if cyclic else rows * size),
        ring=allocate(buffers, (2 * q + 1) * size),
        sums=allocate(buffers, size),
        errors=allocate(buffers, n if cyclic else series) + q * n,
        lam=allocate(buffers, series) + q * n,
        mu=allocate(buffers, series) + q * n,
        eta=allocate(buffers, series) + q * n,
        psi=allocate(buffers, series) + q * n,
    )
