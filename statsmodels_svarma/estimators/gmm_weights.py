"""
The moment conditions of one sample, their weights, and the estimator's covariance.

Write a for the flat coefficients on the regressors and b for the rest. There are two
sets of conditions: a is near its 2SLS estimate, and the cumulants m(a) of the residuals
are near the model's. `Conditions.cov` is the joint covariance of their errors. Expanding
m around a point gives the Q_0 of Gourieroux, Monfort and Renne (2019, Appendix C.3).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, lapack, solve_triangular

from .._typing import FloatArray
from ._gmm_kernel import ModelCumulants
from .gmm_moments import MomentSet, gaussian_covariances, sample_cumulants
from .gmm_search import Distance
from .hac import long_run_covariance
from .tsls import TwoStage

_SINGULAR = 1e-10
TUNE = dict(c=1.0, mid=0.0)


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


def has_full_rank(jacobian: FloatArray) -> bool:
    """Say whether no combination of the parameters leaves the moments unchanged."""
    values = np.linalg.svd(jacobian, compute_uv=False)
    return len(values) == jacobian.shape[1] and bool(values[-1] > 1e-8 * values[0])


def default_shrinkage(count: int, rows: int, lags: int) -> float:
    """Return the share of the normal-theory covariance; it vanishes in long samples."""
    return TUNE["c"] * count / (TUNE["c"] * count + rows / (1 + 2 * lags / 3))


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
    """

    stage: TwoStage
    dependent: FloatArray
    regressors: FloatArray
    whitener: FloatArray
    moments: MomentSet
    model: ModelCumulants
    combinations: FloatArray
    counts: list[int]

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
        prior = block_diag(hac[:k, :k], np.diag(sizes))
        cov = (1 - shrinkage) * hac + shrinkage * prior
        TUNE["hac"]=hac
        return Expansion(self, coefficients, values, slope, cov)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The conditions, with fixed weights, expanded around some coefficients."""

    conditions: Conditions
    coefficients: FloatArray
    values: FloatArray
    slope: FloatArray
    cov: FloatArray

    @property
    def _gap(self) -> FloatArray:
        return self.conditions.stage.coefficients.ravel() - self.coefficients

    @cached_property
    def _whitened(self) -> tuple[FloatArray, FloatArray]:
        """Q_0^(-1/2), and the map from both sets' errors to the whitened moments'."""
        mapping = np.concatenate([self.slope, np.eye(len(self.values))], axis=1)
        root = _inverse_root(mapping @ self.cov @ mapping.T)
        return root, root @ mapping

    @cached_property
    def distance(self) -> Distance:
        """The criterion for b, with the first step's error in its weights."""
        root = self._whitened[0]
        target = root @ (self.values + self.slope @ self._gap)
        conditions = self.conditions
        return Distance(conditions.model, root @ conditions.combinations, target)

    @cached_property
    def _feedback(self) -> FloatArray:
        """The regression of the 2SLS error on that of the whitened moments."""
        return self.cov[: len(self.coefficients)] @ self._whitened[1].T

    def moved(self, coefficients: FloatArray) -> "Expansion":
        """Return the expansion around other coefficients, with the same weights."""
        values, _, slope = self.conditions._evaluate(coefficients)
        return Expansion(self.conditions, coefficients, values, slope, self.cov)

    def joint_step(self, params: FloatArray) -> FloatArray:
        """Return the Gauss-Newton step of the coefficients in the joint criterion."""
        return self._gap + self._feedback @ self.distance.errors(params)

    def joint_distance(self, params: FloatArray) -> float:
        """Return the criterion of both sets of conditions, without expanding it."""
        model = self.conditions.combinations @ self.conditions.model.values(params)
        errors = np.concatenate([self._gap, self.values - model])
        return float(np.square(_inverse_root(self.cov) @ errors).sum())

    def covariance(self, params: FloatArray, joint: bool) -> FloatArray | None:
        """Return the covariance of (a, b), or None if the rank condition fails."""
        jacobian = self.distance.jacobian(params)
        if not has_full_rank(jacobian):
            return None
        mapping = self._whitened[1]
        second = np.linalg.pinv(jacobian) @ mapping
        first = np.eye(len(self.coefficients), len(self.cov))
        if joint:
            first -= self._feedback @ (mapping - jacobian @ second)
        both = np.concatenate([first, second])
        cov = both @ ((1-TUNE["mid"])*self.cov+TUNE["mid"]*TUNE["hac"]) @ both.T
        return (cov + cov.T) / 2
