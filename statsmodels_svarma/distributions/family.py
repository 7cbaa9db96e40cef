"""What a family of shock distributions declares about itself."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from .._base.typing import FloatArray
from ._kernel import Density, NumpyDensity
from .base import Distribution

__all__ = ["Bound", "Family", "NumpyDensity", "ShapePrior"]


class Bound(NamedTuple):
    """The range of one of the optimiser's coordinates."""

    low: float
    high: float
    rate: float = 1.0  # a free number u gives centre + half the range * sin(rate u)
    # Outside this range a penalty applies, since the density degenerates at the bounds.
    free_low: float = -math.inf
    free_high: float = math.inf


class ShapePrior(NamedTuple):
    """
    The prior of one coordinate: its logit within a range is normal.

    `shared` is another median and spread, for shocks that are normal but for a scale
    that they share. All shocks then have one value of a `pooled` coordinate. The
    coordinates that `fade` vanish together, in the lower tail of the first of them.
    """

    low: float
    high: float
    median: float
    spread: float  # the logit's standard deviation
    shared: tuple[float, float] | None = None
    pooled: bool = False
    fade: bool = False

    @classmethod
    def within(cls, bound: Bound) -> "ShapePrior":
        """Return a nearly flat prior over the part of a range that is not penalised."""
        low, high = max(bound.low, bound.free_low), min(bound.high, bound.free_high)
        return cls(low, high, (low + high) / 2, 1.5)


def _never(*arguments: Any) -> bool:
    return False


@dataclass(frozen=True)
class Family:
    """
    A class of distributions, with all that estimation needs to know of it.

    Attributes
    ----------
    build : type
        The `Distribution`, whose fields are the shapes.
    flip : ndarray
        The signed permutation by which a change of the shock's sign moves them.
    kernel : Density or None
        The log density with its derivatives; None if there is no density.
    bounds : sequence of Bound
        The range of each coordinate.
    starts : sequence of tuple
        Typical coordinates, among which a start chooses by its shocks.
    coordinates : callable
        Maps shapes to coordinates, undoing the kernel's map. By default they agree.
    limits : str
        The bounds in words.
    is_candidate : bool
        Whether ``dist="auto"`` tries it.
    is_kinked : bool
        Whether the density may have a kink, which the kernel can round.
    is_sharp : callable
        Says whether the peak is nearly a kink at given shapes.
    is_swapped : callable
        Says whether given shapes should be replaced by those of the opposite
        coordinates, which describe the same distribution.
    tails : sequence of int
        The coordinates that are 1 / df or -1 / df, where moments below df exist.
    prior : sequence of ShapePrior
        The posterior's prior of each coordinate, which must treat a distribution and
        its mirror image alike. By default it is nearly flat within the bounds.
    """

    build: type[Distribution]
    flip: FloatArray
    kernel: Density | None = None
    bounds: Sequence[Bound] = ()
    starts: Sequence[tuple[float, ...]] = ((),)
    coordinates: Callable[..., Sequence[float]] = lambda *shapes: shapes
    limits: str = ""
    is_candidate: bool = False
    is_kinked: bool = False
    is_sharp: Callable[..., bool] = _never
    is_swapped: Callable[..., bool] = _never
    tails: Sequence[int] = ()
    prior: Sequence[ShapePrior] = ()

    @property
    def shape_priors(self) -> list[ShapePrior]:
        return list(self.prior or map(ShapePrior.within, self.bounds))

    @property
    def shape_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in fields(self.build))

    @property
    def k_shapes(self) -> int:
        return len(self.flip)

    @property
    def has_density(self) -> bool:
        return self.kernel is not None
