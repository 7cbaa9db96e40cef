"""Mixtures of normal distributions, and the model's errors described by them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import logsumexp, ndtr, ndtri

from .._base.limits import check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import check_rng, real_array
from ..distributions.base import probabilities
from .structure import Structure

_CHUNK = 2**20


def square_root(cov: FloatArray) -> FloatArray:
    """Return the symmetric roots of covariance matrices, which may be singular."""
    values, vectors = np.linalg.eigh(cov)
    # Rounding can turn an eigenvalue of zero negative.
    scaled = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    return scaled @ vectors.swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """
    A univariate mixture of normal distributions.

    Parameters
    ----------
    weights, means, stds : array_like
        The probability, mean and standard deviation of each component.
    """

    weights: FloatArray
    means: FloatArray
    stds: FloatArray

    def __post_init__(self) -> None:
        for name in ("weights", "means", "stds"):
            object.__setattr__(self, name, real_array(getattr(self, name), name))
        shapes = {self.weights.shape, self.means.shape, self.stds.shape}
        if len(shapes) > 1 or self.weights.ndim != 1:
            raise ValueError("weights, means and stds need one entry per component.")
        if (self.weights < 0).any() or abs(self.weights.sum() - 1) > 1e-8:
            raise ValueError("weights must be probabilities that sum to 1.")
        if (self.stds <= 0).any():
            raise ValueError(
                "stds must be positive: a component without spread has no density."
            )

    @property
    def mean(self) -> float:
        """The mean."""
        return float(self.weights @ self.means)

    @property
    def std(self) -> float:
        """The standard deviation."""
        gaps = self.means - self.mean
        return float(np.sqrt(self.weights @ (gaps**2 + self.stds**2)))

    def _standardized(self) -> tuple[FloatArray, FloatArray]:
        return (self.means - self.mean) / self.std, self.stds / self.std

    @property
    def skewness(self) -> float:
        """The standardised third moment."""
        m, s = self._standardized()
        return float(self.weights @ (m**3 + 3 * m * s**2))

    @property
    def excess_kurtosis(self) -> float:
        """The standardised fourth moment less 3."""
        m, s = self._standardized()
        return float(self.weights @ (m**4 + 6 * (m * s) ** 2 + 3 * s**4) - 3)

    def _over_components(
        self, x: ArrayLike, function: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        points = np.asarray(x, dtype=float)
        pieces = np.array_split(
            points.ravel(), 1 + points.size * self.means.size // _CHUNK
        )
        values = [
            function((piece[:, None] - self.means) / self.stds) for piece in pieces
        ]
        return np.concatenate(values).reshape(points.shape)[()]

    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Return the log density at `x`."""
        heights = self.weights / (self.stds * np.sqrt(2 * np.pi))
        return self._over_components(x, lambda z: logsumexp(-z * z / 2, 1, heights))

    def pdf(self, x: ArrayLike) -> FloatArray:
        """Return the density at `x`."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value at or below `x`."""
        return self._over_components(x, lambda z: ndtr(z) @ self.weights)

    def ppf(self, u: ArrayLike) -> FloatArray:
        """Return the quantiles at the probabilities `u`."""
        means, stds = self._standardized()

        def quantile(level: float) -> float:
            if not 0 < level < 1:
                return float(ndtri(level))
            # Work in the nearer tail, where probabilities keep their digits.
            sign, tail = (1, level) if level <= 0.5 else (-1, 1 - level)
            ends = sign * means + stds * ndtri(tail)
            return sign * brentq(
                lambda z: ndtr((z - sign * means) / stds) @ self.weights - tail,
                ends.min() - 1,
                ends.max() + 1,
            )

        levels = probabilities(u)
        return self.mean + self.std * np.vectorize(quantile, otypes=[float])(levels)

    def rvs(self, size: int | tuple[int, ...] = 1, rng: Seed = None) -> FloatArray:
        """Return independent draws; `rng` is a seed or a generator."""
        check_size("size", *(() if size is None else np.atleast_1d(size)))
        generator = check_rng(rng)
        which = generator.choice(self.weights.size, size, p=self.weights)
        return self.means[which] + self.stds[which] * generator.standard_normal(size)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Normal vectors: `weights` (M,), `means` (M, d) and `covs` (M, d, d)."""

    weights: FloatArray
    means: FloatArray
    covs: FloatArray

    @classmethod
    def normal(cls, cov: FloatArray) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, len(cov))), cov[None])

    @classmethod
    def standardizing(cls, mixture: NormalMixture) -> "Mixture":
        """Return a univariate mixture, moved to mean 0 and variance 1."""
        means, stds = mixture._standardized()
        return cls(mixture.weights, means[:, None], stds[:, None, None] ** 2)

    @classmethod
    def from_rows(cls, rows: FloatArray) -> "Mixture":
        d = math.isqrt(rows.shape[1] - 1)
        return cls(rows[:, 0], rows[:, 1 : 1 + d], rows[:, 1 + d :].reshape(-1, d, d))

    def rows(self) -> FloatArray:
        """Return a row per component: its weight, mean and flat covariance."""
        flat = self.covs.reshape(self.weights.size, -1)
        return np.ascontiguousarray(np.column_stack([self.weights, self.means, flat]))

    def moments(self) -> tuple[FloatArray, FloatArray]:
        mean = self.weights @ self.means
        gaps = self.means - mean
        within = np.tensordot(self.weights, self.covs, 1)
        return mean, within + (gaps.T * self.weights) @ gaps

    def transformed(self, matrix: FloatArray) -> "Mixture":
        return Mixture(
            self.weights, self.means @ matrix.T, matrix @ self.covs @ matrix.T
        )

    def plus(self, other: "Mixture") -> "Mixture":
        """Return the distribution of the sum of two independent vectors."""
        size = self.weights.size * other.weights.size
        return Mixture(
            np.outer(self.weights, other.weights).ravel(),
            (self.means[:, None] + other.means).reshape(size, -1),
            (self.covs[:, None] + other.covs).reshape(size, *self.covs.shape[1:]),
        )

    def along(self, direction: FloatArray, shift: float = 0.0) -> NormalMixture:
        """Return the distribution of ``shift + direction @ vector``."""
        stds = np.sqrt(direction @ self.covs @ direction)
        return NormalMixture(self.weights, shift + self.means @ direction, stds)

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        which = rng.choice(self.weights.size, size, p=self.weights)
        normal = rng.standard_normal((size, self.means.shape[1]))
        draws = np.empty_like(normal)
        for m, root in enumerate(square_root(self.covs)):
            draws[which == m] = self.means[m] + normal[which == m] @ root
        return draws


@dataclass(frozen=True, eq=False)
class Errors:
    """Each source's error, standardised, and the noise in the units of the series."""

    sources: tuple[Mixture, ...]
    noise: Mixture | None

    @classmethod
    def normal(cls, structure: Structure) -> "Errors":
        cov = structure.noise_cov
        sources = (Mixture.normal(np.eye(1)),) * structure.k_sources
        return cls(sources, None if cov is None else Mixture.normal(cov))

    def transformed(self, matrix: FloatArray) -> "Errors":
        """Return the errors of ``matrix @ y``."""
        noise = None if self.noise is None else self.noise.transformed(matrix)
        return Errors(self.sources, noise)

    @property
    def combinations(self) -> int:
        """The number of ways to pick one component of each mixture."""
        count = 1 if self.noise is None else self.noise.weights.size
        for source in self.sources:
            count *= source.weights.size
        return count

    def joint(self, structure: Structure) -> Mixture:
        """Return the distribution of the vector of the sources' errors."""
        columns = np.diag(np.sqrt(structure.error_var))[:, :, None]
        joint = self.sources[0].transformed(columns[0])
        for source, column in zip(self.sources[1:], columns[1:], strict=True):
            joint = joint.plus(source.transformed(column))
        return joint

    def to_dict(self) -> dict[str, Any]:
        return {
            "sources": [source.rows() for source in self.sources],
            "noise": None if self.noise is None else self.noise.rows(),
        }

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> "Errors":
        noise = None if state["noise"] is None else Mixture.from_rows(state["noise"])
        return cls(tuple(Mixture.from_rows(rows) for rows in state["sources"]), noise)


def simulate(
    structure: Structure, errors: Errors, nobs: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return a stationary path of the series and of the unit-variance sources."""
    # The normal start has the right variance, and the burn-in gives it its shape.
    burn = int(min(7 / (1 - np.abs(structure.rho).max()), 5000))
    sources = np.empty((nobs, structure.k_sources))
    for k, (rho, error) in enumerate(zip(structure.rho, errors.sources, strict=True)):
        draws = error.draw(burn + nobs, rng)[:, 0] * np.sqrt(structure.error_var[k])
        draws[0] = rng.standard_normal()
        sources[:, k] = lfilter([1], [1, -rho], draws)[burn:]
    series = sources @ structure.loadings.T
    if errors.noise is not None:
        series += errors.noise.draw(nobs, rng)
    return series, sources
