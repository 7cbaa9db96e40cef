# The scales' recursion and its adjoint, in Reals; see docs/reference/volatility.md.

cdef struct Scaling:
    Real* x  # the shocks over their scales
    Real* h  # one row more than the shocks
    Real* rho
    Real* inverse  # of the scale
    Real* chance  # of an outlier, for each row
    Real* spare


cdef inline Real news(Real square, Real h, bint robust) noexcept nogil:
    """What x^2 = `square` / h adds to the variance: itself, or a bounded form of it."""
    return every(11.7) * square / (9 * h + square) if robust else square / h


cdef inline void advance(
    const Layout* s, int n, const Real* shapes, const Real* h, const Real* rho,
    Real* after,
) noexcept nogil:
    """Set the next row of h."""
    cdef int j
    cdef const Real* a = shapes + s.at_garch
    cdef Real c = a[2 * n] if s.common else every(0), shared = rho[0]
    for j in range(1, n):
        shared += rho[j]
    shared *= c * every(1.0 / n)
    for j in range(n):
        after[j] = 1 - a[j] - a[n + j] - c + h[j] * (a[n + j] + a[j] * rho[j] + shared)


cdef inline Real forward(
    Layout s, int n, const Real* eta, Py_ssize_t rows, Py_ssize_t lead,
    const Real* shapes, Scaling k, Real* squares,
) noexcept nogil:
    cdef int j, segment = 0, date = 0
    cdef bint fresh = True, is_dated
    cdef Real[MAX_N] level, rate, h, rho, sums  # which the compiler can keep in registers
    cdef Real zero = every(0), one = every(1), product = one, total = zero
    cdef Real factor, shock, root, row
    cdef Py_ssize_t t, i
    for j in range(n):
        k.h[j] = h[j] = level[j] = rate[j] = one
        sums[j] = rho[j] = zero
    for t in range(rows):
        while s.breaks[segment] <= t - lead:
            segment, fresh = segment + 1, True
        while s.dated[date] < t - lead:
            date += 1
        is_dated = s.dated[date] == t - lead
        if fresh or is_dated:
            factor = shapes[s.at_dated + date] if is_dated else one
            for j in range(n):
                level[j] = shapes[s.at_levels + segment * n + j] if s.k_levels else one
                rate[j] = if_less(zero, level[j] * factor, 1 / (level[j] * factor), every(NAN))
            fresh = is_dated
        row = one
        for j in range(n):
            i = t * n + j
            shock, root = eta[i] * rate[j], one
            if s.garch:
                # From the shock and not from x, so that the next row waits for no root.
                k.rho[i] = rho[j] = news(shock * shock, h[j], s.robust)
                root = 1 / lanes_sqrt(h[j])
            if t >= lead:
                sums[j] += level[j] * level[j] * h[j]
            k.inverse[i], k.x[i] = rate[j] * root, shock * root
            row *= rate[j] * root
        add_log(&total, &product, row)
        if s.garch:
            advance(&s, n, shapes, h, rho, h)
            for j in range(n):
                k.h[(t + 1) * n + j] = h[j]
    for j in range(n):
        squares[j] = sums[j]
    return -total - lanes_log(product)


