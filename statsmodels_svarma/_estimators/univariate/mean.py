"""Trends, regressors and persistence: removed before the fit, estimated after it."""

import numpy as np
from scipy import linalg, optimize, signal

from ..._base.typing import FloatArray
from ..._core.specification import Sample, Specification
from .coordinates import ar_reflections, expand


def _unit_columns(columns: FloatArray) -> tuple[FloatArray, FloatArray]:
    sizes = np.linalg.norm(columns, axis=0)
    sizes = np.where(sizes > 0, sizes, 1.0)
    return columns / sizes, sizes


def _residuals(target: FloatArray, columns: FloatArray) -> FloatArray:
    columns = _unit_columns(columns)[0]
    return target - columns @ np.linalg.lstsq(columns, target, rcond=1e-11)[0]


def _ar_polynomial(reflections: FloatArray) -> FloatArray:
    row = expand(np.append(reflections, 1.0)[None], np.zeros(1), len(reflections), 0)
    return np.append(1.0, -row[0, :-1])


def arma_part(sample: Sample, spec: Specification) -> FloatArray:
    """
    Return the series less what its trend and regressors explain, with mean zero.

    Through the AR part a trend of degree d has all lower degrees in the mean, and
    regressors enter as x_t / A(L). That term is fitted by nonlinear least squares. Its
    error is independent of the shocks, so it leaves the cumulants alone to first order.
    """
    y = sample.endog[:, 0] - sample.endog.mean()
    time = np.linspace(-1, 1, len(y))
    trend = np.polynomial.legendre.legvander(time, max(spec.trend_powers, default=0))
    rest = _residuals(y, trend)
    if spec.k_exog and rest.any():
        lags = 0 if sample.arma_errors else spec.p
        rest = _without_regressors(rest, trend, sample.exog, lags)
    if rest.std() <= 1e-10 * y.std():
        raise ValueError(
            "The trend and the regressors explain the series exactly, so there are no "
            "shocks to estimate. Check the data, or remove a regressor."
        )
    return rest


def _without_regressors(
    y: FloatArray, trend: FloatArray, exog: FloatArray, p: int
) -> FloatArray:
    exog = _unit_columns(exog - exog.mean(axis=0))[0]
    if p == 0:
        return _residuals(y, np.hstack([trend, exog]))
    scale = y.std()
    # The impulses stand for the unknown past of the regressors.
    inputs = np.hstack([exog, np.eye(len(y), p)])

    def errors(point: FloatArray) -> FloatArray:
        filtered = signal.lfilter([1.0], _ar_polynomial(point), inputs, axis=0)
        return _residuals(y / scale, np.hstack([trend, filtered]))

    lags = np.column_stack([y[p - lag : -lag] for lag in range(1, p + 1)]) / scale
    partial = _residuals(lags, np.hstack([trend, exog])[p:])
    guess = np.linalg.lstsq(partial, y[p:] / scale, rcond=None)[0]
    fits = [
        optimize.least_squares(errors, start, bounds=(-1, 1), ftol=1e-10)
        for start in (np.array(ar_reflections(guess, 0.99)), np.full(p, 0.1))
    ]
    return scale * min(fits, key=lambda fit: fit.cost).fun


def ar_prefilter(series: FloatArray, p: int, q: int) -> FloatArray:
    """
    Return a stable first estimate of the AR polynomial of a series with mean zero.

    It solves the Yule-Walker equations beyond lag q. Where those say little, as for an
    all-pass process, it stays near the autoregression of order p.
    """
    if p == 0:
        return np.ones(1)
    series = series / series.std()
    acf = np.correlate(np.append(series, np.zeros(2 * p + q)), series) / len(series)
    plain = linalg.solve_toeplitz(acf[:p], acf[1 : p + 1])
    system = linalg.toeplitz(acf)[q + 1 :, : p + 1]
    lagged, gaps = system[:, 1:], system[:, 0] - system[:, 1:] @ plain
    ridge = 10 / len(series) * np.eye(p)
    ar = plain + np.linalg.solve(lagged.T @ lagged + ridge, lagged.T @ gaps)
    return _ar_polynomial(np.array(ar_reflections(ar, 1 - 1e-6)))


class MeanEquation:
    """Least squares of A(L) y_t on the trend and the regressors, at given AR terms."""

    def __init__(self, sample: Sample, spec: Specification) -> None:
        regressors = sample.regressors(spec.p)
        count = spec.k_trend + spec.k_exog
        columns, sizes = _unit_columns(regressors[:, :count])
        self._weights = np.linalg.pinv(columns) / sizes[:, None]
        self._at_zero = self._weights @ sample.endog[spec.p :, 0]
        self.ar_slopes = -self._weights @ regressors[:, count:]

    def coefficients(self, ar: FloatArray) -> FloatArray:
        """Return the coefficients of the trend, then those of the regressors."""
        return self._at_zero + self.ar_slopes @ ar

    def loadings(self, ma: FloatArray) -> FloatArray:
        """Return each coefficient's error as a linear function of the shocks."""
        rows = self._weights.shape[1] + len(ma) - 1
        spread = [np.convolve(weights, ma[::-1]) for weights in self._weights]
        return np.array(spread).reshape(-1, rows)
