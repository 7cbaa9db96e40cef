"""The Kalman filter's output at one set of parameters, and their sampling error."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from .._base import differences
from .._base.hac import default_lags, long_run_covariance
from .._base.typing import FloatArray
from .statespace import StateSpace, steady_state
from .structure import Structure

_SINGULAR = 1e-10


class Inference:
    """Centred data and a structure in their units.

    Everything is computed for whitened series, where no step size or tolerance
    depends on the units, and handed out in the original ones.
    """

    def __init__(self, data: FloatArray, structure: Structure, cov_type: str) -> None:
        self.data, self.structure, self.cov_type = data, structure, cov_type
        self.whiten = structure.whitener()
        self.colour = solve_triangular(self.whiten, np.eye(data.shape[1]), lower=True)
        self.white_data = data @ self.whiten.T
        self.white = structure.transformed(self.whiten)

    def alone(self, j: int) -> "Inference":
        """Return the same for one series, without standard errors."""
        return Inference(self.data[:, [j]], self.structure.select([j]), "none")

    def _space(self) -> StateSpace:
        return StateSpace(self.white_data, self.structure.k_sources)

    @cached_property
    def _filtered(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        result = self._space().filter(self.white)
        errors, variances = result.forecasts_error, result.forecasts_error_cov
        variances = np.einsum("ij,jkt,ik->ti", self.colour, variances, self.colour)
        llf = result.llf_obs + np.log(np.diag(self.whiten)).sum()
        return llf, (self.colour @ errors).T, variances

    @property
    def llf_obs(self) -> FloatArray:
        return self._filtered[0]

    @property
    def resid(self) -> FloatArray:
        return self._filtered[1]

    @property
    def standardized_resid(self) -> FloatArray:
        return self.resid / np.sqrt(self._filtered[2])

    def smoothed(self) -> tuple[FloatArray, FloatArray]:
        """Return the means and variances of the unit-variance sources, dates first."""
        result: Any = self._space().smooth(self.white)
        return result.smoothed_state.T, np.einsum("kkt->tk", result.smoothed_state_cov)

    @cached_property
    def _scores_and_inverse(self) -> tuple[FloatArray, FloatArray]:
        """Each date's score, and the inverse information; NaN if that is singular."""
        scores, information = self._space().scores_and_information(self.white)
        scale = np.sqrt(np.diag(information))
        if scale.min() > 0:
            values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
            if values[0] > _SINGULAR:
                vectors /= scale[:, None]
                return scores, (vectors / values) @ vectors.T
        return scores, np.full(information.shape, np.nan)

    @property
    def influence(self) -> FloatArray:
        """Each date's part of the estimation error, for the vector of `jacobian`."""
        scores, inverse = self._scores_and_inverse
        return (scores - scores.mean(axis=0)) @ inverse

    @cached_property
    def hac_lags(self) -> int:
        """The lags of the HAC covariance, which grow with the filter's memory."""
        gain = steady_state(self.white)[0]
        loop = np.diag(self.white.rho) - gain @ self.white.loadings
        memory = np.abs(np.linalg.eigvals(loop)).max()
        nobs = len(self.data)
        return default_lags(nobs, int(min(2 * memory / (1 - memory), np.sqrt(nobs))))

    @cached_property
    def cov(self) -> FloatArray:
        """The covariance of the vector of `jacobian`."""
        if self.cov_type == "none":
            return np.full((self.white.vector().size,) * 2, np.nan)
        if self.cov_type == "oim":
            return self._scores_and_inverse[1]
        return len(self.data) * long_run_covariance(self.influence, self.hac_lags)

    def jacobian(self, function: Callable[[Structure], FloatArray]) -> FloatArray:
        """Differentiate a function of the structure by the whitened one's vector."""
        return differences.jacobian(
            lambda vector: function(self.white.at(vector).transformed(self.colour)),
            self.white.vector(),
            1e-6,
        )

    def covariance(self, function: Callable[[Structure], FloatArray]) -> FloatArray:
        """Return the covariance of a flat function, by the delta method."""
        jacobian = self.jacobian(function)
        cov = jacobian @ self.cov @ jacobian.T
        return (cov + cov.T) / 2

    def stderr(self, function: Callable[[Structure], FloatArray]) -> FloatArray:
        """Return the standard errors of a function of any shape."""
        jacobian = self.jacobian(function)
        # The covariance is positive semi-definite, so a negative value is rounding.
        return np.sqrt(np.abs(((jacobian @ self.cov) * jacobian).sum(axis=-1)))
