"""The long-run covariance of serially correlated scores or moments."""

from collections.abc import Callable

import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_bartlett

from .typing import FloatArray


def default_lags(rows: int, dependence: int = 0) -> int:
    """Return Newey and West's rule of thumb, plus the lags known to be correlated."""
    return min(int(4 * (rows / 100) ** (2 / 9)) + dependence, rows - 1)


def weights_parzen(lags: int) -> FloatArray:
    """
    Return Parzen's kernel at lags 0 to `lags`.

    Near a unit MA root some contrasts of moments are almost differences, whose
    variance the first autocovariances cancel. Bartlett's kernel discounts those, which
    inflates standard errors there by a fifth; this one is flat at lag zero.
    """
    x = np.arange(lags + 1) / (lags + 1)
    return np.where(x < 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)


def long_run_covariance(
    series: FloatArray,
    lags: int,
    kernel: Callable[[int], FloatArray] = weights_bartlett,
) -> FloatArray:
    """Return a kernel estimate of the variance of sqrt(T) times the column means."""
    return S_hac_simple(series - series.mean(axis=0), lags, kernel) / len(series)
