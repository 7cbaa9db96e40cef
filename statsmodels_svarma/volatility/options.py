"""The kinds of volatility that a user can ask for."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.labels import check_flag


def _dates(dates: Any) -> tuple[Any, ...]:
    single = isinstance(dates, str) or not isinstance(dates, Iterable)
    return (dates,) if single else tuple(dates)


def _plain(values: ArrayLike | None) -> Any:
    """Return numbers as nested tuples, which compare and hash."""
    if values is None:
        return None
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(
            f"A volatility's values must be finite numbers, not {values!r}."
        )
    return tuple(map(_plain, array)) if array.ndim else float(array)


@dataclass(frozen=True)
class GARCH:
    """
    Each shock's variance follows its own past and that of all shocks.

    It is ``scale**2 * h``, where, with z the standardised shocks,

    ``h' = 1 - a - b - c + h * (b + a * rho(z_j) + c * mean(rho(z)))``

    Parameters
    ----------
    common : bool
        Whether there is the common term c.
    robust : bool
        Whether ``rho(z) = 1.3 z**2 / (1 + z**2 / 9)``, so that one huge shock does not
        raise the variance for years. Otherwise it is the plain ``z**2``.
    arch, garch, common_arch, scale : float or sequence of float
        The values of a, b, c and the scale in an `SVARMAProcess`; all but c may differ
        by shock. A model estimates them instead.
    """

    common: bool = True
    robust: bool = True
    _: KW_ONLY
    arch: Any = 0.1
    garch: Any = 0.8
    common_arch: Any = 0.05
    scale: Any = 1.0

    def __post_init__(self) -> None:
        for name in "common", "robust":
            vars(self)[name] = check_flag(getattr(self, name), name)
        for name in "arch", "garch", "common_arch", "scale":
            vars(self)[name] = _plain(getattr(self, name))


@dataclass(frozen=True)
class Breaks:
    """
    Each shock has a scale of its own from each date on.

    Parameters
    ----------
    dates : date, int or sequence of them
        The first row of each new period, as a date such as "1984Q1" or as a position
        from 0. An `SVARMAProcess` takes positions.
    scales : array_like, optional
        The scales in an `SVARMAProcess`: one for each period, the first included, or a
        row for each period with one for each shock. By default they alternate between
        1 and 0.5. A model estimates them instead.
    """

    dates: Any
    _: KW_ONLY
    scales: Any = None

    def __post_init__(self) -> None:
        vars(self).update(dates=_dates(self.dates), scales=_plain(self.scales))
        if not self.dates or any(date is None for date in self.dates):
            raise ValueError('Breaks needs at least one date, as in Breaks("1984Q1").')


@dataclass(frozen=True)
class Outliers:
    """
    On some dates all shocks are larger, by one factor.

    Parameters
    ----------
    dates : date, int or sequence of them, optional
        The rows, as for `Breaks`; each has a factor of its own. A date such as "2020"
        stands for all its rows. Without `dates`, every row is an outlier with a small
        probability, and all outliers have the same factor.
    factor, probability : float
        Their values in an `SVARMAProcess`, where `factor` may differ by date. A model
        estimates them instead.
    """

    dates: Any = None
    _: KW_ONLY
    factor: Any = 5.0
    probability: Any = 0.01

    def __post_init__(self) -> None:
        for name in "factor", "probability":
            vars(self)[name] = _plain(getattr(self, name))
        if self.dates is not None:
            vars(self)["dates"] = _dates(self.dates)
            if not self.dates:
                raise ValueError(
                    "The outliers' dates are empty. Give some, or use Outliers() for "
                    "unknown dates."
                )
