"""Products, values and determinantal roots of matrix polynomials."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from .._base.typing import ComplexArray, FloatArray
from .._base.validation import matrix_polynomial
from ._pencil import pencil_roots

# Roots this close to the unit circle are on it to rounding error, and not inside.
CIRCLE_TOLERANCE = 1e-12
_ROUNDING = 1e-14
_SPLIT = 1e-4  # how far rounding may move the parts of a triple root


def evaluate(b: FloatArray, z: ArrayLike) -> ComplexArray:
    """Return b(z), one matrix for each z."""
    powers = np.asarray(z)[..., None] ** np.arange(len(b))
    return (powers @ b.reshape(len(b), -1)).reshape(powers.shape[:-1] + b.shape[1:])


def multiply(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the coefficients of a(z) b(z)."""
    product = np.zeros((len(a) + len(b) - 1, a.shape[1], b.shape[2]))
    for lag, coefficient in enumerate(a):
        product[lag : lag + len(b)] += coefficient @ b
    return product


def ar_polynomial(ar: FloatArray) -> FloatArray:
    """Return the coefficients of I - A_1 z - ... - A_p z^p."""
    return np.concatenate([np.eye(ar.shape[1])[None], -ar])


def row_scales(b: FloatArray) -> FloatArray:
    """Return each row's size as a column, to divide the variables' units out."""
    scales = np.sqrt((b * b).sum(axis=(0, 2)))
    if not scales.all():
        raise _singular()
    return scales[:, None]


def _singular() -> ValueError:
    return ValueError(
        "The determinant of the polynomial is zero for every z, so it has no roots "
        "to speak of. Some variable or shock is redundant: remove it."
    )


def companion_pencil(b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return A and E such that A x = z E x for x = (v, z v, ...) when b(z) v = 0."""
    n = b.shape[1]
    size = n * (len(b) - 1)
    left, right = np.eye(size, k=n), np.eye(size)
    left[-n:] = -b[:-1].transpose(1, 0, 2).reshape(n, size)
    right[-n:, -n:] = b[-1]
    return left, right


def unsorted_roots(b: FloatArray) -> ComplexArray:
    """Return the roots of a well-scaled polynomial, with conjugates adjacent."""
    if len(b) == 1:
        return np.empty(0, dtype=complex)
    values = pencil_roots(b)
    if values is None:
        raise _singular()
    return values


def _equilibrate(b: FloatArray) -> FloatArray:
    """Rescale rows and columns, which keeps the roots, until the units are gone."""
    for _ in range(4):
        b = b / row_scales(b)
        b = b / row_scales(b.transpose(0, 2, 1)).T
    return b


def roots(b: ArrayLike) -> ComplexArray:
    """
    Return the roots of the determinant of a matrix polynomial.

    Parameters
    ----------
    b : array_like
        The coefficients B_0, ..., B_q, of shape (q + 1, n, n).

    Returns
    -------
    ndarray
        The n q complex roots, largest first. A singular B_0 gives roots at zero and a
        singular B_q roots at infinity.

    Examples
    --------
    >>> roots([[[1.0]], [[2.0]]])
    array([-0.5+0.j])
    """
    scaled = _equilibrate(matrix_polynomial(b))
    # Two points that no polynomial of ours has as roots by design.
    probes = np.linalg.svd(
        evaluate(scaled, [0.6 + 0.7j, -1.1 + 0.2j]), compute_uv=False
    )
    if probes[:, -1].max() < _ROUNDING:
        raise _singular()
    values = unsorted_roots(scaled)
    return values[np.lexsort((-values.imag, -np.abs(values)))]


def ar_roots(ar: FloatArray) -> ComplexArray:
    """Return the roots of det(I - A_1 z - ... - A_p z^p), largest first."""
    p, n, _ = ar.shape
    if p == 0:
        return np.empty(0, dtype=complex)
    companion = np.eye(n * p, k=-n)
    companion[:n] = ar.transpose(1, 0, 2).reshape(n, n * p)
    # The eigenvalue routine balances the matrix, so units do not matter.
    inverse = np.linalg.eigvals(companion).astype(complex)
    zero = np.abs(inverse) <= _ROUNDING
    values = 1 / np.where(zero, 1.0, inverse)
    values[zero] = np.inf
    return values[np.lexsort((-values.imag, -np.abs(values)))]


def spectral_radius(ar: FloatArray) -> float:
    """Return the largest modulus of the inverse roots, for A_i side by side."""
    n, size = ar.shape
    companion = ar
    if size > n:
        companion = np.eye(size, k=-n)
        companion[:n] = ar
    real, imag, *_, info = lapack.dgeev(companion, 0, 0)
    if info:
        raise np.linalg.LinAlgError("The QR iteration for the roots did not converge.")
    return max(map(math.hypot, real.tolist(), imag.tolist()))


def is_inside(values: ComplexArray) -> FloatArray:
    """Say which roots lie strictly inside the unit circle."""
    return np.abs(values) < 1 - CIRCLE_TOLERANCE


def count_inside(b: ArrayLike) -> int:
    """Return the regime: the number of roots of det b(z) inside the unit circle."""
    values = roots(b)
    near = values[np.abs(np.abs(values) - 1) < _SPLIT]
    # Rounding splits a repeated root on the circle, but keeps its parts' product there.
    balanced = np.abs((np.abs(near - near[:, None]) < _SPLIT) @ np.log(np.abs(near)))
    on_circle = near[balanced < 100 * CIRCLE_TOLERANCE]
    return int(is_inside(values).sum() - is_inside(on_circle).sum())
