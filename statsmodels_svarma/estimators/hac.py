"""The long-run covariance of serially correlated scores or moments."""

from statsmodels.stats.sandwich_covariance import S_hac_simple

from .._typing import FloatArray


def default_lags(rows: int, dependence: int = 0) -> int:
    """Return Newey and West's rule of thumb, plus the lags known to be correlated."""
    return min(int(4 * (rows / 100) ** (2 / 9)) + dependence, rows - 1)


def long_run_covariance(series: FloatArray, lags: int) -> FloatArray:
    """Return the Bartlett estimate of the variance of sqrt(T) times the means."""
    return S_hac_simple(series - series.mean(axis=0), nlags=lags) / len(series)
