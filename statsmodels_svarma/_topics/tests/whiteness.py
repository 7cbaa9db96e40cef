"""A portmanteau test that keeps its size after any estimator, in any regime."""

import numpy as np

from ..._base.validation import check_integer
from ..._estimators.cointegration import stationary
from ..._inputs.labels import check_flag
from ...hypothesis_tests import HypothesisTest, chi2_test
from ..shocks.autocorrelations import fixed_coefficients, lagged_products, unexplained
from ..shocks.shock_checks import check_lags, whitened
from ..state import State
from .shocks import testable_shocks


def test_whiteness(
    state: State, nlags: int = 10, signif: float = 0.05, adjusted: bool = False
) -> HypothesisTest:
    """
    Test all auto- and cross-correlations of the shocks jointly, as VAR does.

    After any but a Gaussian fit, the part that other AR and MA coefficients would
    remove is left out. That keeps the size, whatever the estimator and the regime.

    Parameters
    ----------
    nlags : int
        The last lag; more than p + q.
    signif : float
        The significance level.
    adjusted : bool
        Whether to use the small-sample form of the statistic.

    Returns
    -------
    HypothesisTest
        Chi-squared with ``n^2 (nlags - p - q)`` degrees of freedom, and one more
        for each fixed AR or MA coefficient.
    """
    shocks, adjusted = testable_shocks(state), check_flag(adjusted, "adjusted")
    estimate = stationary(state.estimate)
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
