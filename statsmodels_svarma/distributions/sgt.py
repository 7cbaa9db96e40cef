"""The skewed generalised t distribution and its special cases."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._typing import FloatArray
from .base import Distribution, probabilities


def _log_gamma_ratio(q: float, a: float) -> float:
    """Return log(Gamma(q + a) / (Gamma(q) q^a)), which vanishes as q grows."""
    if q > 1e12:
        return a * (a - 1) / (2 * q)
    return math.log(special.poch(q, a)) - a * math.log(q)


@dataclass(frozen=True)
class _TwoPiece(Distribution):
    """
    A magnitude Z, stretched by 1 + skew to the right and 1 - skew to the left.

    The density of Z is proportional to (1 + z^p / q)^-(q + 1/p).
    """

    @property
    @abstractmethod
    def _triple(self) -> tuple[float, float, float]:
        """Skew, p and q."""

    def _check(self) -> None:
        skew, p, q = self._triple
        if not -1 < skew < 1:
            raise ValueError(f"skew must lie strictly between -1 and 1, not {skew}.")
        if not (0 < p < math.inf and p * q > 2):
            raise ValueError(
                f"{self!r} has no finite variance: it needs df > 2, or for the SGT "
                "a finite p > 0 and p * q > 2."
            )

    def _raw_moment(self, order: int) -> float:
        skew, p, q = self._triple
        magnitude = math.exp(
            math.lgamma((order + 1) / p)
            - math.lgamma(1 / p)
            + _log_gamma_ratio(q, -order / p)
        )
        right, left = (1 + skew) ** (order + 1), (1 - skew) ** (order + 1)
        return magnitude * (right + (-1) ** order * left) / 2

    def _mean_and_std(self) -> tuple[float, float]:
        mean = self._raw_moment(1)
        return mean, math.sqrt(self._raw_moment(2) - mean**2)

    def _fold(self, x: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return the side of the mode and Z^p."""
        skew, p, _ = self._triple
        mean, std = self._mean_and_std()
        raw = np.asarray(x, dtype=float) * std + mean
        side = np.where(raw < 0, -1.0, 1.0)
        return side, (np.abs(raw) / (1 + side * skew)) ** p

    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Return the log density at `x`."""
        _, p, q = self._triple
        _, power = self._fold(x)
        decay = power if math.isinf(q) else (q + 1 / p) * np.log1p(power / q)
        constant = math.log(p * self._mean_and_std()[1] / 2) - math.lgamma(1 / p)
        return constant + _log_gamma_ratio(q, 1 / p) - decay

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value at or below `x`."""
        skew, p, q = self._triple
        side, power = self._fold(x)
        if math.isinf(q):
            tail = special.gammaincc(1 / p, power)
        else:
            # Each form is accurate where its own argument is small.
            near = np.minimum(power, q)
            tail = np.where(
                power < q,
                special.betaincc(1 / p, q, near / (q + near)),
                special.betainc(q, 1 / p, q / (q + power)),
            )
        return (1 + side) / 2 - side * tail * (1 + side * skew) / 2

    def ppf(self, u: ArrayLike) -> FloatArray:
        """Return the quantiles at the probabilities `u`."""
        skew, p, q = self._triple
        level = probabilities(u)
        side = np.where(level < (1 - skew) / 2, -1.0, 1.0)
        tail = 2 * np.where(side < 0, level, 1 - level) / (1 + side * skew)
        tail = np.minimum(tail, 1.0)  # rounding at the mode
        if math.isinf(q):
            power = special.gammainccinv(1 / p, tail)
        else:
            with np.errstate(divide="ignore"):  # the quantiles at 0 and 1 are infinite
                power = (
                    q
                    * special.betainccinv(1 / p, q, tail)
                    / special.betaincinv(q, 1 / p, tail)
                )
        return self._unfold(side, power)

    def _unfold(self, side: FloatArray, power: FloatArray) -> FloatArray:
        skew, p, _ = self._triple
        mean, std = self._mean_and_std()
        return ((side + skew) * power ** (1 / p) - mean) / std

    def _draw(
        self, size: int | tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        skew, p, q = self._triple
        power = rng.standard_gamma(1 / p, size)
        if not math.isinf(q):
            power = power * q / rng.standard_gamma(q, size)
        side = np.where(rng.random(size) < (1 - skew) / 2, -1.0, 1.0)
        return self._unfold(side, power)

    @property
    def skewness(self) -> float:
        """The third moment; NaN where it does not exist."""
        _, p, q = self._triple
        if p * q <= 3:
            return math.nan
        m1, m2, m3 = (self._raw_moment(order) for order in (1, 2, 3))
        return (m3 - 3 * m1 * m2 + 2 * m1**3) / (m2 - m1**2) ** 1.5

    @property
    def excess_kurtosis(self) -> float:
        """The fourth moment less 3; infinite where it does not exist."""
        _, p, q = self._triple
        if p * q <= 4:
            return math.inf
        m1, m2, m3, m4 = (self._raw_moment(order) for order in (1, 2, 3, 4))
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        return fourth / (m2 - m1**2) ** 2 - 3

    def mirrored(self) -> Self:
        """Return the distribution of minus this variable."""
        skew = self._triple[0]
        return replace(self, skew=-skew) if skew else self  # type: ignore[call-arg]


@dataclass(frozen=True)
class SGT(_TwoPiece):
    """
    The standardised skewed generalised t distribution.

    Parameters
    ----------
    skew : float
        Between -1 and 1. The mass to the right of the mode is (1 + skew) / 2.
    p : float
        The shape of the peak: 2 is round, 1 is a kink.
    q : float
        The tails: moments below order ``p * q`` exist, so ``p * q`` must exceed 2.
        It may be ``numpy.inf``.
    """

    skew: float
    p: float
    q: float

    @property
    def _triple(self) -> tuple[float, float, float]:
        return self.skew, self.p, self.q


@dataclass(frozen=True)
class SkewT(_TwoPiece):
    """
    The standardised skewed t distribution, ``SGT(skew, 2, df / 2)``.

    Parameters
    ----------
    skew : float
        Between -1 and 1. The mass to the right of the mode is (1 + skew) / 2.
    df : float
        Degrees of freedom, above 2.
    """

    skew: float
    df: float

    @property
    def _triple(self) -> tuple[float, float, float]:
        return self.skew, 2.0, self.df / 2


@dataclass(frozen=True)
class StudentT(_TwoPiece):
    """
    Student's t distribution, scaled to variance 1.

    Parameters
    ----------
    df : float
        Degrees of freedom, above 2.
    """

    df: float

    @property
    def _triple(self) -> tuple[float, float, float]:
        return 0.0, 2.0, self.df / 2


@dataclass(frozen=True)
class Laplace(_TwoPiece):
    """The Laplace distribution with variance 1."""

    @property
    def _triple(self) -> tuple[float, float, float]:
        return 0.0, 1.0, math.inf


@dataclass(frozen=True)
class Normal(_TwoPiece):
    """The standard normal distribution."""

    @property
    def _triple(self) -> tuple[float, float, float]:
        return 0.0, 2.0, math.inf

    @property
    def excess_kurtosis(self) -> float:
        """Zero."""
        return 0.0

    def _draw(
        self, size: int | tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        return rng.standard_normal(size)
