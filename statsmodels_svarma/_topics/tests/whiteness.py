"""A portmanteau test that keeps its size after any estimator, in any regime."""

import numpy as np

from ..._base.hypothesis import HypothesisTest, chi2_test
from ..._base.typing import FloatArray
from ..._base.validation import check_integer
from ..._estimators.estimate import Estimate
from ..shocks.autocorrelations import fixed_coefficients, lagged_products, unexplained
from ..shocks.shock_checks import check_lags, whitened


def whiteness_test(
    shocks: FloatArray, estimate: Estimate, nlags: int, signif: float, adjusted: bool
) -> HypothesisTest:
    """
    Return the test of the autocorrelations that no other coefficients would remove.

    A Gaussian fit has removed the rest itself, which is why each coefficient costs a
    degree of freedom. Other estimators leave some of it, so it is projected out.
    """
    (rows, n), fixed = shocks.shape, fixed_coefficients(estimate)
    lags = check_lags(check_integer(nlags, "nlags", minimum=1), rows, "nlags")
    free = int((~fixed).sum())
    if n * n * len(lags) <= free:
        raise ValueError(
            f"nlags must be more than {free // n**2}, the number of AR and MA "
            f"lags that were estimated, not {nlags}."
        )
    white, factor = whitened(shocks)
    products = lagged_products(white, len(lags))
    scaled = (products.T / np.sqrt(rows - lags if adjusted else rows)).T
    values = unexplained(scaled, estimate, factor).ravel()
    return chi2_test(
        f"{'Adjusted portmanteau' if adjusted else 'Portmanteau'} test of whiteness",
        f"the shocks have no auto- or cross-correlation at lags 1 to {nlags}",
        float(values @ values),
        len(values) - free,
        signif,
    )
