# cython: cdivision=True, wraparound=False
"""
Choose the roots to mirror for `move_to_regime`, which a search calls for every start.

The lists hold roots inside the circle, and one member stands for a complex pair.
"""

from libc.math cimport fabs, isinf, sqrt

from ._flip cimport flip, null_vector

import numpy as np

from .algebra import row_scales, unsorted_roots

cdef double[6] STRETCHES = [1.0, 1.03, 0.97, 1.06, 0.94, 1.1]


cdef int move_off_circle(
    double[:, :, ::1] b, const double complex[::1] values, list inner, list outer
) except -1:
    """
    Stretch z, in place, if a root is too near the circle for mirroring to move it.

    List the roots inside and the reciprocals of the others.
    """
    cdef int i, j, r, c
    cdef double stretch = 1, power = 1
    cdef double complex root
    for j in range(6):
        stretch = STRETCHES[j]
        for i in range(values.shape[0]):
            if not fabs(abs(values[i]) * stretch - 1) > 0.01:
                break
        else:
            break
    for j in range(1, b.shape[0]):
        power *= stretch
        for r in range(b.shape[1]):
            for c in range(b.shape[2]):
                b[j, r, c] /= power
    for i in range(values.shape[0]):
        if isinf(values[i].real):
            outer.append(0j)
        elif values[i].imag >= 0:
            root, side = values[i] * stretch, inner
            if not abs(root) < 1:
                root, side = 1 / root, outer
            # Rounding splits a repeated real root into a pair.
            side += [root.real] * 2 if 0 < fabs(root.imag) < 1e-6 else [root]
    return 0


cdef int count_roots(list roots) except -1:
    cdef double complex root
    cdef int total = 0
    for root in roots:
        total += 2 if root.imag else 1
    return total


cdef list make_real(double[:, :, :] b, double complex root, rng):
    """Replace, in place, a pair inside the circle by two real roots; return those."""
    cdef int n = b.shape[1], best = 0, i, j, c
    cdef double x = root.real, y = root.imag, length, q0, q1, w0, w1
    cdef double spread = fabs(y) * rng.uniform(0.2, 1.0) + 0.02
    cdef double shrink = 0.95 / max(0.95, fabs(x) + spread)
    cdef double low = (x - spread) * shrink, high = (x + spread) * shrink
    cdef double complex[::1] null = np.empty(n, complex)
    null_vector(b, root, &null[0])
    # With V = (Re null, Im null) and L = [[x, y], [-y, x]], b(z) (I + V (z I - L)^-1 g h')
    # has the eigenvalues of L - g h'V in place of L's. Of a few directions h, take the
    # one that needs the least g. As complex numbers, g follows from h'V alone.
    cdef double[:, ::1] directions = rng.standard_normal((3, n))
    cdef double complex seen, most = 0, gain
    for i in range(3):
        length, seen = 0, 0
        for c in range(n):
            length += directions[i, c] * directions[i, c]
        for c in range(n):
            directions[i, c] /= sqrt(length)
            seen += directions[i, c] * null[c]
        if abs(seen) > abs(most):
            best, most = i, seen
    gain = 1j * ((root - low) * (root - high) / (y * most)).conjugate()
    for i in range(n):
        q0 = q1 = 0  # this row of the quotient b(z) V (z I - L)^-1
        for j in range(b.shape[0] - 1, -1, -1):
            w0 = w1 = 0
            for c in range(n):
                w0 += b[j, i, c] * null[c].real
                w1 += b[j, i, c] * null[c].imag
            for c in range(n):
                b[j, i, c] += (q0 * gain.real + q1 * gain.imag) * directions[best, c]
            q0, q1 = w0 + q0 * x - q1 * y, w1 + q0 * y + q1 * x
    return [low, high]


cdef int mirror_some(double[:, :, :] b, list roots, int count, rng) except -1:
    """Mirror, in place, `count` of the listed roots; a pair counts as two."""
    if count == 0:
        return 0
    rng.shuffle(roots)
    cdef int total = count_roots(roots), pairs = total - len(roots), at = 0
    cdef int reals = total - 2 * pairs
    cdef double complex root
    if (count % 2 and not reals) or (pairs and count < total and rng.random() < 0.15):
        while not roots[at].imag:
            at += 1
        split = make_real(b, roots[at], rng)
        rng.shuffle(split)
        roots[at : at + 1], reals = split, reals + 2
    for root in roots:
        if root.imag:
            if count >= 2:
                flip(b, root)
                count -= 2
        else:
            reals -= 1
            # Only pairs can follow the last real root, so it must leave an even count.
            if count % 2 or (count and reals):
                flip(b, root)
                count -= 1
    if count:
        raise np.linalg.LinAlgError("The roots drawn do not add up to the regime.")
    return 0


def move(given, int n_inside, int swaps, rng):
    """Return the moved polynomial."""
    result = np.array(given, float, order="C")
    cdef double[:, :, ::1] b = result
    cdef double[::1] scales = np.zeros(b.shape[1])
    cdef int j, r, c, now
    for r in range(b.shape[1]):
        for j in range(b.shape[0]):
            for c in range(b.shape[2]):
                scales[r] += b[j, r, c] * b[j, r, c]
        scales[r] = sqrt(scales[r]) or row_scales(given)[r, 0]  # raises for a zero row
        for j in range(b.shape[0]):
            for c in range(b.shape[2]):
                b[j, r, c] /= scales[r]
    cdef list inner = [], outer = []
    move_off_circle(b, unsorted_roots(result), inner, outer)
    now = count_roots(inner)
    swaps = min(swaps, now, n_inside, now + count_roots(outer) - max(now, n_inside))
    mirror_some(b, inner, max(now - n_inside, 0) + swaps, rng)
    mirror_some(b[::-1], outer, max(n_inside - now, 0) + swaps, rng)
    for j in range(b.shape[0]):
        for r in range(b.shape[1]):
            for c in range(b.shape[2]):
                b[j, r, c] *= scales[r]
    return result