cdef inline void backward(
    Layout s, int n, Py_ssize_t rows, Py_ssize_t lead, const Real* shapes, Scaling k,
    const Real* d_squares, Real* d_x, Real* d_shapes,
) noexcept nogil:
    cdef int j, segment = s.k_breaks, date = s.k_dated - 1
    cdef const Real* a = shapes + s.at_garch
    cdef const Real* levels = shapes + s.at_levels
    cdef Real* d_a = d_shapes + s.at_garch
    cdef Real* d_levels = d_shapes + s.at_levels
    cdef Real zero = every(0), h = every(1), level = h
    cdef Real c = a[2 * n] if s.common else zero
    cdef Real shared, d_shared, slope, by_log, by_factor, rate
    cdef Real[MAX_N] d_h  # of the next row
    # Sums of their own, which the compiler can keep in registers.
    cdef Real[MAX_N] by_arch, by_garch, by_level
    cdef Real by_common = zero
    cdef Py_ssize_t t, i
    for j in range(n):
        d_h[j] = by_arch[j] = by_garch[j] = by_level[j] = zero
    for t in range(rows - 1, -1, -1):
        while segment and s.breaks[segment - 1] > t - lead:
            for j in range(n):
                d_levels[segment * n + j], by_level[j] = by_level[j], zero
            segment -= 1
        while date >= 0 and s.dated[date] > t - lead:
            date -= 1
        shared = d_shared = by_factor = zero
        if s.common:
            for j in range(n):
                shared += k.rho[t * n + j]
                d_shared += d_h[j] * k.h[t * n + j]
            shared *= every(1.0 / n)
            d_shared *= c * every(1.0 / n)
        for j in range(n):
            i = t * n + j
            slope = d_x[i]
            if s.garch:
                h, rate = k.h[i], 1 - k.rho[i] * every(1 / 11.7)
                rate = (every(2.6) * rate * rate if s.robust else every(2)) * k.x[i]  # of rho
                slope += (d_h[j] * (a[j] * h) + d_shared) * rate
            d_x[i] = slope * k.inverse[i]
            by_log = -slope * k.x[i] - 1
            by_factor += by_log
            if s.k_levels:
                level = levels[segment * n + j]
                if t >= lead:
                    by_log += 2 * d_squares[j] * level * level * h
                by_level[j] += by_log
            if s.garch:
                by_arch[j] += d_h[j] * (h * k.rho[i] - 1)
                by_garch[j] += d_h[j] * (h - 1)
                if s.common:
                    by_common += d_h[j] * (h * shared - 1)
                d_h[j] *= a[n + j] + a[j] * k.rho[i] + c * shared
                d_h[j] += by_log * (every(0.5) / h)
        if date >= 0 and s.dated[date] == t - lead:
            d_shapes[s.at_dated + date] += by_factor / shapes[s.at_dated + date]
    for j in range(n):
        if s.k_levels:
            d_levels[segment * n + j] = by_level[j]
        if s.garch:
            d_a[j] += by_arch[j]
            d_a[n + j] += by_garch[j]
    if s.common:
        d_a[2 * n] += by_common
    for j in range(s.k_levels):
        d_levels[j] /= levels[j]


cdef Real standardize(
    const Layout* s, const Real* eta, Py_ssize_t rows, Py_ssize_t lead,
    const Real* shapes, Scaling* k, Real* squares,
) noexcept nogil:
    """Fill `k`, and return the sum of the log scales, or NaN; add up their squares."""
    if s.n == 2:  # the usual cases get loops of their own
        return forward(s[0], 2, eta, rows, lead, shapes, k[0], squares)
    if s.n == 3:
        return forward(s[0], 3, eta, rows, lead, shapes, k[0], squares)
    return forward(s[0], s.n, eta, rows, lead, shapes, k[0], squares)


cdef void unstandardize(
    const Layout* s, Py_ssize_t rows, Py_ssize_t lead, const Real* shapes,
    const Scaling* k, const Real* d_squares, Real* d_x, Real* d_shapes,
) noexcept nogil:
    """Turn derivatives in x into those in the shocks; the levels' must start at 0."""
    if s.n == 2:
        backward(s[0], 2, rows, lead, shapes, k[0], d_squares, d_x, d_shapes)
    elif s.n == 3:
        backward(s[0], 3, rows, lead, shapes, k[0], d_squares, d_x, d_shapes)
    else:
        backward(s[0], s.n, rows, lead, shapes, k[0], d_squares, d_x, d_shapes)


cdef Real penalize_scales(
    int n, Py_ssize_t rows, Py_ssize_t lead, const ScalePenalty* scale_penalty,
    const Real* squares, Real* found, Real* penalty, Real* d_squares,
) noexcept nogil:
    """Return what the penalty on the scales adds to the log density, and set its parts."""
    cdef Real total = every(0), gap
    cdef Number ends = 0 if scale_penalty.is_exact else lead
    cdef int j
    penalty[0] = total
    for j in range(n):
        found[j] = lanes_log(squares[j] / every(rows - lead)) / 2
        gap = found[j] - every(scale_penalty.target[j])
        penalty[0] += every(scale_penalty.weight) * gap * gap
        total += ends * found[j]
        d_squares[j] = (ends - 2 * every(scale_penalty.weight) * gap) / (2 * squares[j])
    return total - penalty[0]
