"""
Move roots across the unit circle without changing the spectral density.

Roots inside the circle are described by real matrices V and L with
sum_j B_j V L^j = 0, the eigenvalues of L being the roots. In a basis where
V'V + L'L = I, complete (L; V) to an orthogonal matrix [[L, G], [V, D]]. Then
D + V (z I - L)^-1 G is all-pass, and its poles cancel those roots. Everything is real,
also for complex pairs. Roots outside are the inside roots of the reversed polynomial.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack, solve_discrete_lyapunov

from .._base.typing import ComplexArray, FloatArray
from .._base.validation import matrix_polynomial
from .algebra import (
    CIRCLE_TOLERANCE,
    companion_pencil,
    evaluate,
    multiply,
    roots,
    row_scales,
    unsorted_roots,
)

# How far, on the Riemann sphere, a requested value may be from the root it means.
# A root of multiplicity m is only known to the m-th root of the rounding error.
_MATCH = 2e-3


def root_pair(b: FloatArray, targets: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """Return V and L for the roots nearest to finite targets, conjugates included."""
    left, right, _, real, imag, beta, q, z, _, info = lapack.dgges(
        lambda *_: 0, *companion_pencil(b)
    )
    alpha = real + 1j * imag
    size = np.hypot(np.abs(alpha), beta)
    select = np.zeros(len(beta), dtype=np.int32)
    for target in targets:
        gap = np.abs(alpha - target * beta) / size + 10 * select
        # Take the first of equal roots: LAPACK cannot always swap those.
        select[np.argmax(gap <= gap.min() + 1e-7)] = 1
    if not info:
        out = lapack.dtgsen(select, left, right, q, z, ijob=0)
        left, right, z, count, info = out[0], out[1], out[6], out[7], out[-1]
    if info:
        raise np.linalg.LinAlgError("The roots are too close together to separate.")
    block = np.linalg.solve(right[:count, :count], left[:count, :count])
    return z[: b.shape[1], :count], block


def quotient(b: FloatArray, vectors: FloatArray, block: FloatArray) -> FloatArray:
    """Return the polynomial b(z) V (z I - L)^-1, padded to the degree of b."""
    images = b @ vectors
    result = np.zeros_like(images)
    for lag in range(len(b) - 2, -1, -1):
        result[lag] = images[lag + 1] + result[lag + 1] @ block
    return result


def _gramian(vectors: FloatArray, block: FloatArray) -> FloatArray:
    """Solve X = L'X L + V'V."""
    m = len(block)
    if m > 8:
        return solve_discrete_lyapunov(block.T, vectors.T @ vectors)
    # SciPy solves the same system, but its overhead dominates at these sizes.
    kron = (block.T[:, None, :, None] * block.T[None, :, None, :]).reshape(m * m, -1)
    solution = np.linalg.solve(np.eye(m * m) - kron, (vectors.T @ vectors).ravel())
    return solution.reshape(m, m)


def reflect(b: FloatArray, vectors: FloatArray, block: FloatArray) -> FloatArray:
    """Mirror the roots that V and L describe, which must lie inside the circle."""
    m, n = len(block), b.shape[1]
    gramian = _gramian(vectors, block)
    factor = np.linalg.cholesky((gramian + gramian.T) / 2).T
    inverse = np.linalg.inv(factor)
    vectors, block = vectors @ inverse, factor @ block @ inverse
    rest = np.linalg.svd(np.concatenate([block, vectors]))[0][:, m:]
    # Of all completions take the one with D symmetric, so that the shocks that have
    # nothing to do with these roots stay as they are.
    u, _, vt = np.linalg.svd(rest[m:])
    rest = rest @ (u @ vt).T
    return b @ rest[-n:] + quotient(b, vectors, block) @ rest[:m]


def _chordal(values: ComplexArray, target: complex) -> FloatArray:
    """Return distances on the Riemann sphere, where infinity is a point like others."""

    def lift(z: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        infinite = np.isinf(z)
        top, bottom = np.where(infinite, 1.0, z), np.where(infinite, 0.0, 1.0)
        size = np.hypot(np.abs(top), bottom)
        return top / size, bottom / size

    (a, b), (c, d) = lift(values), lift(np.asarray(target))
    return np.abs(a * d - b * c)


def _mirror_inside(b: FloatArray, entries: list[tuple[complex, bool]]) -> FloatArray:
    """Mirror real roots and pairs from inside the circle."""
    if not entries:
        return b
    targets = [root for root, _ in entries]
    targets += [root.conjugate() for root, pair in entries if pair]
    # A cluster of roots is well determined as a whole even where its members are not.
    vectors, block = root_pair(b, np.array(targets))
    if len(block) == len(targets):
        return reflect(b, vectors, block)
    # Rounding has made a pair of two copies of a real root, and only one is to move.
    for root, pair in entries:
        b = _mirror_one(b, root, pair)
    return b


def _mirror_one(b: FloatArray, root: complex, pair: bool) -> FloatArray:
    if pair:
        return reflect(b, *root_pair(b, np.array([root, root.conjugate()])))
    # Earlier steps move a repeated root by more than rounding: look for it afresh.
    current = unsorted_roots(b)
    trials = np.array([root.real, current[np.argmin(_chordal(current, root))].real])
    _, values, vectors = np.linalg.svd(evaluate(b, trials))
    best = np.argmin(values[:, -1])
    return reflect(b, vectors[best, -1:].T, np.array([[trials[best]]]))


def _is_real_root(b: FloatArray, root: complex) -> bool:
    """Say whether a root is real: rounding splits a repeated one into complex ones."""
    if root.imag == 0:
        return True
    if abs(root) > 1:
        b, root = b[::-1], 1 / root
    if abs(root.imag) > _MATCH:
        return False
    return bool(np.linalg.svd(evaluate(b, root.real), compute_uv=False)[-1] < 1e-13)


def split_roots(b: FloatArray) -> list[tuple[complex, bool]]:
    """Return each real root and one member of each pair, and whether it is a pair."""
    scaled = b / row_scales(b)
    found = [(complex(root), not _is_real_root(scaled, root)) for root in roots(b)]
    return [(root, pair) for root, pair in found if not pair or root.imag > 0]


def _resolve(b: FloatArray, which: ComplexArray) -> list[tuple[complex, bool]]:
    """Match the requested values to roots; either member names a pair."""
    entries = split_roots(b)
    members = [(index, root) for index, (root, _) in enumerate(entries)]
    members += [(i, root.conjugate()) for i, (root, pair) in enumerate(entries) if pair]
    chosen: list[int] = []
    for target in which:
        gaps = _chordal(np.array([root for _, root in members], dtype=complex), target)
        if not (gaps <= _MATCH).any():
            raise ValueError(
                f"{target} is not a root of the determinant, or is listed more often "
                f"than it occurs. Take the values from roots(b): {roots(b)}."
            )
        # Among repeated pairs, complete one that is already chosen.
        gaps = gaps - 1e-6 * np.array([index in chosen for index, _ in members])
        index, _ = members.pop(int(np.argmin(gaps)))
        if index not in chosen:
            chosen.append(index)
    return [entries[index] for index in chosen]


def moving_roots(b: FloatArray, which: ComplexArray) -> list[tuple[complex, bool]]:
    """Return the requested roots that are off the circle, as `split_roots` does."""
    entries = _resolve(b, which)
    return [entry for entry in entries if abs(abs(entry[0]) - 1) > CIRCLE_TOLERANCE]


def mirror_roots(b: ArrayLike, which: ArrayLike) -> FloatArray:
    """
    Replace roots of det B(z) by their reciprocals, keeping the spectral density.

    Parameters
    ----------
    b : array_like
        The coefficients B_0, ..., B_q, of shape (q + 1, n, n).
    which : array_like
        The values of the roots to mirror, as :func:`roots` gives them. Zero and
        infinity mirror into each other. A complex root moves together with its
        conjugate, whether one or both are listed. List a repeated root once for each
        copy to move. A root on the unit circle is its own image.

    Returns
    -------
    ndarray
        Real coefficients of the same shape, with the same B(z) B(1/z)'. They are
        unique up to a rotation of the shocks.

    Examples
    --------
    >>> abs(mirror_roots([[[1.0]], [[2.0]]], [-0.5]).ravel()).round(12)
    array([2., 1.])
    """
    original = matrix_polynomial(b)
    targets = np.atleast_1d(np.asarray(which))
    if targets.ndim != 1 or (targets.size and targets.dtype.kind not in "iufc"):
        raise ValueError("which must list the values of roots, not a mask or a table.")
    scales = row_scales(original)
    entries = moving_roots(original, targets.astype(complex))
    inside = [entry for entry in entries if abs(entry[0]) < 1]
    outside = [
        (0j if np.isinf(root) else 1 / root, pair)
        for root, pair in entries
        if abs(root) > 1
    ]
    scaled = original / scales
    result = _mirror_inside(_mirror_inside(scaled, inside)[::-1], outside)[::-1]
    if np.abs(_covariances(result) - _covariances(scaled)).max() > 1e-8:
        raise np.linalg.LinAlgError(
            "These roots cannot be mirrored accurately: they belong to a cluster that "
            "rounding has blurred. List the whole cluster."
        )
    return np.ascontiguousarray(result * scales)


def _covariances(b: FloatArray) -> FloatArray:
    return multiply(b, b[::-1].transpose(0, 2, 1))


def fundamental_form(b: FloatArray) -> FloatArray:
    """Return the polynomial with no root inside and B_0 a Cholesky factor."""
    values = roots(b)
    result = mirror_roots(b, values[np.abs(values) < 1])
    return result @ triangular_rotation(result[0])


def triangular_rotation(matrix: FloatArray) -> FloatArray:
    """Return the rotation Q that makes matrix Q lower triangular, diagonal >= 0."""
    rotation, upper = np.linalg.qr(matrix.T)
    return rotation * np.where(np.diag(upper) < 0, -1.0, 1.0)
