"""Shocks known only by their moments, as the moment estimators leave them."""

import math
from dataclasses import dataclass, fields, replace
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from .base import Distribution
from .family import Family


@dataclass(frozen=True)
class ThirdCumulant(Distribution):
    """
    A shock of which only the skewness is known.

    It has no density: `logpdf`, `cdf`, `ppf` and `rvs` raise ValueError.

    Parameters
    ----------
    kappa3 : float
        The skewness.
    """

    kappa3: float

    def _refuse(self) -> NoReturn:
        known = " and ".join(field.name for field in fields(self))
        raise ValueError(
            f"A moment estimator gives only {known} of a shock, not its distribution. "
            "Use results.simulate(), which resamples the estimated shocks, or fit "
            'with method="ml".'
        )

    def logpdf(self, x: ArrayLike) -> NoReturn:
        """Raise ValueError: there is no density."""
        self._refuse()

    def cdf(self, x: ArrayLike) -> NoReturn:
        """Raise ValueError: there is no distribution function."""
        self._refuse()

    def ppf(self, u: ArrayLike) -> NoReturn:
        """Raise ValueError: there are no quantiles."""
        self._refuse()

    @property
    def skewness(self) -> float:
        """The third cumulant."""
        return self.kappa3

    @property
    def excess_kurtosis(self) -> float:
        """NaN: it is not known."""
        return math.nan

    def mirrored(self) -> Self:
        """Return the cumulants of minus this variable."""
        return replace(self, kappa3=-self.kappa3)


@dataclass(frozen=True)
class Cumulants(ThirdCumulant):
    """
    A shock of which only the skewness and kurtosis are known.

    It has no density: `logpdf`, `cdf`, `ppf` and `rvs` raise ValueError.

    Parameters
    ----------
    kappa3 : float
        The skewness.
    kappa4 : float
        The excess kurtosis.
    """

    kappa4: float

    @property
    def excess_kurtosis(self) -> float:
        """The fourth cumulant."""
        return self.kappa4


THIRD = Family(ThirdCumulant, -np.eye(1))
THIRD_AND_FOURTH = Family(Cumulants, np.diag([-1.0, 1.0]))
