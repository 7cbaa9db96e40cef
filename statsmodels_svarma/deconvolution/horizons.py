"""Predictability by horizon (section 6.2) and impulse responses (6.3)."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from .._base.typing import FloatArray, IntArray
from .statespace import weak_arma
from .structure import Structure


class Sums(NamedTuple):
    """Second moments of the sum of some leads and the sum of some lags."""

    cov: FloatArray
    future: FloatArray  # the variance of the first
    past: FloatArray  # and of the second
    loadings: FloatArray  # of the first on today's sources, as [pair, source]


def sums_of(
    structure: Structure,
    dependent: int,
    regressor: int,
    leads: IntArray,
    lags: IntArray,
) -> Sums:
    """Return the moments of the sums, for each pair of `leads` and `lags`."""
    # By running sums, since the paper's closed forms lose their digits near rho = 1.
    powers = structure.rho ** np.arange(max(leads.max(), lags.max()))[:, None]
    sums = np.cumsum(powers, axis=0)
    variances = np.cumsum(2 * sums - 1, axis=0)
    a, noise = structure.loadings, np.diag(structure.noise_or_zero)
    loadings = structure.rho * sums[leads - 1] * a[dependent]
    cov = (loadings * sums[lags - 1]) @ a[regressor]
    future = variances[leads - 1] @ a[dependent] ** 2 + leads * noise[dependent]
    past = variances[lags - 1] @ a[regressor] ** 2 + lags * noise[regressor]
    return Sums(cov, future, past, loadings)


def predictability(
    structure: Structure,
    dependent: int,
    regressor: int,
    leads: IntArray,
    lags: IntArray,
) -> FloatArray:
    """Return the slopes and correlations of Proposition 6, as two rows."""
    cov, future, past, _ = sums_of(structure, dependent, regressor, leads, lags)
    return np.array([cov / past, cov / np.sqrt(future) / np.sqrt(past)])


def sample_predictability(
    dependent: FloatArray, regressor: FloatArray, leads: IntArray, lags: IntArray
) -> FloatArray:
    """Return the same from regressions of overlapping sums of the centred data.

    As in the paper they have no intercept. A horizon that leaves no row gives NaN.
    """
    nobs = len(dependent)
    ahead, behind = (np.r_[0.0, np.cumsum(part)] for part in (dependent, regressor))
    table = np.full((2, leads.size), np.nan)
    for i, (h, k) in enumerate(zip(leads, lags, strict=True)):
        if h + k <= nobs:
            future = ahead[k + h :] - ahead[k : nobs - h + 1]
            past = behind[k : nobs - h + 1] - behind[: nobs - h - k + 1]
            sizes = np.linalg.norm(past), np.linalg.norm(future)
            if min(sizes) > 0:
                table[:, i] = future @ past / sizes[0] / np.array(sizes)
    return table


def structural_responses(structure: Structure, periods: int) -> FloatArray:
    """Return the responses to errors of one standard deviation."""
    decay = structure.rho ** np.arange(periods + 1)[:, None, None]
    # The sign convention is the mixing matrix's: each error raises the first series.
    signs = np.where(structure.loadings[0] < 0, -1.0, 1.0)
    return structure.loadings * signs * np.sqrt(structure.error_var) * decay


def reduced_responses(structure: Structure, periods: int) -> FloatArray:
    """Return each series' response to its own innovation of one standard deviation."""
    columns = []
    for j in range(structure.k_series):
        ar, ma, variance = weak_arma(structure.select([j]))
        columns.append(np.sqrt(variance) * lfilter(ma, ar, np.eye(1, periods + 1)[0]))
    return np.column_stack(columns)
