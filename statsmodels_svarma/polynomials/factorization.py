"""The Wiener-Hopf factorisation of a matrix polynomial (Funovits, 2021, section 2).

The columns of p(z), reversed, annihilate the deflating subspace of the roots outside
the unit circle, and the canonical p(z) is the echelon basis of all such vectors. So
one ordered QZ decomposition and one linear solve give p(z), and a division gives the
rest. No eigenvectors are formed: repeated, zero and infinite roots are not special.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack, qr

from .._base.typing import FloatArray, IntArray
from .._base.validation import check_choice, matrix_polynomial
from .algebra import companion_pencil, evaluate, multiply, row_scales

NORMALIZATIONS = ("canonical", "natural", "impact")

# All tolerances refer to b(z) with rows and columns of unit length.
SINGULAR = 1e-12  # a singular value below this is rounding error
REGULAR = 1e-8  # and one above this is not; in between we refuse to guess
MAX_MULTIPLIER = 1e6  # an entry of p_0 beyond this calls for pivoting


class FactorizationError(ValueError):
    """The factorisation does not exist, or cannot be computed reliably."""


@dataclass(frozen=True, eq=False)
class WienerHopfFactorization:
    """
    The factors of ``b(z) = p(z) s(z) f(z) B``, as returned by :func:`wiener_hopf`.

    Attributes
    ----------
    p : ndarray
        Shape ``(q - min(partial_indices) + 1, n, n)``; ``p[j]`` multiplies ``z**j``.
        The roots of ``det p(z)`` are those of ``det b(z)`` outside the unit circle.
    f : ndarray
        Shape ``(max(partial_indices) + 1, n, n)``; ``f[j]`` multiplies ``z**-j``.
        ``s(z) f(z)`` is a polynomial with the roots inside the unit circle.
    partial_indices : tuple of int
        The powers of z on the diagonal of ``s(z)``, largest first.
    B : ndarray
        The constant factor: the identity in the canonical normalisation.
    permutation : tuple of int
        The order of the rows in which ``p[:, permutation]`` has the canonical zeros
        and ones. The rows of `p` itself are always in the order of ``b``.
    normalization : str
        ``"canonical"``, ``"natural"`` or ``"impact"``.
    """

    p: FloatArray
    f: FloatArray
    partial_indices: tuple[int, ...]
    B: FloatArray
    permutation: tuple[int, ...]
    normalization: str

    @property
    def n_inside(self) -> int:
        """The number of roots inside the unit circle: the sum of the indices."""
        return sum(self.partial_indices)

    @property
    def is_generic(self) -> bool:
        """Whether the indices differ by at most one, and so survive small changes."""
        return self.partial_indices[0] - self.partial_indices[-1] <= 1

    @property
    def s(self) -> FloatArray:
        """The coefficients of the shift ``s(z)``; ``s[j]`` multiplies ``z**j``."""
        powers = np.arange(len(self.f))[:, None, None]
        return (powers == self.partial_indices) * np.eye(len(self.B))

    def to_polynomial(self) -> FloatArray:
        """
        Multiply the factors.

        Returns
        -------
        ndarray
            The coefficients of ``b(z)``, with shape ``(q + 1, n, n)``.
        """
        g = reverse_rows(self.f, self.partial_indices) @ self.B
        return multiply(self.p, g)[: len(self.p) + self.partial_indices[-1]]


def wiener_hopf(
    b: ArrayLike,
    normalization: str = "canonical",
    *,
    permutation: Sequence[int] | None = None,
) -> WienerHopfFactorization:
    """
    Factor a matrix polynomial into a backward, a shift and a forward part.

    Parameters
    ----------
    b : array_like
        The coefficients of ``b(z) = b[0] + b[1] z + ... + b[q] z**q``, with shape
        ``(q + 1, n, n)``, or ``(q + 1,)`` for a scalar polynomial. ``b[0]`` and
        ``b[q]`` may be singular.
    normalization : {"canonical", "natural", "impact"}, optional
        How the constant ``B`` of ``b(z) = p(z) s(z) f(z) B`` is split off; ``p`` is
        the same in all three. ``"canonical"`` is Theorem 1 of Funovits (2021):
        ``B = I``. The others are those of his Corollary 1. ``"natural"`` has
        ``f[0] = I``, and is how he reports estimates. ``"impact"`` has ``B = b[0]``,
        which must be invertible.
    permutation : sequence of int, optional
        The order of the rows in which to impose the canonical zeros and ones. The
        default is the given order where that form exists, and pivots otherwise.

    Returns
    -------
    WienerHopfFactorization
        The factors and the partial indices.

    Raises
    ------
    ValueError
        If ``det b(z)`` vanishes on the unit circle, where no factorisation exists,
        or if rounding error leaves the partial indices in doubt.

    Notes
    -----
    With partial indices ``kappa``, the canonical form has ``p[l, i, j] = 0`` for all
    ``l <= kappa[i] - kappa[j]``, except for ones on the diagonal of ``p[0]``. For
    generic indices this is Theorem 1; for others it is the natural extension.

    Examples
    --------
    ``(1 + z / 2) (1 + 4 z) = (1 + z / 2) z (4 + 1 / z)``:

    >>> factors = wiener_hopf([1.0, 4.5, 2.0])
    >>> factors.p.ravel(), factors.partial_indices, factors.f.ravel()
    (array([1. , 0.5]), (1,), array([4., 1.]))
    """
    b = matrix_polynomial(b)
    check_choice(normalization, "normalization", NORMALIZATIONS)
    n = b.shape[1]
    scales = row_scales(b)
    p, g, indices, order = factorize(b / scales, _check_permutation(permutation, n))
    inner = scales[list(order)]  # the units of the series between p and f
    f = reverse_rows(g, indices)
    if normalization == "canonical":
        f, constant = inner * f, np.eye(n)
    elif normalization == "natural":
        f, constant = inner * (f @ np.linalg.inv(f[0])) / inner.T, inner * f[0]
        f[0] = np.eye(n)
    else:
        _check_impact(b / scales)
        f, constant = inner * (f @ np.linalg.inv(b[0] / scales)) / scales.T, b[0]
    return WienerHopfFactorization(
        scales * p / inner.T, f, indices, constant, order, normalization
    )


def _check_permutation(value: Sequence[int] | None, n: int) -> tuple[int, ...] | None:
    if value is None:
        return None
    order = np.asarray(value)
    if order.dtype.kind not in "iu" or order.shape != (n,) or {*order} != {*range(n)}:
        raise ValueError(
            f"permutation must list the integers 0 to {n - 1} once each, not {value!r}."
        )
    return tuple(order.tolist())


def _check_impact(b: FloatArray) -> None:
    impact = b[0] / np.sqrt(np.einsum("lij,lij->j", b, b))
    if np.linalg.svd(impact, compute_uv=False)[-1] < SINGULAR:
        raise ValueError(
            "b[0] is singular (b(z) has a root at zero), so it cannot be split off. "
            'Use normalization="natural" or "canonical".'
        )


class Factors(NamedTuple):
    """``b(z) = p(z) g(z)``, where ``g(z) = s(z) f(z)`` is a polynomial."""

    p: FloatArray
    g: FloatArray
    indices: tuple[int, ...]
    permutation: tuple[int, ...]


def reverse_rows(g: FloatArray, indices: Sequence[int]) -> FloatArray:
    """Turn the coefficients of s(z) f(z) into those of f(z), or the reverse."""
    f = np.zeros_like(g)
    for row, index in enumerate(indices):
        f[: index + 1, row] = g[index::-1, row]
    return f


def factorize(
    b: FloatArray,
    permutation: tuple[int, ...] | None = None,
    max_multiplier: float = MAX_MULTIPLIER,
) -> Factors:
    """Return the canonical factors of a polynomial whose rows have unit length."""
    q, n = len(b) - 1, b.shape[1]
    columns = np.sqrt(np.einsum("lij,lij->j", b, b))
    if not columns.all():
        raise _identically_singular()
    b = b / columns
    basis = _outside_subspace(b)
    kappa, k = divmod(n * q - basis.shape[1], n)
    indices = (kappa + 1,) * k + (kappa,) * (n - k)
    order = permutation or tuple(range(n))

    # Nearly always the indices are generic, and the given order will do.
    p = _echelon_form(basis, indices, order, 1e-4)
    if p is None or (permutation is None and np.abs(p[0]).max() > max_multiplier):
        indices = _partial_indices(basis, n, q)
        p = _echelon_form(basis, indices, order, SINGULAR)
        if permutation is None and (p is None or np.abs(p[0]).max() > max_multiplier):
            order = _pivot(basis, indices)
            p = _echelon_form(basis, indices, order, SINGULAR)
    g = None if p is None else _divide(b, p, indices, order)
    if p is not None and g is not None:
        return Factors(p, g * columns, indices, order)
    if permutation is None:
        raise _in_doubt()
    raise FactorizationError(
        f"The canonical form does not exist with the rows in the order {permutation}, "
        "or is too ill-conditioned to compute. Leave permutation=None to pivot."
    )


def _identically_singular() -> FactorizationError:
    return FactorizationError(
        "det b(z) is zero for every z, so b(z) has no Wiener-Hopf factorisation. "
        "Remove the rows or columns that depend on the others."
    )


def _in_doubt() -> FactorizationError:
    return FactorizationError(
        "The partial indices cannot be determined in double precision: b(z) is very "
        "close to a polynomial with non-generic indices, where the factors jump. Set "
        "entries that should be zero to exactly zero, or perturb b(z) by more."
    )


def _is_singular_at(b: FloatArray, angles: ArrayLike) -> bool:
    values = evaluate(b, np.exp(1j * np.asarray(angles)))
    return bool(np.linalg.svd(values, compute_uv=False).min() < SINGULAR)


def has_unit_root(
    b: FloatArray, real: FloatArray, imag: FloatArray, modulus: FloatArray
) -> bool:
    """
    Say whether a well-scaled b(z) is singular on the unit circle.

    The other arguments give the direction and modulus of its computed roots, or of
    their reciprocals. Rounding moves a multiple root far, so b(z) itself is tested.
    """
    near = np.abs(modulus - 1) < 0.05
    return bool(near.any()) and _is_singular_at(b, np.arctan2(imag, real)[near])


def _check_regular(b: FloatArray) -> None:
    """Refuse a polynomial whose determinant vanishes identically."""
    at_one = b.sum(axis=0)
    if lapack.dgesvd(at_one, compute_uv=0)[1][-1] >= SINGULAR:
        return
    # Two angles that no seasonal or hand-made polynomial singles out.
    if all(_is_singular_at(b, angle) for angle in (1.0, 2.3)):
        raise _identically_singular()
    raise _on_circle()


def _on_circle() -> FactorizationError:
    return FactorizationError(
        "det b(z) has a root on the unit circle, to working precision, so b(z) has no "
        "Wiener-Hopf factorisation. In a model this often means over-differencing."
    )


def _outside_subspace(b: FloatArray) -> FloatArray:
    """
    Stack X, X S, ..., X S^q, where sum_j b[q - j]' X S^j = 0.

    The eigenvalues of S are the reciprocals of the roots outside the unit circle.
    The first q blocks are orthonormal.
    """
    q, n = len(b) - 1, b.shape[1]
    _check_regular(b)
    if q == 0:
        return np.empty((n, 0))
    size = n * q
    left, right, _, real, imag, beta, u, z, _, info = lapack.dgges(
        _unordered, *companion_pencil(b[::-1].transpose(0, 2, 1))
    )
    if info:
        raise FactorizationError("The QZ iteration failed; perturb b(z) slightly.")
    modulus = np.hypot(real, imag) / (beta + 1e-100)  # beta = 0 for a root at zero
    if has_unit_root(b, real, imag, modulus):
        raise _on_circle()
    outside = modulus < 1
    count = np.count_nonzero(outside)
    if count == 0:
        return np.empty((size + n, 0))
    if not outside[:count].all():
        left, right, _, _, _, _, z, *_, info = lapack.dtgsen(
            outside, left, right, u, z, ijob=0, lwork=4 * size + 16, liwork=1
        )
        if info:
            raise _on_circle()
    step = lapack.dtrtrs(right[:count, :count], left[:count, :count])[0]
    return np.concatenate((z[:, :count], z[-n:, :count] @ step))


def _unordered(real: float, imag: float, beta: float) -> int:
    """The selection callback that dgges demands even when it does not sort."""
    return 0


class _Layout(NamedTuple):
    """Which coefficients are free, and where the echelon form finds those of p."""

    free_p: IntArray  # masks
    free_g: IntArray
    ones: FloatArray  # p with its free coefficients at zero
    spanning: IntArray  # rows of the subspace basis
    dependent: IntArray
    source: IntArray  # positions in the solution, in the order of p[free_p]


@lru_cache(maxsize=512)
def _layout(q: int, indices: tuple[int, ...], order: tuple[int, ...]) -> _Layout:
    n = len(indices)
    column_degree = q - np.array(indices)
    row_degree = column_degree[np.argsort(order)]
    lag, row, column = np.indices((column_degree[-1] + 1, n, n))
    block = column_degree[column] - lag
    free_p = (block >= 0) & (block < row_degree[row])
    ones = ((lag == 0) & (row == np.array(order)[column])).astype(float)
    spanning = np.flatnonzero(np.arange(q + 1)[:, None] < row_degree)
    source = np.searchsorted(spanning, (block * n + row)[free_p]) * n + column[free_p]
    lag, row, _ = np.indices((indices[0] + 1, n, n))
    free_g = lag <= np.array(indices)[row]
    return _Layout(free_p, free_g, ones, spanning, column_degree * n + order, source)


def _echelon_form(
    basis: FloatArray, indices: tuple[int, ...], order: tuple[int, ...], floor: float
) -> FloatArray | None:
    """Return p, or None if its equations have a singular value below about floor."""
    layout = _layout(len(basis) // len(indices) - 1, indices, order)
    p = layout.ones.copy()
    if basis.size:
        lu, _, solution, info = lapack.dgesv(
            basis[layout.spanning].T, basis[layout.dependent].T
        )
        if info or lapack.dgecon(lu, 1.0)[0] < floor:
            return None
        p[layout.free_p] = 0.0 - solution.ravel()[layout.source]  # never -0.0
    return p


def _partial_indices(basis: FloatArray, n: int, q: int) -> tuple[int, ...]:
    """Each block adds as much rank as p has columns of a higher degree."""
    ranks = [0]
    while ranks[-1] < basis.shape[1]:
        values = np.linalg.svd(basis[: n * len(ranks)], compute_uv=False)
        if np.any((values > SINGULAR) & (values < REGULAR)):
            raise _in_doubt()
        ranks.append(int(np.count_nonzero(values >= REGULAR)))
    gains = np.diff(ranks)
    if np.any(np.diff(gains) > 0):
        raise _in_doubt()
    return tuple(q - int(np.count_nonzero(gains >= n - j)) for j in range(n))


def _pivot(basis: FloatArray, indices: tuple[int, ...]) -> tuple[int, ...]:
    """Order the rows by column-pivoted QR, block after block."""
    n = len(indices)
    blocks = basis.reshape(len(basis) // n, n, -1)
    degrees = len(blocks) - 1 - np.array(indices)
    active = np.arange(n)
    order: list[int] = []
    for level in range(degrees[-1]):
        count = np.count_nonzero(degrees > level)
        rotation, _, ranking = qr(blocks[level, active].T, pivoting=True)
        order += sorted(active[ranking[count:]].tolist())
        active = active[ranking[:count]]
        blocks = blocks @ rotation[:, count:]
    return (*order, *sorted(active.tolist()))


def _divide(
    b: FloatArray, p: FloatArray, indices: tuple[int, ...], order: tuple[int, ...]
) -> FloatArray | None:
    """Solve p(z) g(z) = b(z) by least squares; None if a remainder is left."""
    q, n = len(b) - 1, b.shape[1]
    free = _layout(q, indices, order).free_g[:, :, 0]
    toeplitz = np.zeros((len(p) + len(free) - 1, n, len(free), n))
    for lag in range(len(free)):
        toeplitz[lag : lag + len(p), :, lag] = p
    matrix = toeplitz[: q + 1, :, free].reshape((q + 1) * n, -1)
    target = b.reshape(-1, n)
    _, solution, info = lapack.dgels(matrix, target)
    solution = solution[: matrix.shape[1]]
    if info or not np.abs(matrix @ solution - target).max() < REGULAR:
        return None
    g = np.zeros((len(free), n, n))
    g[free] = solution
    return g


@lru_cache(maxsize=512)
def _product_pattern(
    q: int, indices: tuple[int, ...], order: tuple[int, ...]
) -> IntArray:
    """Each derivative of p(z) g(z) is one coefficient of (p, g, 0): say which."""
    layout = _layout(q, indices, order)
    n, p_size = len(indices), layout.free_p.size
    zero = p_size + layout.free_g.size
    lag, row, column = (index.reshape(-1, 1) for index in np.indices((q + 1, n, n)))
    shift, i, j = np.nonzero(layout.free_p)
    present = (row == i) & (lag >= shift) & (lag - shift < len(layout.free_g))
    by_p = np.where(present, p_size + ((lag - shift) * n + j) * n + column, zero)
    shift, i, j = np.nonzero(layout.free_g)
    present = (column == j) & (lag >= shift) & (lag - shift < len(layout.free_p))
    by_g = np.where(present, ((lag - shift) * n + row) * n + i, zero)
    return np.hstack((by_p, by_g))


def product_jacobian(factors: Factors) -> tuple[FloatArray, IntArray, IntArray]:
    """
    Differentiate b, flattened, by the free coefficients of p and then of g.

    Also returns the masks of those coefficients. The matrix is square and invertible
    for generic indices, and its inverse is the derivative of the factorisation.
    """
    p, g, indices, order = factors
    if indices[0] - indices[-1] > 1:
        raise FactorizationError(
            f"The partial indices {indices} are not generic: the factors jump under "
            "the smallest change of b(z), so they have no derivative."
        )
    key = len(p) - 1 + indices[-1], indices, order
    layout = _layout(*key)
    values = np.concatenate((p.ravel(), g.ravel(), [0.0]))
    return values[_product_pattern(*key)], layout.free_p, layout.free_g
