"""A mixture of two normal distributions."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._base.typing import FloatArray
from ._kernel import MixtureDensity
from .base import Distribution, probabilities
from .family import Bound, Family, ShapePrior


@dataclass(frozen=True)
class GaussianMixture(Distribution):
    """
    A standardised mixture of two normal distributions.

    The arguments describe one component, by convention the lighter. Mean 0 and
    variance 1 determine the other.

    Parameters
    ----------
    weight : float
        The component's probability.
    mean : float
        Its mean.
    std : float
        Its standard deviation.
    """

    weight: float
    mean: float
    std: float

    def _check(self) -> None:
        if not 0 < self.weight < 1:
            raise ValueError(
                f"weight must lie strictly between 0 and 1, not {self.weight}."
            )
        if not self.std > 0:
            raise ValueError(f"std must be positive, not {self.std}.")
        if not self._other_variance() > 0:
            raise ValueError(
                f"{self!r} cannot have variance 1: this component leaves none for the "
                "other. Lower its weight, the size of its mean or its std."
            )

    def _other_variance(self) -> float:
        rest = 1 - self.weight
        return (1 - self.weight * (self.std**2 + self.mean**2 / rest)) / rest

    @property
    def components(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The weights, means and standard deviations of both components."""
        rest = 1 - self.weight
        return (
            np.array([self.weight, rest]),
            np.array([self.mean, -self.weight * self.mean / rest]),
            np.array([self.std, np.sqrt(self._other_variance())]),
        )

    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Return the log density at `x`."""
        weights, means, stds = self.components
        z = (np.asarray(x, dtype=float)[..., None] - means) / stds
        terms = np.log(weights / stds / np.sqrt(2 * np.pi)) - z**2 / 2
        return np.logaddexp(terms[..., 0], terms[..., 1])

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value at or below `x`."""
        weights, means, stds = self.components
        z = (np.asarray(x, dtype=float)[..., None] - means) / stds
        return special.ndtr(z) @ weights

    def ppf(self, u: ArrayLike) -> FloatArray:
        """Return the quantiles at the probabilities `u`."""
        level = probabilities(u)
        _, means, stds = self.components
        # The mixture's quantile lies between those of its components.
        ends = means + stds * special.ndtri(level)[..., None]
        low, high = ends.min(axis=-1), ends.max(axis=-1)
        for _ in range(60):
            middle = (low + high) / 2
            below = self.cdf(middle) < level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    def _draw(
        self, size: int | tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        _, means, stds = self.components
        which = (rng.random(size) >= self.weight).astype(int)
        return means[which] + stds[which] * rng.standard_normal(size)

    @property
    def skewness(self) -> float:
        """The third moment."""
        weights, means, stds = self.components
        return float(weights @ (means**3 + 3 * means * stds**2))

    @property
    def excess_kurtosis(self) -> float:
        """The fourth moment less 3."""
        weights, means, stds = self.components
        return float(weights @ (means**4 + 6 * (means * stds) ** 2 + 3 * stds**4) - 3)

    def mirrored(self) -> Self:
        """Return the distribution of minus this variable."""
        return replace(self, mean=-self.mean)

    def _features(self) -> list[tuple[float, float]]:
        _, means, stds = self.components
        pairs = zip(means, stds, strict=True)
        return [(mean + side * std, std) for mean, std in pairs for side in (-6, 0, 6)]


def _coordinates(*shapes: float) -> tuple[float, ...]:
    """Return the weight's logit, the means' gap and half the stds' log ratio."""
    law = GaussianMixture(*shapes)
    rest, other = 1 - law.weight, math.sqrt(law._other_variance())
    gap = law.mean / rest / math.sqrt(law.std * other)
    return math.log(law.weight / rest), gap, math.log(law.std / other) / 2


FAMILY = Family(
    GaussianMixture,
    np.diag([1.0, -1.0, 1.0]),
    MixtureDensity(),
    bounds=[Bound(-12.0, 12.0, 0.4), Bound(-200.0, 200.0, 0.02), Bound(-3.0, 3.0, 0.5)],
    starts=[
        (logit, sign * gap, ratio)
        for sign in (-1, 1)
        for logit, gap, ratio in (
            *((-3, 1, 0.55), (-3, 3.5, 0.2), (-1.7, 0.4, 0.4), (-1.7, 2.5, 0.25)),
            *((-1.7, 2.5, -0.1), (-0.5, 0.3, 0.4), (-0.5, 1.5, 0.3), (-0.5, 2.3, 0)),
            *((-0.5, 0.5, -0.4), (-0.1, 3.5, 0)),
        )
    ],
    # The first component is the lighter one, and more often than not the wider.
    prior=[
        ShapePrior(-4.5, 0.0, -1.3, 1.1),
        ShapePrior(-8.0, 8.0, 0.0, 0.33, (0.0, 0.02)),
        ShapePrior(-1.2, 1.2, 0.25, 0.5, (0.0, 0.03)),
    ],
    coordinates=_coordinates,
    limits="a mixture's weight at most 0.5",
    is_candidate=True,
    is_swapped=lambda weight, *_: weight > 0.5 + 1e-9,  # list the lighter component
)
