"""Whether the series shows the dependence that tells a root from its mirror image."""

from typing import NamedTuple

import numpy as np

from ..._base.hac import default_lags, long_run_covariance
from ..._base.typing import FloatArray
from ..._core.specification import Specification
from .statistics import Statistics


class Wald(NamedTuple):
    """A statistic that is chi-squared under its null."""

    statistic: float
    df: int


def uses_squares(spec: Specification) -> bool:
    """Say whether the estimator can draw on fourth moments."""
    return spec.families != ("cumulants3",)


def _wald(values: FloatArray, influence: FloatArray, dependence: int) -> Wald:
    rows = len(influence)
    covariance = long_run_covariance(influence, default_lags(rows, dependence)) / rows
    solution, _, rank, _ = np.linalg.lstsq(covariance, values, rcond=1e-12)
    return Wald(float(values @ solution), int(rank))


def zero_slopes(series: FloatArray, lags: int) -> tuple[FloatArray, Wald]:
    """Return the slopes of regression (19b), and the test that they are all zero."""
    values, influence = Statistics((), lags, lags).of_data(series / series.std())
    slopes = slice(lags + 1, -2)
    return values[slopes], _wald(values[slopes], influence[:, slopes], lags)


def gaussian_slopes(series: FloatArray, lags: int, squares: bool) -> Wald:
    """
    Test that regression (19b), on lags and on leads, looks as for a Gaussian series.

    The slopes on squares are not zero for an autocorrelated Gaussian series, so the
    test is on the regression's normal equations: the square has no covariance with
    other levels, and twice the squared autocovariance with other squares. Without
    `squares`, only the levels are tested.
    """
    each = range(1, lags + 1)
    products: list[tuple[int, ...]] = [(0, 0, lag) for lag in each]
    products += [(0, lag, lag) for lag in each]
    if squares:
        products += [(0, 0, lag, lag) for lag in each]
        products += [(0, lag) for lag in range(lags + 1)]
    values, influence = Statistics(tuple(products)).of_data(series / series.std())
    if squares:
        fourth, at = slice(2 * lags, 3 * lags), 3 * lags
        variance, others = values[at], values[at + 1 :]
        values[fourth] -= variance**2 + 2 * others**2
        influence[:, fourth] -= 2 * variance * influence[:, [at]]
        influence[:, fourth] -= 4 * others * influence[:, at + 1 :]
        values, influence = values[:at], influence[:, :at]
    return _wald(values, influence, lags)
