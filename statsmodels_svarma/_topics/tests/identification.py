"""The test that one series has the dependence that identifies its regime."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ..._base.validation import check_integer
from ..._estimators.univariate import identification
from ..._estimators.univariate.mean import ar_prefilter, arma_part
from ...hypothesis_tests import HypothesisTest, chi2_test
from ..state import State


def test_identification(
    state: State, lags: int | None = None, signif: float = 0.05
) -> HypothesisTest:
    """
    Test whether one series has the dependence that identifies its regime.

    It removes the trend, the regressors and a first estimate of the AR part, and
    regresses the square of the rest on its levels and squares at other dates, as in
    (19b) of Gospodinov and Ng (2015). The null hypothesis is that the slopes are
    those of a Gaussian series; **rejection is the good outcome**. After a fit by
    third cumulants alone, only the levels count.

    Parameters
    ----------
    lags : int, optional
        The number of lags, and of leads. The default is p + q.
    signif : float
        The significance level.

    Returns
    -------
    HypothesisTest
        A Wald test with a HAC covariance. Its `details` hold the ``slopes`` of
        (19b) for the standardised series, levels first, and the paper's test that
        all are zero: ``zero_slopes_statistic`` and ``zero_slopes_pvalue``. That
        test also rejects for an autocorrelated Gaussian series.
    """
    spec = state.spec
    if spec.k_endog != 1:
        raise ValueError(
            f"test_identification is for one series, not {spec.k_endog}. Use "
            "test_normality() on the shocks, and the table of regimes."
        )
    lags = max(spec.p + spec.q, 1) if lags is None else lags
    if 7 * check_integer(lags, "lags", 1) > state.nobs:
        raise ValueError(
            f"With {state.nobs} rows, lags can be at most {state.nobs // 7}."
        )
    series = arma_part(state.sample, spec)
    series = np.convolve(series, ar_prefilter(series, spec.p, spec.q), "valid")
    squares = identification.uses_squares(spec)
    terms = "levels and squares" if squares else "levels"
    test = chi2_test(
        "Identification of the regime",
        f"the squared series depends on its {terms} at other dates as a Gaussian "
        "series does",
        *identification.gaussian_slopes(series, lags, squares),
        signif,
        ("Unless this is rejected, the data may not identify the regime.",),
    )
    slopes, zero = identification.zero_slopes(series, lags)
    details = {
        "slopes": slopes,
        "zero_slopes_statistic": zero.statistic,
        "zero_slopes_pvalue": float(stats.chi2.sf(*zero)),
    }
    return replace(test, details=details)
