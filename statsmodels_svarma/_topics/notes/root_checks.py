"""Configurations of the roots that weaken identification. None depends on units."""

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular

from ..._base.typing import ComplexArray, FloatArray
from ...polynomials import algebra

# The whitened impact matrix is nearly singular below this singular value.
SINGULAR_IMPACT = 0.05


def _closeness(roots: ComplexArray) -> FloatArray:
    """Return the modulus or its reciprocal: 1 on the circle, 0 at zero and infinity."""
    moduli = np.abs(roots)
    return np.minimum(moduli, 1 / np.maximum(moduli, 1.0))


def near_circle(roots: ComplexArray, rows: int) -> ComplexArray:
    """Return the roots near the unit circle, nearest first."""
    # A distance of 10 / N is a little over two standard errors of an MA(1) root.
    distances = 1 - _closeness(roots)
    order = np.argsort(distances, kind="stable")
    return roots[order][distances[order] < np.clip(10 / rows, 0.05, 0.2)]


def _whitener(ma: FloatArray) -> FloatArray:
    """Return the matrix that gives the moving-average part an identity covariance."""
    upper = np.linalg.qr(np.hstack(list(ma)).T, mode="r")
    return solve_triangular(upper, np.eye(len(upper))).T


def weakest_impact(ma: FloatArray) -> float:
    """Return the least share of a standard deviation of the MA part felt on impact."""
    return float(np.linalg.svd(_whitener(ma) @ ma[0], compute_uv=False)[-1])


def negligible_last_lags(
    ar: FloatArray, ma: FloatArray, rows: int
) -> tuple[bool, bool]:
    """
    Say whether the last AR lag, and the last MA lag, cannot be told from zero.

    Such a lag puts n roots near zero or infinity, but so does a nilpotent matrix. So
    A_p itself must be small, or the MA part's last autocovariance B_q B_0'.
    """
    whitener = _whitener(ma)
    n, limit = len(whitener), min(3 / np.sqrt(rows), 0.2)

    def is_negligible(matrix: FloatArray, roots: ComplexArray) -> bool:
        extreme = (_closeness(roots) < limit).sum() >= n
        return bool(extreme and np.linalg.norm(matrix, 2) < limit * np.sqrt(n))

    last_ar = whitener @ algebra.ar_polynomial(ar)[-1] @ np.linalg.inv(whitener)
    last_ma = whitener @ ma[-1] @ (whitener @ ma[0]).T
    return is_negligible(last_ar, algebra.ar_roots(ar)), is_negligible(
        last_ma, algebra.roots(ma)
    )


def cancelling_pair(
    ar: FloatArray, ma: FloatArray, rows: int
) -> tuple[complex, complex] | None:
    """
    Return the AR and the MA root that come closest to cancelling, if any nearly do.

    Equal roots cancel only if A(z) and B(z) lose rank in the same direction, so the
    measure is the smallest singular value of [A(z), B(z)], in whitened variables and
    in powers of 1 / z. For an ARMA(1, 1) it is ``|a + m| / sqrt(1 + m^2)``.
    """
    if not len(ar) or len(ma) == 1:
        return None
    whitener = _whitener(ma)
    left = whitener @ algebra.ar_polynomial(ar) @ np.linalg.inv(whitener)
    both = left[::-1], (whitener @ ma)[::-1]
    ma_roots = algebra.roots(ma)
    ma_roots = ma_roots[ma_roots != 0]
    # If the roots do cancel, N size^2 / (1 - |z|^-2) is roughly chi-squared.
    chance = stats.chi2.isf(0.01, 2 * len(whitener) + 1) / rows
    found = []
    for root in algebra.ar_roots(ar) if len(ma_roots) else ():
        inverse = 1 / root
        joined = np.hstack([algebra.evaluate(each, inverse) for each in both])
        size = np.linalg.svd(joined, compute_uv=False)[-1]
        limit = np.clip(np.sqrt(chance * max(1 - abs(inverse) ** 2, 0)), 0.07, 0.25)
        gaps = np.abs(1 / ma_roots - inverse)
        if size < limit and gaps.min() < 2 * limit:
            found.append(
                (size / limit, complex(root), complex(ma_roots[gaps.argmin()]))
            )
    return min(found, key=lambda each: each[0])[1:] if found else None
