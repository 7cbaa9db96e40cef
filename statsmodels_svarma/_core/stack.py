"""
Processes side by side, with their shocks.

A fit is a stack of one. A bootstrap and a posterior are longer ones, so a function of a
stack serves all three.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._base.limits import check_size
from .._base.typing import FloatArray
from ..polynomials.filters import impulse_responses
from .specification import Specification


def _no_shocks() -> FloatArray:
    raise ValueError("These processes came without data, so they have no shocks.")


@dataclass(frozen=True, eq=False)
class Stack:
    """
    The matrices of several processes, each of which is called a draw.

    Attributes
    ----------
    ar, ma : ndarray
        The A_i and the B_j, as [draw, lag, row, column].
    find_shocks : callable
        Returns `all_shocks`. Most statistics need none, and the data may be gone.
    nobs : int
        The number of dates in `shocks`.
    """

    ar: FloatArray
    ma: FloatArray
    find_shocks: Callable[[], FloatArray] = _no_shocks
    nobs: int = 0

    @classmethod
    def of(cls, spec: Specification, theta: FloatArray, *shocks: Any) -> Self:
        """Return the stack of some structural vectors, given as rows."""
        count, n = len(theta), spec.k_endog
        ar = theta[:, spec.blocks.ar].reshape(count, n, spec.p, n).swapaxes(1, 2)
        return cls(ar, theta[:, spec.blocks.ma].reshape(count, -1, n, n), *shocks)

    def __len__(self) -> int:
        return len(self.ma)

    def __getitem__(self, draws: Any) -> Self:
        """Return the draws of a slice, a list or a mask."""
        return type(self)(
            self.ar[draws], self.ma[draws], lambda: self.all_shocks[draws], self.nobs
        )

    def __iter__(self) -> Iterator[Self]:
        """Yield each draw as a stack of one."""
        return (self[draw : draw + 1] for draw in range(len(self)))

    @cached_property
    def all_shocks(self) -> FloatArray:
        """The [draw, date, shock] values, with any from before the `nobs` dates."""
        return self.find_shocks()

    @property
    def shocks(self) -> FloatArray:
        """The shocks of the last `nobs` dates, which start at row p of the data."""
        return self.all_shocks[:, -self.nobs :]

    def rotated(self, matrices: FloatArray) -> Self:
        """Return the same data's processes, with each draw's shocks rotated."""
        return replace(
            self,
            ma=self.ma @ matrices[:, None],
            find_shocks=lambda: self.all_shocks @ matrices,
        )

    def responses(self, periods: int) -> FloatArray:
        """Return the responses as [draw, horizon, variable, shock]."""
        count, p, n, _ = self.ar.shape
        check_size("periods", count, periods + 1, n, n)
        if count <= periods:  # Python loops over the shorter axis
            pairs = zip(self.ar, self.ma, strict=True)
            return np.array([impulse_responses(*pair, periods) for pair in pairs])
        values = np.zeros((count, periods + 1, *self.ma.shape[2:]))
        values[:, : self.ma.shape[1]] = self.ma[:, : periods + 1]
        for h in range(1, periods + 1):
            for lag in range(min(p, h)):
                values[:, h] += self.ar[:, lag] @ values[:, h - 1 - lag]
        return values
