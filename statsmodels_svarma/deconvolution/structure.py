"""The second-order parameters and their flat vectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from .._base.typing import FloatArray

MAX_RHO = 1 - 1e-7


def inverse_root(cov: FloatArray) -> FloatArray:
    """Return the inverse Cholesky factor, accurately whatever the units."""
    scale = np.sqrt(np.diag(cov))
    root = np.linalg.cholesky(cov / scale / scale[:, None])
    return solve_triangular(root, np.eye(len(cov)), lower=True) / scale


@dataclass(frozen=True, eq=False)
class Structure:
    """y = loadings @ x + noise, where each AR(1) source in x has variance 1.

    With unit variances no series is special, and a source that vanishes is an
    interior point. `noise_cov` is None in a model without noise.
    """

    rho: FloatArray
    loadings: FloatArray
    noise_cov: FloatArray | None

    @property
    def k_series(self) -> int:
        return self.loadings.shape[0]

    @property
    def k_sources(self) -> int:
        return self.loadings.shape[1]

    @property
    def error_var(self) -> FloatArray:
        """The variances of the errors of the unit-variance sources."""
        return (1 - self.rho) * (1 + self.rho)

    @property
    def noise_or_zero(self) -> FloatArray:
        if self.noise_cov is None:
            return np.zeros((self.k_series, self.k_series))
        return self.noise_cov

    def acov(self, lag: int) -> FloatArray:
        """Return the autocovariance matrix at a lag, which is symmetric."""
        cov = (self.loadings * self.rho ** abs(lag)) @ self.loadings.T
        return cov + self.noise_or_zero if lag == 0 else cov

    def whitener(self) -> FloatArray:
        """Return the lower triangular map that gives the series unit covariance."""
        return inverse_root(self.acov(0))

    def transformed(self, matrix: FloatArray) -> "Structure":
        """Return the structure of ``matrix @ y``."""
        noise = None if self.noise_cov is None else matrix @ self.noise_cov @ matrix.T
        return Structure(self.rho, matrix @ self.loadings, noise)

    def select(self, series: Sequence[int]) -> "Structure":
        """Return the structure of some of the series."""
        return self.transformed(np.eye(self.k_series)[list(series)])

    def normalized(self) -> "Structure":
        """Sort the sources by rho, and make the first series' loadings positive."""
        order = np.argsort(self.rho, kind="stable")
        loadings = self.loadings[:, order]
        signs = np.where(loadings[0] < 0, -1.0, 1.0)
        return Structure(self.rho[order], loadings * signs, self.noise_cov)

    def vector(self, factor: bool = False) -> FloatArray:
        """Return atanh(rho), the loadings and the noise's lower triangle.

        With `factor` that is the triangle of a Cholesky factor, so that every vector
        is admissible.
        """
        parts = [np.arctanh(self.rho), self.loadings.ravel()]
        if self.noise_cov is not None:
            noise = self.noise_cov
            if factor:
                values, vectors = np.linalg.eigh(noise)
                # At a zero on the factor's diagonal the gradient vanishes, and a search
                # would stay there.
                values = np.maximum(values, 1e-8)
                noise = np.linalg.cholesky((vectors * values) @ vectors.T)
            parts.append(noise[np.tril_indices(self.k_series)])
        return np.concatenate(parts)

    def triangle(self, vector: FloatArray) -> FloatArray:
        """Return the noise's entries of a vector as a lower triangular matrix."""
        lower = np.zeros((self.k_series, self.k_series))
        lower[np.tril_indices(self.k_series)] = vector[
            self.k_sources + self.loadings.size :
        ]
        return lower

    def at(self, vector: FloatArray, factor: bool = False) -> "Structure":
        """Undo `vector`, for a structure of this one's shape."""
        k = self.k_sources
        loadings = vector[k : k + self.loadings.size].reshape(self.loadings.shape)
        noise = None
        if self.noise_cov is not None:
            lower = self.triangle(vector)
            noise = lower @ lower.T if factor else lower + np.tril(lower, -1).T
        bound = np.arctanh(MAX_RHO)
        return Structure(np.tanh(np.clip(vector[:k], -bound, bound)), loadings, noise)

    @property
    def sigma2(self) -> FloatArray:
        """The error variances when the first row of the mixing matrix is all ones."""
        return self.loadings[0] ** 2 * self.error_var

    @property
    def mixing(self) -> FloatArray:
        mixing = np.ones_like(self.loadings)
        mixing[1:] = self.loadings[1:] / self.loadings[0]
        return mixing

    @classmethod
    def from_params(
        cls, params: FloatArray, k_series: int, k_sources: int, noise: bool
    ) -> "Structure":
        """Undo `params`, or say why the values describe no model."""
        rho, sigma2, mixing, triangle = np.split(
            params, k_sources * np.array([1, 2, k_series + 1])
        )
        if np.abs(rho).max() > MAX_RHO or (np.diff(rho) < 0).any():
            raise ValueError(
                f"rho must be increasing and lie inside (-1, 1), but it is {rho}."
            )
        if (sigma2 <= 0).any():
            raise ValueError(f"sigma2 must be positive, but it is {sigma2}.")
        mixing = np.vstack([np.ones(k_sources), mixing.reshape(-1, k_sources)])
        noise_cov = None
        if noise:
            noise_cov = np.zeros((k_series, k_series))
            noise_cov[np.tril_indices(k_series)] = triangle
            noise_cov += np.tril(noise_cov, -1).T
        structure = cls(rho, mixing * np.sqrt(sigma2 / (1 - rho**2)), noise_cov)
        cov = structure.acov(0)
        scale = np.sqrt(np.abs(np.diag(cov)))
        scale = np.where(scale > 0, scale, 1.0)
        scale = np.outer(scale, scale)
        if np.linalg.eigvalsh(structure.noise_or_zero / scale)[0] < -1e-12:
            raise ValueError(
                "The noise's variances and covariances must form a positive "
                "semi-definite matrix."
            )
        if np.linalg.eigvalsh(cov / scale)[0] < 1e-14:
            raise ValueError(
                "These parameters leave a combination of the series without variance. "
                "Give the mixing matrix full rank, or the noise some variance."
            )
        return structure

    def params(self) -> FloatArray:
        """Return the public vector, in the order of `param_names`."""
        parts = [self.rho, self.sigma2, self.mixing[1:].ravel()]
        if self.noise_cov is not None:
            parts.append(self.noise_cov[np.tril_indices(self.k_series)])
        return np.concatenate(parts)


def source_names(k_sources: int) -> list[str]:
    return [f"source{k + 1}" for k in range(k_sources)]


def param_names(series: Sequence[str], k_sources: int, noise: bool) -> list[str]:
    """Name the public parameters; as in VARMAX, the equation comes last."""
    sources = source_names(k_sources)
    names = [f"{kind}.{source}" for kind in ("rho", "sigma2") for source in sources]
    names += [f"mixing.{source}.{name}" for name in series[1:] for source in sources]
    if noise:
        for i, name in enumerate(series):
            names += [f"noise.cov.{other}.{name}" for other in series[:i]]
            names.append(f"noise.var.{name}")
    return names
