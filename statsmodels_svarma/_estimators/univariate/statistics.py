"""The statistics that are matched: in the data, in simulated paths, in population."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import signal

from ..._base.typing import FloatArray, IntArray
from ..._base.validation import check_integer
from . import _kernel

Products = tuple[tuple[int, ...], ...]


def check_lags(lags: Any, minimum: int, rows: int) -> int:
    """Return the longest lag of a product, before their number can exhaust memory."""
    lags = check_integer(lags, "lags", minimum)
    if lags >= math.sqrt(2 * rows):
        raise ValueError(
            f"lags must be below {math.sqrt(2 * rows):.0f}, not {lags}: there would be "
            "more moments than rows. Lower it or the order."
        )
    return lags


def lag_products(lags: int, fourth: bool) -> Products:
    """
    Return the lags of each product of two, three and perhaps four values.

    For one lag these are the moments (14) and (17) of Gospodinov and Ng. Products of
    four involve two dates only, since all of them would be too many to weight.
    """
    dates = range(lags + 1)
    products: list[tuple[int, ...]] = [(0, lag) for lag in dates]
    products += [(0, *pair) for pair in combinations_with_replacement(dates, 2)]
    if fourth:
        products.append((0, 0, 0, 0))
        products += [
            (0,) * (4 - count) + (lag,) * count
            for lag in dates[1:]
            for count in (1, 2, 3)
        ]
    return tuple(products)


@dataclass(frozen=True)
class Statistics:
    """
    A vector of statistics of a demeaned series.

    The series is an ARMA process passed through `prefilter`. The vector holds the mean
    of each of the `products`; the slope on the unfiltered series at each lag
    in `instruments`; if `square_lags` is positive, the slopes of the autoregression
    (19a) and the coefficients of the regression of squares (19b); and if `ar_lags` is
    positive, the skewness and kurtosis of the residuals of (19a).
    """

    products: Products = ()
    ar_lags: int = 0
    square_lags: int = 0
    prefilter: tuple[float, ...] = (1.0,)
    instruments: tuple[int, ...] = ()

    @cached_property
    def first(self) -> int:
        """The number of rows that only serve as lags."""
        lags = *self.instruments, *map(max, self.products)
        return max(self.ar_lags, self.square_lags, *lags)

    @cached_property
    def size(self) -> int:
        slopes = self.ar_lags + 1 + 2 * self.square_lags if self.square_lags else 0
        shapes = 2 if self.ar_lags else 0
        return len(self.products) + len(self.instruments) + slopes + shapes

    @cached_property
    def _layout(self) -> tuple[FloatArray, IntArray, IntArray, int, int, int]:
        padded = [lags + (-1,) * (4 - len(lags)) for lags in self.products]
        table = np.array(padded, dtype=np.intc).reshape(-1, 4)
        prefilter = np.array(self.prefilter, dtype=float)
        instruments = np.array(self.instruments, dtype=np.intc)
        return prefilter, table, instruments, self.ar_lags, self.square_lags, self.first

    def of_paths(self, paths: FloatArray) -> FloatArray:
        """Return the average of the statistics of each row of `paths`."""
        out = np.empty(self.size)
        _kernel.path_statistics(paths, *self._layout, out)
        return out

    def of_models(self, rows: FloatArray, p: int, q: int) -> FloatArray:
        """Return the limits; a row holds AR, MA, skewness and any excess kurtosis."""
        out = np.empty((len(rows), self.size))
        _kernel.population_statistics(rows, p, q, *self._layout, out)
        return out

    def of_data(self, series: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the statistics, and terms whose mean is their error to first order."""
        series = series - series.mean()
        values, influence = self._about_zero(series)
        # The estimated mean moves every statistic of odd order.
        step = 1e-6 * series.std()
        slope = (self._about_zero(series - step)[0] - values) / step
        return values, influence + np.outer(series[self.first :], slope)

    def _about_zero(self, series: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = len(series) - self.first
        lagged = np.lib.stride_tricks.sliding_window_view(series, rows)[::-1]
        ones = np.ones((1, rows))
        terms = [lagged[list(lags)].prod(axis=0)[None] for lags in self.products]
        if self.instruments:
            unfiltered = signal.lfilter([1.0], self.prefilter, series)
            for lag in self.instruments:
                design = np.vstack([ones, unfiltered[self.first - lag :][:rows]])
                coefficients, errors, _ = _regress(lagged[0], design)
                terms.append(coefficients[1:, None] + errors[1:])
        if self.ar_lags:
            design = np.concatenate([ones, lagged[1 : self.ar_lags + 1]])
            coefficients, errors, residuals = _regress(lagged[0], design)
            if self.square_lags:
                terms.append(coefficients[1:, None] + errors[1:])
                levels = lagged[1 : self.square_lags + 1]
                both = np.concatenate([ones, levels, levels**2])
                of_squares, their_errors, _ = _regress(lagged[0] ** 2, both)
                terms.append(of_squares[:, None] + their_errors)
            scale = residuals.std()
            z = residuals / scale
            lower = square = z * z
            for power in 3, 4:
                term = lower * z
                through_scale = term.mean() * (square - 1) / 2
                through_fit = design @ lower @ errors / (rows * scale)
                terms.append((term - power * (through_scale + through_fit))[None])
                lower = term
        stacked = np.concatenate(terms).T
        values = stacked.mean(axis=0)
        return values, stacked - values


def _regress(
    target: FloatArray, design: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return least squares on the rows of `design`, its influence and residuals."""
    gram = design @ design.T / len(target)
    eigenvalues = np.linalg.eigvalsh(gram)
    if eigenvalues[0] <= 1e-11 * eigenvalues[-1]:
        raise ValueError(
            "The lags of the series and of its square are collinear, as for a series "
            "that takes two values or has no noise, so the auxiliary regressions do "
            'not exist. Check the data, or use method="cumulant".'
        )
    weights = np.linalg.inv(gram) @ design
    coefficients = weights @ target / len(target)
    residuals = target - coefficients @ design
    return coefficients, weights * residuals, residuals
