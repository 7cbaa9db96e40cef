"""The likelihood of a sample as a function of the structural vector."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._typing import FloatArray
from ..specification import Parameters, Sample, Specification
from . import LIKELIHOODS, Inadmissible
from ._score import PublicScore
from .smoothed import SmoothedLikelihood


class Evaluator:
    """One variant of the likelihood, for one sample and specification."""

    def __init__(self, sample: Sample, spec: Specification, variant: str) -> None:
        self.spec = spec
        self.likelihood = LIKELIHOODS[variant](spec.families)
        self._endog, self._regressors = (
            sample.endog[spec.p :],
            sample.regressors(spec.p),
        )
        # Index arrays take less time than splitting and joining at every call.
        places = np.arange(spec.k_params)
        self._coefficients = spec.split(places).coefficients.T
        self._ma_shape = spec.q + 1, spec.k_endog, spec.k_endog

    def _arguments(self, theta: FloatArray) -> tuple[FloatArray, ...]:
        blocks = self.spec.blocks
        w = self._endog - self._regressors.dot(theta[self._coefficients])
        return w, theta[blocks.ma].reshape(self._ma_shape), theta[blocks.shapes]

    def shocks(self, theta: FloatArray) -> FloatArray:
        return self.likelihood.shocks(*self._arguments(theta))

    def loglike(self, theta: FloatArray) -> float:
        return self.likelihood.loglike(*self._arguments(theta))

    def loglikeobs(self, theta: FloatArray) -> FloatArray:
        return self.likelihood.loglikeobs(*self._arguments(theta))

    def score(self, theta: FloatArray) -> FloatArray:
        _, d_w, d_ma, d_shapes = self.likelihood.gradient(*self._arguments(theta))
        result, blocks = np.empty(len(theta)), self.spec.blocks
        result[self._coefficients] = -self._regressors.T.dot(d_w)
        result[blocks.ma], result[blocks.shapes] = d_ma.ravel(), d_shapes
        return result

    @cached_property
    def _compiled(self) -> PublicScore | None:
        if not isinstance(self.likelihood, SmoothedLikelihood):
            return None
        places = self.spec.split(np.argsort(self.spec.public_order))
        data = self._endog, self._regressors
        kernel = self.likelihood.densities.kernel
        return PublicScore(kernel, *data, places.coefficients, places.ma)

    def quick_score(self, params: FloatArray) -> FloatArray | None:
        """Return the public gradient at unchecked values, or None if in any doubt."""
        if self._compiled is None or params.dtype != np.float64 or params.ndim != 1:
            return None
        return self._compiled(np.ascontiguousarray(params))

    def scales(self, theta: FloatArray) -> Parameters:
        """Return each parameter's natural size, for finite differences in any units."""
        spec = self.spec
        parts = spec.split(theta)
        rows = np.sqrt((parts.ma**2).sum(axis=(0, 2)))[:, None]
        columns = np.sqrt((self._regressors**2).mean(axis=0))
        columns[columns == 0] = 1.0
        shapes = np.where(np.isfinite(parts.shapes), np.abs(parts.shapes) + 0.01, 1.0)
        ma = np.broadcast_to(rows, parts.ma.shape)
        return spec.split(spec.assemble(rows / columns, ma, shapes))

    def inverse_information(self, theta: FloatArray) -> FloatArray:
        """Return minus the inverse Hessian, or NaN unless that is positive definite."""
        failed = np.full((len(theta),) * 2, np.nan)
        scales = self.spec.join(self.scales(theta))
        try:
            hessian = differentiate(self.score, theta, scales)
        except Inadmissible:
            return failed
        free = np.isfinite(theta)  # an infinite shape is on its bound
        sizes = np.sqrt(np.abs(np.diag(hessian)))[free]
        if not (np.isfinite(hessian).all() and sizes.all()):
            return failed
        values, vectors = np.linalg.eigh(
            -hessian[free][:, free] / sizes / sizes[:, None]
        )
        if values[0] < 1e-9:
            return failed
        vectors /= sizes[:, None]
        failed[np.ix_(free, free)] = (vectors / values) @ vectors.T
        return failed


def differentiate(
    function: Callable[[FloatArray], FloatArray], at: FloatArray, scales: FloatArray
) -> FloatArray:
    """Return the Hessian from a gradient, by differences in proportion to `scales`."""
    steps = 2e-6 * scales
    columns = [function(at + move) - function(at - move) for move in np.diag(steps)]
    jacobian = np.array(columns).T / (2 * steps)
    return (jacobian + jacobian.T) / 2
