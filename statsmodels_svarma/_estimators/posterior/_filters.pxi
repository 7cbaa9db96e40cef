# The linear steps from the data to the shocks, in Reals.

cdef struct Matrix:
    Real* first
    int height, width
    int down, across  # the steps between its entries


cdef struct Series:
    Real* first
    Int step  # between dates; negative to go back in time


cdef inline Matrix transposed(Matrix m) noexcept nogil:
    return Matrix(m.first, m.width, m.height, m.across, m.down)


cdef inline Series backwards(Series x, Int rows) noexcept nogil:
    return Series(x.first + (rows - 1) * x.step, -x.step)


cdef inline void multiply_rows(
    Matrix m, int width, Series x, Series out, Int rows
) noexcept nogil:
    cdef Real total
    cdef Real* row
    cdef Int a, c, _
    for _ in range(rows):
        row = m.first
        for a in range(m.height):
            total = out.first[a]
            for c in range(width):
                total += row[c * m.across] * x.first[c]
            out.first[a], row = total, row + m.down
        x.first, out.first = x.first + x.step, out.first + out.step


cdef void multiply(Matrix m, Series x, Series out, Int rows) noexcept nogil:
    """Add m x_t to out_t date by date, which is a recursion if the two overlap."""
    if not (m.width and m.height):
        return
    if m.width == 1:  # short rows get loops of their own
        multiply_rows(m, 1, x, out, rows)
    elif m.width == 2:
        multiply_rows(m, 2, x, out, rows)
    elif m.width == 3:
        multiply_rows(m, 3, x, out, rows)
    elif m.width == 4:
        multiply_rows(m, 4, x, out, rows)
    elif m.width == 5:
        multiply_rows(m, 5, x, out, rows)
    elif m.width == 6:
        multiply_rows(m, 6, x, out, rows)
    elif m.width == 7:
        multiply_rows(m, 7, x, out, rows)
    else:
        multiply_rows(m, m.width, x, out, rows)


cdef void outer(Matrix m, Series left, Series right, Int rows) noexcept nogil:
    """Set m to the sum of left_t right_t', two rows and three columns at a time."""
    cdef Real[2][3] total
    cdef Int[2] a
    cdef Int[3] c
    cdef const Real* x
    cdef const Real* y
    cdef Int row, column, i, j, _
    for row in range((m.height + 1) // 2):
        for column in range((m.width + 2) // 3):
            for i in range(2):
                a[i] = min(2 * row + i, m.height - 1)
                for j in range(3):
                    c[j], total[i][j] = min(3 * column + j, m.width - 1), every(0)
            x, y = left.first, right.first
            for _ in range(rows):
                for i in range(2):
                    for j in range(3):
                        total[i][j] += x[a[i]] * y[c[j]]
                x, y = x + left.step, y + right.step
            for i in range(2):
                for j in range(3):
                    m.first[a[i] * m.down + c[j] * m.across] = total[i][j]


cdef enum:
    BLOCK = 4  # the data are padded to a multiple of this many dates and regressors


cdef inline void times_data(
    int height, const Real* left, Int down, Int across, const Number* data, Int step,
    Int inner, Real* out, Int out_down, Int out_across,
) noexcept nogil:
    """Add `height` rows of a product of Reals with BLOCK columns of plain numbers."""
    cdef Real[3][BLOCK] total
    cdef Int i, j, _
    for i in range(height):
        for j in range(BLOCK):
            total[i][j] = out[i * out_down + j * out_across]
    for _ in range(inner):
        for j in range(BLOCK):
            for i in range(height):
                total[i][j] += left[i * down] * every(data[j])
        left, data = left + across, data + step
    for i in range(height):
        for j in range(BLOCK):
            out[i * out_down + j * out_across] = total[i][j]


cdef void add_product(
    Matrix left, const Number* data, Int columns, Matrix out
) noexcept nogil:
    """Add `left` times plain numbers with `columns` columns to `out`."""
    cdef Int row, block, height
    cdef Real* to
    cdef Real* source
    for block in range(columns // BLOCK):
        row = 0
        while row < left.height:
            height = 2 if left.height - row == 4 else min(left.height - row, 3)
            source = left.first + row * left.down
            to = out.first + row * out.down + BLOCK * block * out.across
            if height == 3:
                times_data(3, source, left.down, left.across, data, columns, left.width,
                           to, out.down, out.across)
            elif height == 2:
                times_data(2, source, left.down, left.across, data, columns, left.width,
                           to, out.down, out.across)
            else:
                times_data(1, source, left.down, left.across, data, columns, left.width,
                           to, out.down, out.across)
            row += height
        data += BLOCK
