"""The likelihood of a sample as a function of the structural vector."""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from ..._base import differences
from ..._base.typing import FloatArray
from ..specification import Parameters, Sample, Specification
from ._score import PublicScore
from .base import Inadmissible
from .smoothed import SmoothedLikelihood
from .variants import LIKELIHOODS


class Evaluator:
    """One variant of the likelihood, for one sample and specification."""

    def __init__(self, sample: Sample, spec: Specification, variant: str) -> None:
        assert sample.missing is None, "evaluator_of takes missing values"
        self.spec, self._sample = spec, sample
        self.likelihood = LIKELIHOODS[variant](spec.families, spec.path)
        self._endog = sample.endog[spec.p :]
        self._regressors = sample.regressors(spec.p)
        # Index arrays take less time than splitting and joining at every call.
        places = np.arange(spec.k_params)
        self._coefficients = spec.split(places).coefficients.T
        self._ma_shape = spec.q + 1, spec.k_endog, spec.k_endog

    def _arguments(self, theta: FloatArray) -> tuple[FloatArray, ...]:
        blocks = self.spec.blocks
        w = self._endog - self._regressors.dot(theta[self._coefficients])
        if self._sample.arma_errors:
            w += self._sample.lagged_effect(self.spec.split(theta))
        return w, theta[blocks.ma].reshape(self._ma_shape), theta[blocks.shapes]

    def near(self, theta: FloatArray) -> "Evaluator":
        """Return an evaluator that is smooth around a point, for differences."""
        other, old = copy(self), self.likelihood
        other.likelihood = type(old)(old.families, old.path)
        other.likelihood.hold()
        if old.is_sampled(self.spec.q):
            other.loglike(theta)
        return other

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
        if self._sample.arma_errors:
            parts, slopes = self.spec.split(theta), self.spec.split(result)
            p = self.spec.p
            for lag in range(p):
                cross = d_w.T @ self._sample.exog[p - lag - 1 : -lag - 1]
                slopes.ar[lag] += cross @ parts.beta.T
                slopes.beta[:] += parts.ar[lag].T @ cross
        return result

    @cached_property
    def _compiled(self) -> PublicScore | None:
        if self._sample.arma_errors or not isinstance(
            self.likelihood, SmoothedLikelihood
        ):
            return None
        places = self.spec.split(np.argsort(self.spec.public_order))
        data = self._endog, self._regressors
        kernel = self.likelihood.kernel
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
            hessian = differentiate(self.near(theta).score, theta, scales)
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
    return differences.hessian(function, at, 2e-6 * scales)
