"""
A test of an informational delay: a singular B_0, which is an MA root at zero.

The statistic is the smallest Wald distance from the estimate to a singular matrix, the
minimum chi-squared test of a rank. Unlike a singular value, it is the same for any
units or linear combinations of the series, and for any order and signs of the shocks.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize

from ..._base.typing import FloatArray
from ...hypothesis_tests import HypothesisTest, chi2_test
from ...polynomials import count_inside
from ...polynomials.algebra import row_scales
from ..covariances import widened_for
from ..state import State


def distance_to_singular(
    impact: FloatArray, cov: FloatArray
) -> tuple[float, FloatArray]:
    """Minimise the Wald statistic of ``impact @ v = 0``; return it and the unit v."""
    n = len(impact)
    # The ridge makes entries that were held fixed all but immovable.
    ridge = 1e-12 * np.diag(cov).max() * (np.diag(cov) <= 1e-12 * np.diag(cov).max())
    blocks = (cov + np.diag(ridge)).reshape(n, n, n, n)

    def wald(v: FloatArray) -> tuple[float, FloatArray]:
        half = blocks @ v
        weighted = np.linalg.solve(v @ half, impact @ v)
        slope = weighted @ impact - np.einsum("i,ijk,k", weighted, half, weighted)
        return weighted @ impact @ v, 2 * slope

    # The criterion can have a local minimum near each singular vector and each shock.
    factor = np.linalg.cholesky(np.einsum("ijkj->ik", blocks))
    starts = [*np.linalg.svd(np.linalg.solve(factor, impact))[2], *np.eye(n)]
    found = [optimize.minimize(wald, v, jac=True, tol=1e-8) for v in starts]
    best = min(found, key=lambda result: result.fun)
    v = best.x / np.linalg.norm(best.x)
    return float(best.fun), v * np.sign(v[np.argmax(np.abs(v))])


def delay_test(ma: FloatArray, cov: FloatArray, signif: float) -> HypothesisTest:
    """Test that B_0 is singular; `cov` is the covariance of its flattened entries."""
    if not np.isfinite(cov).all():
        raise ValueError(
            "The covariance of B_0 could not be estimated, so there is no test. The "
            "summary says why; a smaller order often helps."
        )
    if not np.diag(cov).any():
        raise ValueError("All of B_0 was held fixed, so there is nothing to test.")
    scales = row_scales(ma)
    units = np.repeat(scales, len(scales))
    statistic, direction = distance_to_singular(
        ma[0] / scales, cov / np.outer(units, units)
    )
    if count_inside(ma) == 0:
        note = (
            "This fit is fundamental, which by itself rules out a delay. Test a regime "
            "with a root inside the circle too, such as results.regime(1)."
        )
    else:
        note = (
            "The test takes the order as known, and without a posterior the regime "
            "too. The delay of one whole shock cannot be told from a lower MA order "
            "for that shock."
        )
    test = chi2_test(
        "Test of an informational delay",
        "B_0 is singular: some combination of the shocks has no effect on impact.",
        statistic,
        1,
        signif,
        (note,),
    )
    return replace(test, details={"direction": direction})


def test_informational_delay(state: State, signif: float = 0.05) -> HypothesisTest:
    """
    Test the null hypothesis that the impact matrix B_0 is singular.

    Some combination of the shocks then reaches the data only with a delay.

    Parameters
    ----------
    signif : float, optional
        The significance level.

    Returns
    -------
    HypothesisTest
        The smallest Wald statistic of ``B_0 v = 0`` over all v, which does not
        depend on units. ``details["direction"]`` is that v, a weight per shock.

    Notes
    -----
    The statistic is chi-squared with one degree of freedom if B_0 has rank n - 1.
    The order is taken as known, and so is the regime unless the fit keeps a posterior.
    """
    spec = state.spec
    if spec.q == 0:
        raise ValueError(
            "With q = 0 the impact matrix is invertible by assumption, so there is "
            "no delay to test. Fit a model with q of at least 1."
        )
    if spec.is_gaussian:
        raise ValueError(
            "With normal shocks a delay is not identified: a fundamental model "
            'fits as well. Fit another density, such as dist="skewt".'
        )
    impact = slice(spec.blocks.ma.start, spec.blocks.ma.start + spec.k_endog**2)
    cov = state.require_cov()[impact, impact]
    cov = widened_for(state, cov, lambda theta: theta[impact])
    return delay_test(state.parts.ma, cov, signif)
