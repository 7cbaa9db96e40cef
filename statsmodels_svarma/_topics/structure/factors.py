"""The standard errors of an estimated MA polynomial's Wiener-Hopf factors."""

import numpy as np

from ..._base.typing import FloatArray
from ...polynomials.factor_slopes import factor_slopes
from ...polynomials.factorization import WienerHopfFactorization


def factor_errors(
    ma: FloatArray, cov: FloatArray, factors: WienerHopfFactorization
) -> list[FloatArray]:
    """Return the standard errors of p, f and B, given the flattened B_j's `cov`."""
    if not factors.is_generic:
        return [np.full_like(x, np.nan) for x in (factors.p, factors.f, factors.B)]
    return [delta_errors(slopes, cov) for slopes in factor_slopes(ma, factors)]


def delta_errors(slopes: FloatArray, cov: FloatArray) -> FloatArray:
    """Return standard errors from derivatives, whose first axis runs along `cov`."""
    flat = slopes.reshape(len(cov), -1)
    variances = ((cov @ flat) * flat).sum(axis=0)
    # Along a restriction the variance is zero, up to rounding of either sign.
    rounding = 1e-13 * ((np.abs(cov) @ np.abs(flat)) * np.abs(flat)).sum(axis=0)
    variances[~flat.any(axis=0) | (np.abs(variances) <= rounding)] = 0.0
    variances[variances < 0] = np.nan
    return np.sqrt(variances).reshape(slopes.shape[1:])
