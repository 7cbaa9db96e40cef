# A quick independent-component rotation, which scores shocks by their histograms.

cdef enum:
    ANGLES = 16  # in half a turn
    MAX_BINS = 128
    CHUNK = 256


cdef double score(
    const double* first, const double* second, Py_ssize_t rows, double a, double b,
    const double[:, ::1] table, double* out,
) noexcept nogil:
    """Sum each column of `table` over the bins of a first + b second; return the best."""
    cdef int[MAX_BINS] counts
    cdef int[CHUNK] places
    cdef int bins = table.shape[0], width = table.shape[1], size, t, k
    cdef double place, best = -INFINITY, middle = bins / 2.0, top = bins - 1.0
    cdef const double* row
    memset(counts, 0, sizeof(counts))
    while rows:  # in two loops, of which the first is vectorised
        size = min(rows, <Py_ssize_t> CHUNK)
        for t in range(size):
            place = a * first[t] + b * second[t] + middle
            place = place if place > 0 else 0
            places[t] = <int> (place if place < top else top)
        for t in range(size):
            counts[places[t]] += 1
        first, second, rows = first + size, second + size, rows - size
    memset(out, 0, width * sizeof(double))
    for t in range(bins):
        if counts[t]:
            place, row = counts[t], &table[t, 0]
            for k in range(width):
                out[k] += place * row[k]
    for k in range(width):
        best = max(best, out[k])
    return best


cdef void rotate_rows(
    double* first, double* second, Py_ssize_t size, double c, double s
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(size):
        first[t], second[t] = c * first[t] + s * second[t], c * second[t] - s * first[t]


cdef void orthonormalize(double[:, ::1] a) noexcept nogil:
    """Gram and Schmidt's process, which turns normal rows into a uniform rotation."""
    cdef int n = a.shape[0], i, j, c
    cdef double total
    for i in range(n):
        for j in range(i + 1):
            total = 0
            for c in range(n):
                total += a[i, c] * a[j, c]
            for c in range(n):
                a[i, c] = a[i, c] - total * a[j, c] if j < i else a[i, c] / sqrt(total)


cdef void rotate(
    const double[:, ::1] given, double[:, ::1] rotation, const double[:, :, ::1] tables,
    double width, int sweeps, double* shocks, double[:, ::1] out,
) noexcept nogil:
    """Do the work of `separate`, with room for as many `shocks` as are given."""
    cdef int n = given.shape[1], i, j, angle, chosen, alike, _
    cdef Py_ssize_t rows = given.shape[0], t
    cdef double best, total = 0, c, s
    cdef double* first
    cdef double* second
    cdef size_t bytes = tables.shape[1] * tables.shape[2] * sizeof(double)
    orthonormalize(rotation)
    for t in range(rows):
        for j in range(n):
            total += given[t, j] * given[t, j]
    memset(shocks, 0, n * rows * sizeof(double))
    for i in range(n):
        for j in range(n):
            c = rotation[i, j] / (width * sqrt(total / (rows * n)))
            for t in range(rows):
                shocks[i * rows + t] += c * given[t, j]
    for _ in range(sweeps):
        for i in range(n):
            for j in range(i + 1, n):
                first, second, best, chosen = shocks + i * rows, shocks + j * rows, -INFINITY, 0
                # For shocks of one family, a quarter turn only swaps them.
                alike = not memcmp(&tables[i, 0, 0], &tables[j, 0, 0], bytes)
                for angle in range(ANGLES // 2 if alike else ANGLES):
                    c, s = cos(angle * M_PI / ANGLES), sin(angle * M_PI / ANGLES)
                    total = score(first, second, rows, c, s, tables[i], &out[i, 0])
                    total += score(second, first, rows, c, -s, tables[j], &out[j, 0])
                    if total > best:
                        best, chosen = total, angle
                c, s = cos(chosen * M_PI / ANGLES), sin(chosen * M_PI / ANGLES)
                rotate_rows(first, second, rows, c, s)
                rotate_rows(&rotation[i, 0], &rotation[j, 0], n, c, s)
    for i in range(n):
        score(shocks + i * rows, shocks + i * rows, rows, 1, 0, tables[i], &out[i, 0])


def separate(
    const double[:, ::1] given, double[:, ::1] rotation, const double[:, :, ::1] tables,
    double width, int sweeps,
):
    """
    Make `rotation` orthogonal and improve it, in place; return the new shocks' scores.

    `given` is (rows, n), and a bin is `width` times its root mean square.
    ``tables[j, bin, k]`` is the score of a value of shock j under its k-th candidate
    density; the best candidate counts.
    """
    cdef Py_ssize_t rows = given.shape[0], n = given.shape[1]
    if not (
        rotation.shape[0] == rotation.shape[1] == tables.shape[0] == n
        and 0 < tables.shape[1] <= MAX_BINS and rows
    ):
        raise ValueError("The arrays do not match the shocks.")
    scores = np.empty((n, tables.shape[2]))
    cdef double[::1] shocks = np.empty(n * rows)
    rotate(given, rotation, tables, width, sweeps, &shocks[0], scores)
    return scores
