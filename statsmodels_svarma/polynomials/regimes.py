"""Random moves between regimes, for the starting values of a search."""

import numpy as np

from .._typing import ComplexArray, FloatArray
from .algebra import row_scales, unsorted_roots
from .mirror import quotient, reflect, root_pair


def _off_the_circle(b: FloatArray) -> tuple[FloatArray, ComplexArray]:
    """Stretch z a little if a root is so near the circle that mirroring is idle."""
    values = unsorted_roots(b)
    for stretch in (1.0, 1.03, 0.97, 1.06, 0.94, 1.1):
        if (np.abs(np.abs(values) * stretch - 1) > 0.01).all():
            break
    b = b / stretch ** np.arange(len(b))[:, None, None]
    finite = np.isfinite(values)
    values[finite] *= stretch
    return b, values


def _inverted(values: ComplexArray) -> ComplexArray:
    """Return the reciprocals of roots outside the circle."""
    return np.array([0j if np.isinf(value) else 1 / value for value in values])


def _make_real(b: FloatArray, root: complex, rng: np.random.Generator) -> FloatArray:
    """Replace a complex pair by two real roots nearby, on the same side."""
    if abs(root) > 1:
        return _make_real(b[::-1], 1 / root, rng)[::-1]
    vectors, block = root_pair(b, np.array([root]))
    spread = abs(root.imag) * rng.uniform(0.2, 1.0) + 0.02
    targets = root.real + np.array([-spread, spread])
    targets *= 0.95 / max(0.95, np.abs(targets).max())
    # b(z) (I + V (z I - L)^-1 g h') has the eigenvalues of L - g h'V in place of L's.
    # Of a few directions h, take the one that needs the least change.
    directions = rng.standard_normal((3, b.shape[1]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    seen = directions @ vectors
    wanted = (block - targets[0] * np.eye(2)) @ (block - targets[1] * np.eye(2))
    gains = np.linalg.inv(np.stack([seen, seen @ block], axis=1))[:, :, 1] @ wanted.T
    best = np.argmin((gains**2).sum(axis=1))
    return b + quotient(b, vectors, block) @ np.outer(gains[best], directions[best])


def _draw_roots(
    values: ComplexArray, count: int, rng: np.random.Generator
) -> ComplexArray | None:
    """Draw `count` roots, keeping pairs whole; None if only pairs would be left."""
    units = rng.permutation(values[values.imag >= 0])
    reals = int((units.imag == 0).sum())
    chosen: list[complex] = []
    for root in units:
        left = count - len(chosen)
        if root.imag:
            if left >= 2:
                chosen += [root, root.conjugate()]
            continue
        reals -= 1
        if left % 2 or (left and reals):
            chosen.append(root)
    return np.array(chosen, dtype=complex) if len(chosen) == count else None


def _mirror_some(
    b: FloatArray, inner: ComplexArray, count: int, rng: np.random.Generator
) -> FloatArray:
    """Mirror `count` of the roots `inner`, which lie inside the circle."""
    if count == 0:
        return b
    chosen = _draw_roots(inner, count, rng)
    pairs = inner[inner.imag > 0]
    if chosen is None or (len(pairs) and count < len(inner) and rng.random() < 0.15):
        b = _make_real(b, complex(rng.choice(pairs)), rng)
        values = unsorted_roots(b)
        return _mirror_some(b, values[np.abs(values) < 1], count, rng)
    return reflect(b, *root_pair(b, chosen))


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
    b, values = _off_the_circle(b / scales)
    inside = np.abs(values) < 1
    now = int(inside.sum())
    swaps = min(swaps, now, n_inside, len(values) - max(now, n_inside))
    leaving, entering = max(now - n_inside, 0) + swaps, max(n_inside - now, 0) + swaps
    b = _mirror_some(b, values[inside], leaving, rng)
    b = _mirror_some(b[::-1], _inverted(values[~inside]), entering, rng)[::-1]
    return np.ascontiguousarray(b * scales)
