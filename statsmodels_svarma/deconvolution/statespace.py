"""The Gaussian pseudo-likelihood, on statsmodels' Kalman filter and smoother."""

from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_are
from statsmodels.tsa.statespace import kalman_smoother

from .._base.differences import jacobian
from .._base.typing import FloatArray
from .structure import Structure

_SMOOTHER_OUTPUT = (
    kalman_smoother.SMOOTHER_STATE
    | kalman_smoother.SMOOTHER_STATE_COV
    | kalman_smoother.SMOOTHER_DISTURBANCE
)


def _by_date(array: FloatArray) -> FloatArray:
    return np.ascontiguousarray(np.moveaxis(array, -1, 0))


class StateSpace:
    """The state-space form, bound to centred data of shape (dates, series)."""

    def __init__(self, data: FloatArray, k_sources: int) -> None:
        self.nobs, k_series = data.shape
        self._ssm = kalman_smoother.KalmanSmoother(k_series, k_sources, k_sources)
        self._ssm.bind(np.array(data, order="C"))
        self._ssm["selection"] = np.eye(k_sources)
        self._ssm.initialize_known(np.zeros(k_sources), np.eye(k_sources))

    def _at(self, structure: Structure) -> Any:
        self._ssm["design"] = structure.loadings
        self._ssm["obs_cov"] = structure.noise_or_zero
        self._ssm["transition"] = np.diag(structure.rho)
        self._ssm["state_cov"] = np.diag(structure.error_var)
        return self._ssm

    def loglike(self, structure: Structure) -> float:
        return float(self._at(structure).loglike())

    def filter(self, structure: Structure) -> Any:
        """Return statsmodels' filter results."""
        return self._at(structure).filter()

    def smooth(self, structure: Structure) -> Any:
        """Return statsmodels' smoother results."""
        return self._at(structure).smooth(smoother_output=_SMOOTHER_OUTPUT)

    def innovations(self, structure: Structure) -> tuple[FloatArray, FloatArray]:
        """Return the one-step errors and their covariances, dates first."""
        result = self.filter(structure)
        return _by_date(result.forecasts_error), _by_date(result.forecasts_error_cov)

    def loglike_and_score(
        self, template: Structure, vector: FloatArray
    ) -> tuple[float, FloatArray]:
        """Return both at a vector with a factored noise, from one smoother pass.

        The score is written with the scaled disturbances u, r and their variances,
        and not with the smoothed noise, so that it holds without noise too.
        """
        structure = template.at(vector, factor=True)
        result = self.smooth(structure)
        if result.filter_univariate or np.any(result.univariate_filter):
            raise np.linalg.LinAlgError("The one-step covariance is singular.")
        design, rho = structure.loadings, structure.rho
        u, r = result.smoothing_error, result.scaled_smoothed_estimator
        state = result.smoothed_state
        r_cov = _by_date(result.scaled_smoothed_estimator_cov)
        gain = _by_date(result.kalman_gain)
        state_cov = _by_date(result.predicted_state_cov[..., :-1])
        f = _by_date(result.forecasts_error_cov)
        precision = 1 / f if len(design) == 1 else np.linalg.inv(f)

        nlp = r_cov @ (np.diag(rho) - gain @ design) @ state_cov
        gain_t = gain.transpose(0, 2, 1)
        d_design = u @ state.T - (precision @ design @ state_cov - gain_t @ nlp).sum(0)
        d_transition = (r * state).sum(1) - np.einsum("tkk->k", nlp)
        d_error_var = ((r * r).sum(1) - np.einsum("tkk->k", r_cov)) / 2
        d_rho = d_transition - 2 * rho * d_error_var
        parts = [d_rho * structure.error_var, d_design.ravel()]
        if structure.noise_cov is not None:
            d_noise = u @ u.T - (precision + gain_t @ r_cov @ gain).sum(0)
            d_factor = d_noise @ template.triangle(vector)
            parts.append(d_factor[np.tril_indices(len(design))])
        return float(result.llf_obs.sum()), np.concatenate(parts)

    def scores_and_information(
        self, structure: Structure
    ) -> tuple[FloatArray, FloatArray]:
        """Return each date's score and the information, for `Structure.vector`.

        The information is the conditional expectation of the Hessian, which
        statsmodels calls "oim". It cannot be indefinite.
        """
        vector = structure.vector()
        errors, cov = self.innovations(structure)
        whiten = np.linalg.inv(np.linalg.cholesky(cov))
        white = np.einsum("tij,tj->ti", whiten, errors)
        excess = white[:, :, None] * white[:, None, :] - np.eye(structure.k_series)
        # The step of the differences is small beside the least one-step variance.
        size = 1e-5 * min(float(np.linalg.eigvalsh(cov[-1])[0]), 1.0)
        rows, columns = np.tril_indices(structure.k_series)
        weight = np.where(rows == columns, np.sqrt(0.5), 1.0)
        # A date's score is these residuals times the derivatives of its mean and
        # covariance.
        residuals = np.hstack([-white, excess[:, rows, columns] * weight])

        def stacked(at: FloatArray) -> FloatArray:
            errors, cov = self.innovations(structure.at(at))
            return np.dstack([errors, cov])

        # One parameter at a time, which bounds the memory.
        slopes = np.empty((vector.size, *residuals.shape))
        for slope, axis in zip(slopes, np.eye(vector.size)[..., None], strict=True):
            moved = whiten @ jacobian(stacked, vector, max(size, 1e-9), axis)[..., 0]
            d_cov = moved[..., 1:] @ whiten.transpose(0, 2, 1)
            slope[:] = np.hstack([moved[..., 0], d_cov[:, rows, columns] * weight])
        flat = slopes.reshape(vector.size, -1)
        return np.einsum("ptk,tk->tp", slopes, residuals), flat @ flat.T


def steady_state(structure: Structure) -> tuple[FloatArray, FloatArray]:
    """Return the limits of the Kalman gain and of the one-step covariance."""
    whiten = structure.whitener()
    white = structure.transformed(whiten)
    transition, design = np.diag(structure.rho), white.loadings
    noise = (white.noise_or_zero + white.noise_or_zero.T) / 2
    state_cov = solve_discrete_are(
        transition, design.T, np.diag(structure.error_var), noise, balanced=False
    )
    cov = design @ state_cov @ design.T + noise
    gain = np.linalg.solve(cov, design @ state_cov @ transition).T @ whiten
    loadings = structure.loadings
    return gain, loadings @ state_cov @ loadings.T + structure.noise_or_zero


def weak_arma(structure: Structure) -> tuple[FloatArray, FloatArray, float]:
    """Return the AR and MA lag polynomials and innovation variance of one series."""
    gain, cov = steady_state(structure)
    ma = np.poly(np.diag(structure.rho) - gain @ structure.loadings)
    # Without noise the closed loop has an eigenvalue of zero.
    order = structure.k_sources - (structure.noise_cov is None)
    return np.poly(structure.rho), ma[: order + 1], float(cov[0, 0])
