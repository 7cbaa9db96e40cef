"""
The moment conditions of one sample, their weights, and the estimator's covariance.

Write a for the flat coefficients on the regressors and b for the rest. There are two
sets of conditions: a is near its 2SLS estimate, and the cumulants m(a) of the residuals
are near the model's. `Expansion.hac` is the joint covariance of their errors. Expanding
m around a point gives the Q_0 of Gourieroux, Monfort and Renne (2019, Appendix C.3).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack, solve_triangular
from scipy.special import chdtrc

from ..._base.hac import long_run_covariance
from ..._base.typing import FloatArray
from ..._base.validation import check_choice, real_array
from ._kernel import ModelCumulants
from .moments import MomentSet, gaussian_covariances, sample_cumulants
from .search import Distance
from .tsls import TwoStage

_SINGULAR = 1e-10
# Products of four shocks have heavy tails, so their covariance takes long to estimate.
# The two parts of the weights count equally at this many effective rows per moment.
_ROWS_PER_MOMENT = 50


def independent_combinations(
    moments: MomentSet, ma: FloatArray
) -> tuple[FloatArray, list[int]]:
    """
    Return combinations of the moments that are white for normal shocks, by order.

    Moments that stationarity makes redundant, such as the variances of w_t + 2 w_{t-1}
    and 2 w_t + w_{t-1}, drop out. That is the paper's generalised inverse.
    """
    blocks = []
    for cov in gaussian_covariances(moments, ma):
        scales = np.sqrt(np.diag(cov))
        values, vectors = np.linalg.eigh(cov / np.outer(scales, scales))
        keep = values > _SINGULAR * values[-1]
        blocks.append((vectors[:, keep] / np.sqrt(values[keep])).T / scales)
    return block_diag(*blocks), [len(block) for block in blocks]


def check_weight_matrix(given: Any, moments: MomentSet) -> FloatArray:
    """Return the user's weights for these moments, in their own order."""
    if isinstance(given, str):
        check_choice(given, "weight_matrix", ("identity",))
        return np.eye(moments.size)
    matrix, size = real_array(given, "weight_matrix"), moments.size
    matrix = np.diag(matrix) if matrix.shape == (size,) else matrix
    if matrix.shape != (size, size):
        raise ValueError(
            f"weight_matrix must be {size} by {size}, or list its diagonal: the second "
            f"cumulants of the {len(moments.forms)} combinations, then the third, then "
            f"any fourth. Its shape is {matrix.shape}."
        )
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    sizes[sizes == 0] = 1.0
    unit = matrix / sizes / sizes[:, None]
    if abs(unit - unit.T).max() > 1e-6 or np.linalg.eigvalsh(unit)[0] < -1e-8:
        raise ValueError("weight_matrix must be symmetric and positive semi-definite.")
    return (matrix + matrix.T) / 2


def user_root(
    matrix: FloatArray, moments: MomentSet, ma: FloatArray, combinations: FloatArray
) -> FloatArray:
    """Return R such that R'R weighs the `combinations` as `matrix` does the moments."""
    # The moments' errors are these multiples of the combinations', redundant ones too.
    loadings = block_diag(*gaussian_covariances(moments, ma)) @ combinations.T
    sizes = np.sqrt(np.diag(matrix))
    safe = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(matrix / safe / safe[:, None])
    keep = values > _SINGULAR * values[-1]
    root = (vectors[:, keep] * np.sqrt(values[keep])).T * sizes
    return np.asarray(np.linalg.qr(root @ loadings, mode="r"))


def has_full_rank(jacobian: FloatArray) -> bool:
    """Say whether no combination of the parameters leaves the moments unchanged."""
    values = np.linalg.svd(jacobian, compute_uv=False)
    return len(values) == jacobian.shape[1] and bool(values[-1] > 1e-8 * values[0])


def _effective_rows(rows: int, lags: int) -> float:
    """Return how many independent rows would estimate a covariance as well."""
    return rows / (1 + 2 * ((1 - np.arange(1, lags + 1) / (lags + 1)) ** 2).sum())


