"""Shocks that are made of the estimated ones."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._base.notes import Note
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.likelihood.smoothed import smooth
from ..._core.stack import Stack
from ...naming.checks import Response
from ...polynomials.filters import moving_average
from ...polynomials.mirror import fundamental_form
from .failures import each_draw

# Not the seed of any other draws, to which these must be unrelated.
_SEED = 1_000_003


@dataclass(frozen=True, eq=False, kw_only=True)
class Derived(Stack):
    """
    A stack whose shocks are not the estimated ones, and may be fewer.

    Attributes
    ----------
    estimated : ndarray
        The B_j of the estimated shocks.
    whole : ndarray
        Those of the full set that these were taken from, which gives the variances.
    stretch : ndarray
        For each draw, the factor by which noise may have shortened its responses.
    """

    estimated: FloatArray
    whole: FloatArray
    stretch: FloatArray

    @classmethod
    def start(cls, stack: Stack) -> Self:
        """Return the estimated shocks themselves."""
        return cls(
            stack.ar,
            stack.ma,
            lambda: stack.all_shocks,
            stack.nobs,
            estimated=stack.ma,
            whole=stack.ma,
            stretch=np.ones(len(stack)),
        )

    def __getitem__(self, draws: Any) -> Self:
        names = "ar", "ma", "estimated", "whole", "stretch"
        kept = {name: getattr(self, name)[draws] for name in names}
        return replace(self, find_shocks=lambda: self.all_shocks[draws], **kept)

    def mirrored(
        self,
        failures: Counter[str],
        where: Callable[[FloatArray], bool] = lambda ma: True,
    ) -> Self:
        """Return the fundamental forms, whose shocks rebuild the same data."""
        old, ma = each_draw(
            lambda _, ma: fundamental_form(ma) if where(ma) else ma, self, failures
        )

        def shocks() -> FloatArray:
            found = old.all_shocks.copy()
            for i in with_progress(np.flatnonzero((ma != old.ma).any(axis=(1, 2, 3)))):
                found[i] = smooth(moving_average(old.ma[i], found[i]), ma[i]).shocks
            return found

        return replace(old, ma=ma, whole=ma, find_shocks=shocks)

    def combined(self, weights: FloatArray) -> Self:
        """Return the shocks sum_k c_k' e_(t+k), for [draw, k, old, new] weights."""
        count, lags, n, _ = self.ma.shape
        ma = np.zeros((count, lags + weights.shape[1] - 1, n, weights.shape[3]))
        for k in range(weights.shape[1]):
            ma[:, k : k + lags] += self.ma @ weights[:, k, None]

        def shocks() -> FloatArray:
            found = self.all_shocks @ weights[:, 0]
            for k in range(1, weights.shape[1]):  # those after the sample count as 0
                found[:, :-k] += self.all_shocks[:, k:] @ weights[:, k]
            return found

        return replace(self, ma=ma, find_shocks=shocks)

    def beside_whole(self) -> Stack:
        """Return the matrices of these shocks and then of the full set."""
        longer = self.ma.shape[1] - self.whole.shape[1]
        whole = np.pad(self.whole, ((0, 0), (0, longer), (0, 0), (0, 0)))
        return Stack(self.ar, np.concatenate([self.ma, whole], axis=3))


class Rule:
    """What `rotation=` became, once it was placed in a model's variables and dates."""

    count = 1  # of the shocks that it defines
    zeros: tuple[Response, ...] = ()
    notes: tuple[Note, ...] = ()
    # A smooth function of the matrices alone has delta-method bands.
    is_smooth: ClassVar[bool] = True
    # Whether the data could show that its shock is none of the independent ones.
    is_testable: ClassVar[bool] = True

    @property
    def description(self) -> str:
        raise NotImplementedError

    def weights(self, stack: Stack) -> FloatArray:
        """Return the new shocks' directions as [draw, old, new]; NaN for none."""
        raise NotImplementedError

    def apply(self, stack: Derived, failures: Counter[str]) -> Derived:
        """Return the draws that have such shocks, with those shocks."""
        weights = self.weights(stack)
        found = ~np.isnan(weights).any(axis=(1, 2))
        if not found.any():
            raise ValueError(self.failure)
        failures.update([self.failure] * int((~found).sum()))
        return stack[found].combined(weights[found, None])

    def pin(self, values: FloatArray, summed: FloatArray | None = None) -> None:
        """Rid the zeros among [draw, horizon, variable, shock] values of rounding."""
        for zero in self.zeros:
            alike = zero.cumulative == (summed is not None and summed[zero.variable])
            cells = [
                h for h in zero.horizons if h < values.shape[1] and (alike or not h)
            ]
            values[:, cells, zero.variable] = 0.0

    @property
    def failure(self) -> str:
        return f"No shock meets the rule ({self.description}). Drop a condition."


def own_rng() -> np.random.Generator:
    """Return a rule's random numbers, which are the same at every call."""
    return np.random.default_rng(_SEED)
