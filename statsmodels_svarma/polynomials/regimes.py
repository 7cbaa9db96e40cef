"""Random moves between regimes, for the starting values of a search."""

import cmath

import numpy as np
from scipy.linalg import lapack

from .._base.typing import FloatArray
from ._flip import flip
from .algebra import evaluate, row_scales, unsorted_roots
from .mirror import quotient


def _off_the_circle(b: FloatArray) -> tuple[list[complex], list[complex]]:
    """
    Stretch z, in place, if a root is so near the circle that mirroring is idle.

    Returns the roots inside and the reciprocals of the others, one for each pair.
    """
    values = unsorted_roots(b).tolist()
    for stretch in (1.0, 1.03, 0.97, 1.06, 0.94, 1.1):
        if all(abs(abs(value) * stretch - 1) > 0.01 for value in values):
            break
    if stretch != 1:
        b /= stretch ** np.arange(len(b))[:, None, None]
    inner: list[complex] = []
    outer: list[complex] = []
    for value in values:
        if cmath.isinf(value):
            outer.append(0j)
        elif value.imag >= 0:
            root = value * stretch
            side, root = (inner, root) if abs(root) < 1 else (outer, 1 / root)
            # Rounding splits a repeated real root into a pair.
            side += [root.real] * 2 if 0 < abs(root.imag) < 1e-6 else [root]
    return inner, outer


def _size(units: list[complex]) -> int:
    return sum(2 if root.imag else 1 for root in units)


def _make_real(b: FloatArray, root: complex, rng: np.random.Generator) -> list[complex]:
    """Replace, in place, a pair inside the circle by two real roots; return those."""
    null = lapack.zgesvd(evaluate(b, root))[2][-1].conj()
    vectors, x, y = np.array([null.real, null.imag]).T, root.real, root.imag
    spread = abs(y) * rng.uniform(0.2, 1.0) + 0.02
    shrink = 0.95 / max(0.95, abs(x) + spread)
    targets = [(x - spread) * shrink, (x + spread) * shrink]
    # b(z) (I + V (z I - L)^-1 g h') has the eigenvalues of L - g h'V in place of L's,
    # for L = [[x, y], [-y, x]]. Of a few directions h, take the one that needs the
    # least g. As complex numbers, g follows from h'V alone.
    directions = rng.standard_normal((3, b.shape[1]))
    seen = (directions @ null) / np.sqrt((directions * directions).sum(axis=1))
    best = np.abs(seen).argmax()
    gain = (
        1j * ((root - targets[0]) * (root - targets[1]) / (y * seen[best])).conjugate()
    )
    direction = directions[best] / np.sqrt(directions[best] @ directions[best])
    block = np.array([[x, y], [-y, x]])
    b += quotient(b, vectors, block) @ np.outer([gain.real, gain.imag], direction)
    return [*targets]


def _mirror_some(
    b: FloatArray, units: list[complex], count: int, rng: np.random.Generator
) -> None:
    """Mirror, in place, `count` of the roots `units`, which lie inside the circle."""
    if count == 0:
        return
    rng.shuffle(units)
    pairs = [root for root in units if root.imag]
    stuck = count % 2 and len(pairs) == len(units)
    if stuck or (pairs and count < _size(units) and rng.random() < 0.15):
        at = units.index(pairs[0])
        units[at : at + 1] = rng.permutation(_make_real(b, pairs[0], rng)).tolist()
    reals = sum(not root.imag for root in units)
    for root in units:
        reals -= not root.imag
        # An odd remainder needs the last real root, which would spoil an even one.
        if count >= 2 if root.imag else count % 2 or (count and reals):
            flip(b, root)
            count -= 2 if root.imag else 1
    if count:
        raise np.linalg.LinAlgError("The roots drawn do not add up to the regime.")


def move_to_regime(
    b: FloatArray, n_inside: int, rng: np.random.Generator, swaps: int = 0
) -> FloatArray:
    """
    Return a random polynomial in the given regime with nearly the spectrum of `b`.

    As few roots as possible are mirrored, and then `swaps` more in each direction. The
    spectrum changes only where a complex pair has to be made real, which is how odd
    regimes get a start, or a root has to be moved off the circle. Raises LinAlgError
    for the rare draw whose roots cannot be separated.
    """
    if len(b) == 1:
        return b.copy()
    scales = row_scales(b)
    b = b / scales
    inner, outer = _off_the_circle(b)
    now = _size(inner)
    swaps = min(swaps, now, n_inside, now + _size(outer) - max(now, n_inside))
    _mirror_some(b, inner, max(now - n_inside, 0) + swaps, rng)
    _mirror_some(b[::-1], outer, max(n_inside - now, 0) + swaps, rng)
    return np.multiply(b, scales, order="C")
