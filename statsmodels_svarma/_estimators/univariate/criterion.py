"""The weighted distance between the data's statistics and a model's."""

import math
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import linalg

from ..._base.differences import jacobian
from ..._base.hac import default_lags, long_run_covariance, weights_parzen
from ..._base.multistart import Optima
from ..._base.typing import FloatArray, IntArray
from ..._base.validation import check_integer
from ..._core.specification import Sample, Specification
from ...distributions.gld import BOX_LOWER, BOX_UPPER, lambdas_from_coordinates
from .mean import ar_prefilter, arma_part
from .simulator import Simulator, gld_moments
from .statistics import Statistics

# Two starts reached one optimum if their J statistics differ by less than this.
SAME_OPTIMUM = 0.02


def require_one_series(spec: Specification, method: str) -> None:
    """Raise ValueError for several series."""
    if spec.k_endog != 1:
        raise ValueError(
            f'method="{method}" is for one series, but endog has {spec.k_endog}. Use '
            'method="gmm", which also assumes no density, or fit one column at a time.'
        )


class Criterion:
    """
    Residuals whose sum of squares is the J statistic.

    The series is detrended and standardised. With an AR part it is also filtered by a
    first estimate of that part, and so is the model, so the filter's error does not
    matter. Otherwise the statistics of a persistent series would be nearly collinear,
    with a memory too long for their weights. Slopes on the unfiltered series at
    lags q + 1 to q + p keep the information on the AR part that the filter removes.

    Attributes
    ----------
    series : ndarray
        The detrended series divided by `scale`, before the filter.
    scale : float
        The unit of the series. Its sign makes the fit indifferent to the data's sign.
    correlation : ndarray
        That of the residuals, the mean of `series` and the variance of `filtered`.
    variance_error : float
        The standard error of that variance, which is 1.
    """

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        statistics: Statistics,
        hac_lags: int | None,
        n_simulations: int = 0,
        seed: int = 0,
    ) -> None:
        self.spec = spec
        self.p, self.q = p, q = spec.p, spec.q
        statistics = replace(statistics, instruments=tuple(range(q + 1, q + p + 1)))
        self.is_gld = spec.families == ("gld",)
        self.size = p + q + 1 + spec.shape_slices[0].stop
        rows = len(sample.endog) - p - statistics.first
        needed = 2 * statistics.size + spec.k_regressors + 10
        if rows < needed:
            raise ValueError(
                f"Weighting {statistics.size} statistics takes at least "
                f"{needed + p + statistics.first} rows, but there are "
                f"{len(sample.endog)}. Lower the order or the lags, or use "
                'method="ml".'
            )
        if hac_lags is None:
            # Parzen's weights fall off sooner than those that the rule is meant for.
            hac_lags = min(3 * default_lags(rows, p + q) // 2, rows - 1)
        elif check_integer(hac_lags, "hac_lags") >= rows:
            raise ValueError(f"hac_lags must be below {rows}, not {hac_lags}.")
        self.hac_lags = int(hac_lags)

        series = arma_part(sample, spec)
        self.prefilter = ar_prefilter(series, p, q)
        statistics = replace(statistics, prefilter=tuple(self.prefilter))
        self.statistics = statistics
        self._square = Statistics(((0, 0),), prefilter=statistics.prefilter)
        filtered = np.convolve(series, self.prefilter, mode="valid")
        skew = np.mean(((filtered - filtered.mean()) / filtered.std()) ** 3)
        self.scale = math.copysign(filtered.std(), skew)
        self.series, self.filtered = series / self.scale, filtered / self.scale

        self.target, influence = statistics.of_data(self.filtered)
        centred = self.filtered[statistics.first :] - self.filtered.mean()
        terms = np.column_stack([influence, centred, centred**2])
        joint = long_run_covariance(terms, self.hac_lags, weights_parzen)
        variances = np.diag(joint)
        if variances.min() < 1e-12:
            raise ValueError(
                "Some moments of the series do not vary, as for a series that takes "
                "two values or has no noise, so they cannot be weighted. Check the "
                "data."
            )
        # Some statistics coincide to first order. A ridge as large as the sampling
        # noise of the eigenvalues keeps their differences from getting a huge weight.
        covariance = joint[:-2, :-2] + np.diag(variances[:-2]) * statistics.size / rows
        if n_simulations:
            covariance *= 1 + 1 / n_simulations
        root = linalg.cholesky(covariance, lower=True)
        whiten = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        standardize = linalg.block_diag(whiten, np.diag(variances[-2:] ** -0.5))
        self.correlation = standardize @ joint @ standardize.T
        self.correlation[:-2, :-2] = np.eye(len(root))
        self.variance_error = math.sqrt(variances[-1] / rows)
        self._weights = math.sqrt(rows) * whiten.T
        self.simulator = None
        if n_simulations:
            self.simulator = Simulator(n_simulations, len(filtered), p, q, seed)

    def without_simulation(self) -> Self:
        """Return the distance to the population statistics, which is far quicker."""
        limit = copy(self)
        if self.simulator is not None:
            limit._weights = self._weights * math.sqrt(1 + 1 / self.simulator.count)
            limit.simulator = None
        return limit

    def bounds(self, coefficients: float) -> tuple[FloatArray, FloatArray]:
        """Return a box with this limit on the first p + q coordinates."""
        upper = np.full(self.size, np.inf)
        upper[: self.p + self.q] = coefficients
        lower = -upper
        if self.is_gld:
            lower[-2:], upper[-2:] = BOX_LOWER, BOX_UPPER
        return lower, upper

    def limit_residuals(self, rows: FloatArray) -> FloatArray:
        """Return the residuals against each model's population statistics."""
        if self.is_gld:
            cumulants = gld_moments(lambdas_from_coordinates(rows[:, -2:]))[:, 1:]
            rows = np.concatenate([rows[:, :-2], cumulants], axis=1)
        implied = self.statistics.of_models(rows, self.p, self.q)
        return (self.target - implied) @ self._weights

    def variances(self, rows: FloatArray) -> FloatArray:
        """Return the variance that each model gives the filtered series."""
        # The row's first shape stands in for the skewness, which no variance uses.
        linear = np.ascontiguousarray(rows[:, : self.p + self.q + 2])
        return self._square.of_models(linear, self.p, self.q)[:, 0]

    def residuals(self, rows: FloatArray) -> FloatArray:
        """Return the estimator's own residuals, simulated if it simulates."""
        if self.simulator is None:
            return self.limit_residuals(rows)
        implied = [
            self.statistics.of_paths(self.simulator.paths(row, self.prefilter))
            for row in rows
        ]
        return (
            self.target - np.reshape(implied, (-1, len(self.target)))
        ) @ self._weights

    def contenders(self, values: FloatArray) -> IntArray:
        """Return which of the sorted population optima may be best when simulated."""
        count = self.simulator.count if self.simulator else math.inf
        noise = 2 * math.sqrt((1 + values[0]) / count)
        close = values[values <= values[0] + noise]
        return np.array(Optima(SAME_OPTIMUM, enumerate(close), kept=3))

    def response(self, row: FloatArray) -> FloatArray:
        """Return how the optimum moves with the residuals, whose covariance is I.

        It is NaN if the statistics do not identify the row locally.
        """
        slopes = -jacobian(self.residuals, row, 1e-5, batched=True)
        left, singular, right = np.linalg.svd(slopes, full_matrices=False)
        if singular[-1] <= 1e-9 * singular[0]:
            singular = np.full(self.size, np.nan)
        return right.T / singular @ left.T