def default_shrinkage(count: int, rows: int, lags: int) -> float:
    """Return the share of the normal-theory covariance; it vanishes in long samples."""
    return float(1 / (1 + _effective_rows(rows, lags) / (_ROWS_PER_MOMENT * count)))


class Calibration(NamedTuple):
    """The mean and the shape of the minimised distance, if the model is right."""

    df: int
    mean: float
    effective_df: float

    def j_stat(self, distance: float) -> float:
        """
        Put a distance on the scale of a chi-squared variable with `df` degrees.

        With weights that are not optimal, the distance is a weighted sum of squares.
        Match its first two moments by a scaled chi-squared variable, and go from one to
        the other through the normal cube root. With optimal weights nothing changes.
        """
        if not self.df:
            return distance
        given, wanted = 2 / (9 * self.effective_df), 2 / (9 * self.df)
        z = (np.cbrt(distance / self.mean) - 1 + given) / np.sqrt(given)
        return float(self.df * (1 - wanted + z * np.sqrt(wanted)) ** 3)


def _inverse_root(cov: FloatArray) -> FloatArray:
    """Return R with R cov R' = I."""
    factor, failed = lapack.dpotrf(cov, lower=1)
    if failed or (np.diag(factor) ** 2 < 1e-13 * np.diag(cov)).any():
        raise ValueError(
            "The covariance of the moments is singular, so they have no optimal "
            "weights. Raise shrinkage, or use fewer moments or more data."
        )
    return solve_triangular(factor, np.eye(len(cov)), lower=True)


