"""Coordinates in which stability and a regime are a box.

The MA polynomial is a scale times a factor with the roots outside the unit circle times
one with those inside. Each factor, and the AR polynomial, is given by its reflection
coefficients, which lie between -1 and 1.
"""

import numpy as np

from ..._base.typing import ComplexArray, FloatArray, IntArray
from . import _kernel

# The largest modulus of a reciprocal AR root. The cost of the moments grows with the
# memory of the process.
AR_RADIUS = 0.999
# A regime stops this short of the circle, so that counting roots confirms it.
MA_RADIUS = 1 - 1e-5


def expand(points: FloatArray, regimes: IntArray, p: int, q: int) -> FloatArray:
    """Return the rows of AR coefficients, MA coefficients and shapes."""
    rows = np.empty(points.shape)
    regimes = np.asarray(regimes, dtype=np.intc)
    points = np.ascontiguousarray(points)
    _kernel.expand_points(points, regimes, p, q, AR_RADIUS, MA_RADIUS, rows)
    return rows


def _reflections(values: ComplexArray, radius: float, limit: float) -> list[float]:
    """Return the reflection coefficients of the product of the 1 - value * z.

    Values outside the circle are mirrored, and all are kept within `limit`.
    """
    polynomial = [1 + 0j]
    for value in values.tolist():
        value = 1 / value if abs(value) > 1 else value
        value *= limit / max(abs(value), limit * radius)
        pairs = zip([*polynomial, 0], [0, *polynomial], strict=True)
        polynomial = [own - value * previous for own, previous in pairs]
    # The values come in conjugate pairs, so what is imaginary is rounding error.
    rest = [coefficient.real for coefficient in polynomial[1:]]
    found = []
    while rest:
        last = max(-limit, min(limit, rest.pop()))
        found.append(last)
        ends = zip(rest, rest[::-1], strict=True)
        rest = [(own - last * other) / (1 - last * last) for own, other in ends]
    return found[::-1]


def ar_reflections(ar: FloatArray, limit: float) -> list[float]:
    """Return the coordinates of AR coefficients, made stable if need be."""
    return _reflections(np.roots([1.0, *-ar]), AR_RADIUS, limit) if len(ar) else []


def ma_reflections(ma: FloatArray, regimes: list[int], limit: float) -> FloatArray:
    """Return, for each regime, the coordinates of `ma` with its roots moved there.

    The roots nearest to the circle are mirrored, and a complex pair that would have to
    be split is made real.
    """
    q = len(ma) - 1
    roots = np.roots(ma[::-1]).astype(complex)
    roots = np.append(roots, np.full(q - len(roots), 1e16))  # B_q = 0
    roots = roots[np.lexsort((np.abs(roots.imag), roots.real, np.abs(roots)))]
    found = np.empty((len(regimes), q))
    for i, k in enumerate(regimes):
        inner, outer = roots[:k].copy(), roots[k:].copy()
        if np.count_nonzero(inner.imag) % 2:
            inner[-1] = outer[0] = np.copysign(abs(outer[0]), outer[0].real)
        found[i, : q - k] = _reflections(outer, MA_RADIUS, limit)
        found[i, q - k :] = _reflections(inner, MA_RADIUS, limit)
    return found


def is_stable(ar: FloatArray) -> FloatArray:
    """Say for each row of AR coefficients whether it lies within `AR_RADIUS`."""
    count, p = ar.shape
    if p == 0:
        return np.ones(count, dtype=bool)
    companions = np.tile(np.eye(p, k=-1), (count, 1, 1))
    companions[:, 0] = ar
    return np.abs(np.linalg.eigvals(companions)).max(axis=1) <= AR_RADIUS + 1e-7
