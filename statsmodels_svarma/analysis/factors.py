"""The Wiener-Hopf factors of an estimated MA polynomial, with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._typing import FloatArray
from ..polynomials.algebra import row_scales
from ..polynomials.factorization import (
    WienerHopfFactorization,
    factorize,
    product_jacobian,
    reverse_rows,
    wiener_hopf,
)


@dataclass(frozen=True, eq=False)
class WienerHopfResults(WienerHopfFactorization):
    """
    Estimated factors of ``B(z) = p(z) s(z) f(z) B``, with standard errors.

    It has all the attributes of :class:`WienerHopfFactorization`.

    Attributes
    ----------
    p_bse, f_bse, B_bse : ndarray
        Delta-method standard errors, shaped like `p`, `f` and `B`. They are zero where
        the normalisation fixes a coefficient. The others are NaN if the fit has no
        covariance. All are NaN if the partial indices are not generic, since the
        factors then have no derivative.
    """

    p_bse: FloatArray
    f_bse: FloatArray
    B_bse: FloatArray

    def to_frame(self) -> pd.DataFrame:
        """
        Return the coefficients, except those that are fixed.

        Returns
        -------
        DataFrame
            The columns ``coef`` and ``std err``, indexed by the factor, the power of z,
            and the row and column from 0.
        """
        factors = {
            "p": (self.p, self.p_bse, 1),
            "f": (self.f, self.f_bse, -1),
            "B": (self.B[None], self.B_bse[None], 0),
        }
        rows = [
            (name, sign * lag, i, j, value, errors[lag, i, j])
            for name, (values, errors, sign) in factors.items()
            for (lag, i, j), value in np.ndenumerate(values)
            if errors[lag, i, j] != 0
        ]
        labels = ["factor", "power", "row", "column"]
        return pd.DataFrame(rows, columns=[*labels, "coef", "std err"]).set_index(
            labels
        )


def estimate_factors(
    ma: FloatArray,
    cov: FloatArray,
    normalization: str = "canonical",
    permutation: Sequence[int] | None = None,
) -> WienerHopfResults:
    """Factor the B_j, whose flattened covariance is `cov`."""
    factors = wiener_hopf(ma, normalization, permutation=permutation)
    if factors.is_generic:
        errors = [
            _standard_errors(slopes, cov) for slopes in factor_slopes(ma, factors)
        ]
    else:
        errors = [np.full_like(x, np.nan) for x in (factors.p, factors.f, factors.B)]
    return WienerHopfResults(
        **vars(factors), p_bse=errors[0], f_bse=errors[1], B_bse=errors[2]
    )


def _standard_errors(slopes: FloatArray, cov: FloatArray) -> FloatArray:
    flat = slopes.reshape(len(cov), -1)
    variances = ((cov @ flat) * flat).sum(axis=0)
    # Along a restriction the variance is zero, up to rounding of either sign.
    rounding = 1e-13 * ((np.abs(cov) @ np.abs(flat)) * np.abs(flat)).sum(axis=0)
    variances[~flat.any(axis=0) | (np.abs(variances) <= rounding)] = 0.0
    variances[variances < 0] = np.nan
    return np.sqrt(variances).reshape(slopes.shape[1:])


def factor_slopes(
    ma: FloatArray, factors: WienerHopfFactorization
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Differentiate p, f and B; the first axis runs over the flattened B_j."""
    scales = row_scales(ma)
    inner = scales[list(factors.permutation)]
    b, n = ma / scales, ma.shape[1]
    canonical = factorize(b, factors.permutation)
    jacobian, free_p, free_g = product_jacobian(canonical)
    b_dot = np.eye(b.size).reshape(-1, *b.shape) / scales
    free = np.linalg.solve(jacobian, b_dot.reshape(b.size, -1).T).T
    p_dot, g_dot = np.zeros((b.size, *free_p.shape)), np.zeros((b.size, *free_g.shape))
    p_dot[:, free_p], g_dot[:, free_g] = np.split(free, [free_p.sum()], axis=1)
    f = reverse_rows(canonical.g, canonical.indices)
    f_dot = np.array([reverse_rows(slope, canonical.indices) for slope in g_dot])
    if factors.normalization == "canonical":
        return scales * p_dot / inner.T, inner * f_dot, np.zeros((b.size, n, n))

    natural = factors.normalization == "natural"
    constant, constant_dot = (f[0], f_dot[:, 0]) if natural else (b[0], b_dot[:, 0])
    units = inner if natural else scales
    inverse = np.linalg.inv(constant)
    f_dot = (f_dot - f @ inverse @ constant_dot[:, None]) @ inverse
    if natural:
        f_dot[:, 0] = 0.0
    else:
        # These rows make up the inverse of p_0, which has the pattern of p_0.
        rows, order = np.arange(n), list(factors.permutation)
        pattern = free_p[0][order][:, np.argsort(order)]
        f_dot[:, list(canonical.indices), rows] *= pattern
    return scales * p_dot / inner.T, inner * f_dot / units.T, units * constant_dot
