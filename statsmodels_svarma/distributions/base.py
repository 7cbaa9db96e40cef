"""The interface shared by all shock distributions."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.limits import check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import check_rng


@dataclass(frozen=True)
class Distribution(ABC):
    """
    An immutable distribution with mean 0 and variance 1.

    The fields of a subclass are its shape parameters.
    """

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not isinstance(value, Real) or math.isnan(value):
                raise ValueError(
                    f"{field.name} of {type(self).__name__} must be a number, "
                    f"not {value!r}."
                )
            object.__setattr__(self, field.name, float(value))
        self._check()

    def _check(self) -> None:  # noqa: B027
        """Raise ValueError if the shapes define no standardised distribution."""

    @property
    def shape(self) -> tuple[float, ...]:
        """The shape parameters, in the constructor's order."""
        return tuple(getattr(self, field.name) for field in fields(self))

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> FloatArray:
        """Return the log density at `x`."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> FloatArray:
        """Return the probability of a value at or below `x`."""

    @abstractmethod
    def ppf(self, u: ArrayLike) -> FloatArray:
        """Return the quantiles at the probabilities `u`."""

    @property
    @abstractmethod
    def skewness(self) -> float:
        """The third moment; NaN where it does not exist."""

    @property
    @abstractmethod
    def excess_kurtosis(self) -> float:
        """The fourth moment less 3; infinite where it does not exist."""

    @abstractmethod
    def mirrored(self) -> Self:
        """Return the distribution of minus this variable."""

    def pdf(self, x: ArrayLike) -> FloatArray:
        """Return the density at `x`."""
        return np.exp(self.logpdf(x))

    def rvs(self, size: int | tuple[int, ...] = 1, rng: Seed = None) -> FloatArray:
        """
        Draw random values.

        Parameters
        ----------
        size : int or tuple of int
            The shape of the result.
        rng : int or numpy.random.Generator, optional
            The seed or source of randomness.

        Returns
        -------
        ndarray
            Independent draws.
        """
        check_size("size", *(() if size is None else np.atleast_1d(size)))
        return self._draw(size, check_rng(rng))

    def _draw(
        self, size: int | tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        return self.ppf(rng.random(size))

    def _features(self) -> list[tuple[float, float]]:
        """Return where the density changes abruptly, and over what width."""
        return []


def probabilities(u: ArrayLike) -> FloatArray:
    """Return the argument of a quantile function as an array."""
    array = np.asarray(u, dtype=float)
    if ((array < 0) | (array > 1)).any():
        raise ValueError("Probabilities must lie between 0 and 1.")
    return array
