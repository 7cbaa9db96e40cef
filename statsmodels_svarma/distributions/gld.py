"""The generalised lambda distribution of Ramberg and Schmeiser, standardised."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from .._base.typing import FloatArray
from ._kernel import LambdaDensity
from .base import Distribution, probabilities
from .family import Bound, Family, ShapePrior

# Estimation uses the (tail, tilt) of `lambdas_from_coordinates`, in this box.
# It keeps the fourth moment finite and leaves out the large shapes, which only repeat
# the skewness and kurtosis of small ones.
BOX_LOWER = np.array([-0.24, -0.15])
BOX_UPPER = np.array([1.0, 1.15])

# Bisection searches asinh of the unknown, within plus and minus this.
_REACH = 20.0


def _quadrature() -> FloatArray:
    """Return log u, log(1 - u) and weights of a double-exponential rule on (0, 1)."""
    steps = np.linspace(-6.5, 6.5, 53)
    logit = 2 * np.sinh(steps)
    log_u, log_v = special.log_expit(logit), special.log_expit(-logit)
    weights = np.exp(log_u + log_v) * np.cosh(steps)
    return np.array([log_u, log_v, weights / weights.sum()])


QUADRATURE = _quadrature()


def lambdas_from_coordinates(points: FloatArray) -> FloatArray:
    """
    Return (lambda3, lambda4) for (tail, tilt), along the last axis.

    The family is not smooth at lambda3 = lambda4 = 0, where the limit depends on the
    direction. Here tilt = lambda4 / (lambda3 + lambda4) is that direction and tail is
    close to the larger shape, so the family is smooth across tail = 0.
    """
    tail, tilt = points[..., :1], points[..., 1:]
    direction = np.concatenate([1 - tilt, tilt], axis=-1)
    norm = (direction**8).sum(axis=-1, keepdims=True) ** 0.125
    # At a tail of exactly zero the shapes would no longer show the tilt.
    return np.where(tail == 0, 1e-14, tail) * direction / norm


def coordinates_from_lambdas(lambdas: FloatArray) -> FloatArray:
    """Return (tail, tilt) for one pair of shapes."""
    total = lambdas.sum()
    tilt = lambdas[1] / total if total else 0.5
    return np.array([total * (tilt**8 + (1 - tilt) ** 8) ** 0.125, tilt])


def _bisect(
    function: Callable[[FloatArray], FloatArray],
    targets: FloatArray,
    low: float,
    high: float,
) -> FloatArray:
    """Invert an increasing function; a target out of its range gives the nearer end."""
    low, high = np.clip(np.arcsinh([low, high]), -_REACH, _REACH)
    # For a short array the calls cost most, so each call tries several points.
    bits = 4 if targets.size <= 100 else 1
    cuts = np.arange(1, 2**bits)
    left, width = np.full(targets.shape, low), high - low
    for _ in range(60 // bits):
        width /= 2**bits
        values = function(np.sinh(left[..., None] + width * cuts))
        left = left + width * (values <= targets[..., None]).sum(axis=-1)
    return np.sinh(left)


@dataclass(frozen=True)
class GLD(Distribution):
    """
    The generalised lambda distribution, with mean 0 and variance 1.

    It is the distribution of ``U**lambda3 - (1 - U)**lambda4`` for a uniform U,
    standardised so that it tends to rise with U.

    Parameters
    ----------
    lambda3, lambda4 : float
        The shapes of the left and the right tail, each above -1/2. A negative shape
        gives a tail that falls like a power, a positive one a bounded tail. Both 0.1349
        is close to the normal, and both 0 is the logistic.

    Notes
    -----
    With shapes of opposite signs the formula usually turns back in one tail, so it is
    not a quantile function, and `is_monotone` is False. It still defines a random
    variable, which Gospodinov and Ng (2015) simulate. All methods describe that
    variable exactly: `cdf` and `logpdf` add up the branches, the density is infinite at
    the turning point, and `ppf` inverts `cdf` numerically.

    Examples
    --------
    >>> shock = GLD.from_moments(skewness=0.6, kurtosis=3)
    >>> round(shock.lambda3, 4), round(shock.lambda4, 4)
    (0.0468, 0.2584)
    """

    lambda3: float
    lambda4: float

    def _check(self) -> None:
        if not all(-0.5 < value < math.inf for value in self.shape):
            raise ValueError(
                "lambda3 and lambda4 of GLD must be finite and above -0.5 for the "
                f"variance to exist, not {self.lambda3} and {self.lambda4}."
            )

    @classmethod
    def from_moments(cls, skewness: float, kurtosis: float) -> Self:
        """
        Return the distribution with a given skewness and kurtosis.

        Parameters
        ----------
        skewness : float
            The third standardised moment.
        kurtosis : float
            The fourth standardised moment, **not** the excess: 3 for the normal.

        Returns
        -------
        GLD
            Where several match, the one on the branch nearest to shapes of zero.

        Raises
        ------
        ValueError
            If no member with shapes between -1/4 and 1 has these moments.
        """
        for name, value in ("skewness", skewness), ("kurtosis", kurtosis):
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name} must be a finite number, not {value!r}.")
        if kurtosis <= 1 + skewness**2:
            raise ValueError(
                f"No density has skewness {skewness} and kurtosis {kurtosis}: kurtosis "
                "must exceed 1 + skewness**2. Give it in full (3 for the normal), not "
                "as the excess."
            )

        def errors(point: FloatArray) -> list[float]:
            candidate = cls(*lambdas_from_coordinates(point))
            if min(candidate.shape) <= -0.25:
                return [math.inf, math.inf]
            ratio = (candidate.excess_kurtosis + 3) / kurtosis
            return [candidate.skewness - abs(skewness), math.log(ratio)]

        for guess in (0.1, 0.5), (0.1, 0.9), (0.5, 1.0), (0.9, 1.0), (0.6, 0.5):
            found = optimize.least_squares(
                errors,
                guess,
                bounds=([-0.28, BOX_LOWER[1]], BOX_UPPER + 1e-3),
                xtol=1e-14,
                ftol=1e-14,
                gtol=1e-14,
                max_nfev=100,
            )
            if np.abs(found.fun).max() < 1e-8:
                if skewness == 0 and abs(found.x[1] - 0.5) < 1e-6:
                    found.x[1] = 0.5
                result = cls(*lambdas_from_coordinates(found.x))
                return result.mirrored() if skewness < 0 else result
        raise ValueError(
            f"No GLD with shapes between -1/4 and 1 has skewness {skewness} and "
            f"kurtosis {kurtosis}. Raise the kurtosis or lower the skewness."
        )

    @cached_property
    def _weights(self) -> tuple[float, float]:
        """The multiples of the Box-Cox transforms of U and 1 - U in the formula."""
        size = max(map(abs, self.shape))
        if size == 0:
            return 1.0, 1.0
        covariance_with_u = sum(s / ((s + 1) * (s + 2)) for s in self.shape)
        size = math.copysign(size, covariance_with_u)
        return self.lambda3 / size, self.lambda4 / size

    def _raw(self, log_u: FloatArray, log_v: FloatArray) -> FloatArray:
        """The formula before standardising, at log U and log(1 - U)."""
        terms = []
        for weight, shape, log in zip(
            self._weights, self.shape, (log_u, log_v), strict=True
        ):
            with np.errstate(over="ignore"):
                box_cox = np.expm1(shape * log) / shape if shape else log
            terms.append(weight * box_cox if weight else 0.0)
        return np.subtract(terms[0], terms[1])

    @cached_property
    def _moments(self) -> tuple[float, float, float, float]:
        """The mean and the second to fourth central moments of `_raw`."""
        a, b = self.shape
        if max(abs(a), abs(b)) < 0.1:  # the closed form cancels to nothing near zero
            log_u, log_v, weights = QUADRATURE
            values = self._raw(log_u, log_v)
            mean = weights @ values
            second, third, fourth = (weights @ (values - mean) ** k for k in (2, 3, 4))
            return mean, second, third, fourth
        unit = self._weights[0] / a if abs(a) > abs(b) else self._weights[1] / b

        def raw_moment(k: int) -> float:
            if k * min(a, b) <= -1:
                return math.nan
            j = np.arange(k + 1)
            terms = special.binom(k, j) * special.beta(1 + (k - j) * a, 1 + j * b)
            return float(unit**k * terms @ (-1.0) ** j)

        m1, m2, m3, m4 = map(raw_moment, (1, 2, 3, 4))
        third = m3 - 3 * m1 * m2 + 2 * m1**3
        return m1, m2 - m1**2, third, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4

    def _value(self, logit: ArrayLike) -> FloatArray:
        """The standardised formula at the logit of U."""
        logit = np.asarray(logit)
        raw = self._raw(special.log_expit(logit), special.log_expit(-logit))
        with np.errstate(over="ignore"):
            return (raw - self._moments[0]) / math.sqrt(self._moments[1])

    def _log_slopes(self, logit: ArrayLike) -> FloatArray:
        """The logs of the sizes of the two terms of the derivative of `_raw` in U."""
        logit = np.asarray(logit)
        return np.array(
            [
                (math.log(abs(weight)) if weight else -math.inf)
                + (shape - 1) * special.log_expit(side * logit)
                for weight, shape, side in zip(
                    self._weights, self.shape, (1, -1), strict=True
                )
            ]
        )

    @cached_property
    def _breaks(self) -> tuple[float, ...]:
        """The logits between which the formula is monotone."""
        a, b = self.shape
        if a * b >= 0:
            return -math.inf, math.inf

        def balance(logit: float) -> float:
            return float(np.subtract(*self._log_slopes(logit)))

        # The balance has one extremum at most, so two zeros at most.
        peak = [math.log((1 - a) / (b - 1))] if max(a, b) > 1 else []
        grid = [-math.sinh(_REACH), *peak, math.sinh(_REACH)]
        turns = [
            optimize.brentq(balance, low, high, xtol=1e-14, maxiter=500)
            for low, high in pairwise(grid)
            if balance(low) * balance(high) < 0
        ]
        return -math.inf, *turns, math.inf

    @property
    def is_monotone(self) -> bool:
        """Whether the defining formula is the quantile function."""
        return len(self._breaks) == 2

    def _invert(self, x: FloatArray, low: float, high: float) -> FloatArray:
        """The logit at which one monotone branch takes the value x."""
        if self._value(high) > self._value(low):
            return _bisect(self._value, x, low, high)
        return _bisect(lambda logit: -self._value(logit), np.asarray(-x), low, high)

    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Return the log density at `x`."""
        x = np.asarray(x, dtype=float)
        total = np.full(x.shape, -np.inf)
        for low, high in pairwise(self._breaks):
            slopes = self._log_slopes(self._invert(x, low, high))
            larger, smaller = slopes.max(axis=0), slopes.min(axis=0)
            sign = -1.0 if self.lambda3 * self.lambda4 < 0 else 1.0
            with np.errstate(divide="ignore"):  # the slope is zero at a turning point
                log_slope = larger + np.log1p(sign * np.exp(smaller - larger))
            bottom, top = sorted(self._value([low, high]))
            reached = (bottom <= x) & (x <= top) & np.isfinite(x)
            total = np.logaddexp(total, np.where(reached, -log_slope, -np.inf))
        return np.where(np.isnan(x), np.nan, total + math.log(self._moments[1]) / 2)[()]

    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value at or below `x`."""
        x = np.asarray(x, dtype=float)
        total = np.zeros(x.shape)
        for low, high in pairwise(self._breaks):
            ends = self._value([low, high])
            bottom = low if ends[0] < ends[1] else high
            mass = special.expit(self._invert(x, low, high)) - special.expit(bottom)
            total += np.where(x <= ends.min(), 0.0, np.abs(mass))
        total = np.where(x >= self._value(self._breaks).max(), 1.0, total)
        return np.where(np.isnan(x), np.nan, total)[()]

    def ppf(self, u: ArrayLike) -> FloatArray:
        """Return the quantiles at the probabilities `u`."""
        u = probabilities(u)
        if self.is_monotone:
            return self._value(special.logit(u))
        ends = self._value(self._breaks)
        inner = _bisect(self.cdf, u, ends.min(), ends.max())
        cases = [u == 0, u == 1, np.isnan(u)]
        return np.select(cases, [ends.min(), ends.max(), np.nan], inner)[()]

    def _draw(
        self, size: int | tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        return self._value(rng.logistic(size=size))

    @property
    def skewness(self) -> float:
        """The third moment; NaN unless both shapes exceed -1/3."""
        return float(self._moments[2] / self._moments[1] ** 1.5)

    @property
    def excess_kurtosis(self) -> float:
        """The fourth moment less 3; infinite unless both shapes exceed -1/4."""
        if min(self.shape) <= -0.25:
            return math.inf
        return float(self._moments[3] / self._moments[1] ** 2 - 3)

    def mirrored(self) -> Self:
        """Return the distribution of minus this variable."""
        return type(self)(self.lambda4, self.lambda3)


FAMILY = Family(
    GLD,
    np.array([[0.0, 1.0], [1.0, 0.0]]),
    LambdaDensity(),
    bounds=[Bound(-0.45, -0.002, 3.0, free_low=-1 / 3)] * 2,
    tails=[0, 1],
    prior=[ShapePrior(-1 / 3, -0.002, -0.08, 1.3)] * 2,
    starts=list(product((-0.02, -0.1, -0.25), repeat=2)),
    limits="GLD's lambdas from -0.45 to -0.002",
)