@dataclass(frozen=True, eq=False)
class Conditions:
    """
    The data and the moments to match.

    Attributes
    ----------
    stage : TwoStage
        The first step.
    dependent, regressors : ndarray
        The T - p rows that give the residuals w_t.
    whitener : ndarray
        The moments and the model are those of w_t @ whitener.
    moments : MomentSet
        The cumulants.
    model : ModelCumulants
        Their values in the model.
    combinations, counts
        The output of `independent_combinations`.
    root : ndarray or None
        From `user_root`, in place of the optimal weights.
    """

    stage: TwoStage
    dependent: FloatArray
    regressors: FloatArray
    whitener: FloatArray
    moments: MomentSet
    model: ModelCumulants
    combinations: FloatArray
    counts: list[int]
    root: FloatArray | None = None

    def resid(self, coefficients: FloatArray) -> FloatArray:
        matrix = coefficients.reshape(self.stage.coefficients.shape)
        return self.dependent - self.regressors @ matrix.T

    def _evaluate(
        self, coefficients: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        values, influence, slope = sample_cumulants(
            self.moments.transformed(self.whitener.T),
            self.resid(coefficients),
            self.regressors,
        )
        return self.combinations @ values, influence, self.combinations @ slope

    def weigh(
        self, coefficients: FloatArray, lags: int, shrinkage: float
    ) -> "Expansion":
        """Estimate the covariance of the conditions at these coefficients."""
        values, influence, slope = self._evaluate(coefficients)
        resid = self.resid(coefficients)
        first = self.stage.influence(resid[-len(self.stage.dependent) :])
        rows, k = len(resid), len(coefficients)
        # The two sets start on different dates.
        series = np.zeros((rows, k + len(values)))
        series[-len(first) :, :k] = first - first.mean(axis=0)
        series[-len(influence) :, k:] = influence @ self.combinations.T
        hac = rows * long_run_covariance(series, lags)
        # The normal-theory covariance is the identity; give each order its own size.
        orders = np.split(np.diag(hac)[k:], np.cumsum(self.counts)[:-1])
        sizes = np.repeat([each.mean() for each in orders], self.counts)
        target = block_diag(hac[:k, :k], np.diag(sizes))
        cov = (1 - shrinkage) * hac + shrinkage * target
        effective = _effective_rows(rows, lags)
        return Expansion(self, coefficients, values, slope, cov, hac, effective)


@dataclass(frozen=True, eq=False)
class Expansion:
    """
    The conditions, with fixed weights, expanded around some coefficients.

    Attributes
    ----------
    conditions : Conditions
        The data and the moments.
    coefficients, values, slope : ndarray
        The point a, and m(a) and its derivative there.
    cov : ndarray
        The shrunk covariance, whose inverse gives the weights.
    hac : ndarray
        The covariance before shrinkage, which all inference uses.
    effective_rows : float
        Its degrees of freedom.
    """

    conditions: Conditions
    coefficients: FloatArray
    values: FloatArray
    slope: FloatArray
    cov: FloatArray
    hac: FloatArray
    effective_rows: float

    @property
    def _gap(self) -> FloatArray:
        return self.conditions.stage.coefficients.ravel() - self.coefficients

    @cached_property
    def _whitened(self) -> tuple[FloatArray, FloatArray]:
        """The weights' root, and the map from both sets' errors to the moments'."""
        mapping = np.concatenate([self.slope, np.eye(len(self.values))], axis=1)
        cov, root = mapping @ self.cov @ mapping.T, self.conditions.root
        if root is None:
            root = _inverse_root(cov)
        else:  # the search's tolerances suppose errors of about one
            root = root * np.sqrt(len(root) / np.trace(root @ cov @ root.T))
        return root, root @ mapping

    @cached_property
    def distance(self) -> Distance:
        """The criterion for b, with the first step's error in its weights."""
        root = self._whitened[0]
        target = root @ (self.values + self.slope @ self._gap)
        conditions = self.conditions
        return Distance(conditions.model, root @ conditions.combinations, target)

    def moved(self, coefficients: FloatArray) -> "Expansion":
        """Return the expansion around other coefficients, with the same weights."""
        values, _, slope = self.conditions._evaluate(coefficients)
        return replace(self, coefficients=coefficients, values=values, slope=slope)

    @cached_property
    def _joint_root(self) -> FloatArray:
        return _inverse_root(self.cov)

    @cached_property
    def joint_distance(self) -> Distance:
        """The criterion of both sets of conditions, for b at these coefficients."""
        root = self._joint_root
        weights = root[:, len(self.coefficients) :] @ self.conditions.combinations
        target = root @ np.concatenate([self._gap, self.values])
        return Distance(self.conditions.model, weights, target)

    @cached_property
    def joint_slope(self) -> FloatArray:
        """The derivative of the errors of `joint_distance` in the coefficients."""
        identity = np.eye(len(self.coefficients))
        return self._joint_root @ np.concatenate([identity, -self.slope])

    def identifies(self, params: FloatArray) -> bool:
        """Say whether the rank condition holds at this point."""
        return has_full_rank(self.distance.jacobian(params))

    def covariance(self, params: FloatArray, joint: bool) -> FloatArray | None:
        """Return the covariance of (a, b), or None if the rank condition fails."""
        jacobian = self.distance.jacobian(params)
        if not has_full_rank(jacobian):
            return None
        mapping = self._whitened[1]
        second = np.linalg.pinv(jacobian) @ mapping
        first = np.eye(len(self.coefficients), len(self.cov))
        if joint:
            # The part of the 2SLS error that the unmatched moments reveal.
            first -= first @ self.cov @ mapping.T @ (mapping - jacobian @ second)
        both = np.concatenate([first, second])
        return both @ self.hac @ both.T

    def calibration(self, params: FloatArray) -> Calibration:
        """Return the distribution of the minimised distance, from its optimum."""
        jacobian = self.distance.jacobian(params)
        spare = np.linalg.svd(jacobian)[0][:, len(params) :].T @ self._whitened[1]
        cov = spare @ self.hac @ spare.T
        df, mean = len(cov), float(np.trace(cov))
        if not df:
            return Calibration(0, 0.0, 0.0)
        # The noise in `cov` alone spreads its eigenvalues by 1 / effective_rows.
        spread = float(np.square(cov).sum()) / mean**2 - 1 / self.effective_rows
        return Calibration(df, mean, 1 / max(spread, 1 / df))

    def normality_pvalue(self) -> float:
        """Test that all cumulants above the second are zero, as for normal shocks."""
        higher = self.values[self.conditions.counts[0] :]
        statistic = len(self.conditions.dependent) * higher @ higher
        return float(chdtrc(len(higher), statistic))
