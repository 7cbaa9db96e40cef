"""The skewed generalised t distribution and its special cases."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._base.typing import FloatArray
from . import _kernel
from .base import Distribution, probabilities
from .family import Bound, Family, ShapePrior

# Where |log Z^p| exceeds this, the density of Z equals its limit up to rounding: a
# constant near zero, and a power in the tail.
_EXTREME = 200.0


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
        """Return the side of the mode and log Z; Z^p itself can over- or underflow."""
        mean, std = self._mean_and_std()
        raw = np.asarray(x, dtype=float) * std + mean
        side = np.where(raw < 0, -1.0, 1.0)
        with np.errstate(divide="ignore"):
            return side, np.log(np.abs(raw) / (1 + side * self._triple[0]))

    @property
    def _log_peak(self) -> float:
        """The log density of Z at zero."""
        _, p, q = self._triple
        return math.log(p) - math.lgamma(1 / p) + _log_gamma_ratio(q, 1 / p)

    @property
    def _log_tail(self) -> float:
        """The limit of log P(Z > z) + p q log z, for a finite q."""
        _, p, q = self._triple
        return (q - 1) * math.log(q) - special.betaln(q, 1 / p)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Return the log density at `x`."""
        _, p, q = self._triple
        log_power = p * self._fold(x)[1]
        with np.errstate(over="ignore", invalid="ignore"):  # NaN stays NaN
            if math.isinf(q):
                decay = np.exp(log_power)
            else:
                decay = (q + 1 / p) * np.logaddexp(0.0, log_power - math.log(q))
        return self._log_peak + math.log(self._mean_and_std()[1] / 2) - decay

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value at or below `x`."""
        skew, p, q = self._triple
        side, log_z = self._fold(x)
        log_power = p * log_z
        with np.errstate(over="ignore"):
            power = np.exp(log_power)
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
                far = np.exp(self._log_tail - q * log_power)
                tail = np.where(log_power > _EXTREME, far, tail)
            flat = -np.expm1(self._log_peak + log_z)
        tail = np.where(log_power < -_EXTREME, flat, tail)
        return (1 + side) / 2 - side * tail * (1 + side * skew) / 2

    def ppf(self, u: ArrayLike) -> FloatArray:
        """Return the quantiles at the probabilities `u`."""
        skew, p, q = self._triple
        level = probabilities(u)
        side = np.where(level < (1 - skew) / 2, -1.0, 1.0)
        tail = 2 * np.where(side < 0, level, 1 - level) / (1 + side * skew)
        tail = np.minimum(tail, 1.0)  # rounding at the mode
        # The quantiles at 0 and 1 are infinite.
        with np.errstate(divide="ignore", over="ignore"):
            if math.isinf(q):
                z = special.gammainccinv(1 / p, tail) ** (1 / p)
            else:
                near = special.betainccinv(1 / p, q, tail)
                z = (q * near / special.betaincinv(q, 1 / p, tail)) ** (1 / p)
                log_power = (self._log_tail - np.log(tail)) / q
                z = np.where(log_power > _EXTREME, np.exp(log_power / p), z)
            flat = (1 - tail) / math.exp(self._log_peak)
            z = np.where(p * np.log(flat) < -_EXTREME, flat, z)
        return self._unfold(side, z)

    def _unfold(self, side: FloatArray, z: FloatArray) -> FloatArray:
        mean, std = self._mean_and_std()
        return ((side + self._triple[0]) * z - mean) / std

    def _draw(
        self, size: int | tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        skew, p, q = self._triple
        if p > 25:  # gamma draws of so small a shape underflow
            return self.ppf(rng.random(size))
        power = rng.standard_gamma(1 / p, size)
        if not math.isinf(q):
            power = power * q / rng.standard_gamma(q, size)
        side = np.where(rng.random(size) < (1 - skew) / 2, -1.0, 1.0)
        return self._unfold(side, power ** (1 / p))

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

    def _features(self) -> list[tuple[float, float]]:
        skew, p, _ = self._triple
        return [(float(self.ppf((1 - skew) / 2)), 0.0)] if skew or p != 2 else []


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


# As |skew| nears 1 the density gets a jump, and as df nears 2 its variance becomes
# infinite. The tail's coordinate is 1 / df.
_SKEW, _TAIL = Bound(-0.95, 0.95, 1.0, -0.7, 0.7), Bound(1 / 405, 1 / 2.05, 2.0)
_PEAK = Bound(np.log(0.8), np.log(10), 2.0, np.log(1.25), np.log(4))
_SKEW_PRIOR, _TAIL_PRIOR = (
    ShapePrior(-0.9, 0.9, 0.0, 0.7, (0.0, 0.02)),
    ShapePrior(1 / 405, 0.375, 0.15, 1.4, (0.005, 0.3)),
)
_PEAK_PRIOR = ShapePrior(0.0, np.log(6), np.log(2), 0.8, (np.log(2), 0.03))
_SKEWS, _TAILS = (-0.5, -0.25, 0.0, 0.25, 0.5), (0.03, 0.12, 0.2, 0.3)

NORMAL = Family(Normal, np.eye(0), _kernel.NormalDensity(), is_candidate=True)
LAPLACE = Family(
    Laplace,
    np.eye(0),
    _kernel.LaplaceDensity(),
    is_candidate=True,
    is_kinked=True,
    is_sharp=lambda: True,
)
STUDENT_T = Family(
    StudentT,
    np.eye(1),
    _kernel.StudentDensity(False),
    bounds=[_TAIL],
    tails=[0],
    prior=[_TAIL_PRIOR],
    starts=list(product(_TAILS)),
    coordinates=lambda df: [1 / df],
    limits="df from 2.05 to 405",
    is_candidate=True,
)
SKEW_T = Family(
    SkewT,
    np.diag([-1.0, 1.0]),
    _kernel.StudentDensity(True),
    bounds=[_SKEW, _TAIL],
    tails=[1],
    prior=[_SKEW_PRIOR, _TAIL_PRIOR],
    starts=list(product(_SKEWS, _TAILS)),
    coordinates=lambda skew, df: [skew, 1 / df],
    limits="a skew within 0.95 of zero, df from 2.05 to 405",
    is_candidate=True,
)
FAMILY = Family(
    SGT,
    np.diag([-1.0, 1.0, 1.0]),
    _kernel.SGTDensity(),
    # It is more flexible than the skewed t, so its penalties begin sooner.
    bounds=[
        Bound(-0.95, 0.95, 1.0, -0.5, 0.5),
        _PEAK,
        Bound(1e-5, 1 / 2.05, 2.0, 0.01, 1 / 3),
    ],
    tails=[2],
    prior=[_SKEW_PRIOR, _PEAK_PRIOR, _TAIL_PRIOR],
    starts=[
        (skew, np.log(p), tail)
        for skew in _SKEWS
        for p, tail in ((1.3, 0.05), (2, 0.03), (2, 0.15), (2, 0.25), (4, 0.05))
    ],
    coordinates=lambda skew, p, q: [skew, np.log(p), 1 / (p * q)],
    limits="a skew within 0.95 of zero, SGT's p from 0.8 to 10, p q above 2.05",
    is_candidate=True,
    is_kinked=True,
    is_sharp=lambda skew, p, q: p < 1.8,
)
