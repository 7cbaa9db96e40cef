"""The one seam through which a likelihood asks for the density of its shocks."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.typing import FloatArray, IntArray
from ..distributions._kernel import Density
from ..distributions.families import FAMILIES
from ..distributions.family import Bound, ShapePrior
from ._path import NumpyPath, PathKernel


def kernels_of(families: Sequence[str]) -> list[Density]:
    """Return each family's kernel."""
    kernels = [FAMILIES[name].kernel for name in families]
    return [kernel for kernel in kernels if kernel is not None]


class Scales(NamedTuple):
    """What a path of shocks says about their scales, row by row."""

    regular: FloatArray  # (rows, n), outliers aside
    factors: FloatArray  # (rows,): what outliers multiply them by
    outlier_probability: FloatArray  # (rows,)
    state: FloatArray  # (rows + 1, n): any recursion's, before each row and after all

    @property
    def total(self) -> FloatArray:
        return self.regular * self.factors[:, None]


@dataclass(frozen=True)
class PathDensity:
    """
    The joint density of a whole path of shocks, given a family for each.

    A subclass is a frozen dataclass of plain values, and saved files hold its name. Its
    parameters follow the families' shapes. It overrides `terms`, or `kernel` if it is
    compiled, and whatever else differs from independent shocks.
    """

    kinds: ClassVar[dict[str, type["PathDensity"]]] = {}
    limits: ClassVar[str] = ""  # its `bounds`, in words

    def __init_subclass__(cls) -> None:
        PathDensity.kinds[cls.__name__] = cls

    @property
    def title(self) -> str:
        """Its name in a summary."""
        return type(self).__name__

    @property
    def separates(self) -> bool:
        """Whether it tells normal shocks apart, so that they need no Cholesky zeros."""
        return False

    @property
    def has_levels(self) -> bool:
        """Whether each shock has a level that trades off with its column of the B_j."""
        return False

    @property
    def is_dated(self) -> bool:
        """Whether some parameters belong to given rows."""
        return False

    def shifted(self, rows: int) -> Self:
        """Return it with any given rows counted this many later."""
        return self

    def check(self, params: FloatArray, n: int) -> None:
        """Raise ValueError if the parameters define no density."""

    def check_fixed(self, params: FloatArray, n: int) -> None:
        """Raise ValueError if a fit cannot hold these values; free ones are NaN."""

    def names(self, shocks: Sequence[str]) -> list[str]:
        """Return the names of the parameters."""
        return []

    def bounds(self, n: int) -> list[Bound]:
        """Return the range of each of the optimiser's coordinates, for n shocks."""
        return []

    def shape_priors(self, n: int, rows: int) -> tuple[list[ShapePrior], FloatArray]:
        """Return the priors of some numbers, and their matrix to the coordinates."""
        bounds = self.bounds(n)
        return [ShapePrior.within(each) for each in bounds], np.eye(len(bounds))

    @property
    def sharing(self) -> ShapePrior | None:
        """The prior of how far all priors move towards their `shared` ones, if any."""
        return None

    def outlier_inflation(self, params: FloatArray) -> FloatArray:
        """Return what the scales exceed the kernel's by, for rows of parameters."""
        return np.ones(params.shape[:-1])

    def rescaled(self, params: FloatArray, sizes: FloatArray) -> FloatArray:
        """Return rows of parameters for shocks divided by rows of `sizes`."""
        return params

    def coordinates(self, params: FloatArray, n: int) -> FloatArray:
        """Map parameters to coordinates, undoing the kernel's `to_shapes`."""
        return params

    def rough_factors(self, shocks: FloatArray) -> FloatArray:
        """Return a first guess of what outliers multiply each row of shocks by."""
        return np.ones(len(shocks))

    def start(
        self, shocks: FloatArray, factors: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Return coordinates to start from, for shocks divided by `rough_factors`."""
        return np.array([sum(each[:2]) / 2 for each in self.bounds(shocks.shape[1])])

    def reordered(self, order: IntArray) -> IntArray:
        """Return each parameter's source when shock j becomes old shock `order[j]`."""
        shocks = [f"<{j}>" for j in range(len(order))]
        old, new = self.names(shocks), self.names([shocks[j] for j in order])
        return np.array([old.index(name) for name in new], dtype=int)

    def terms(
        self, independent: PathKernel, x: FloatArray, shapes: FloatArray, lead: int
    ) -> tuple[FloatArray, ...]:
        """
        Return the log density of (rows, n) shocks, of which `lead` precede the sample.

        That is: (rows, n) terms, each row summing to its date's log density given the
        earlier ones, and the derivatives of their total in `x` and in `shapes`.
        `independent` evaluates the families, whose shapes come first.
        """
        return independent.evaluate(x, shapes, each=True)[1:]

    def kernel(self, families: Sequence[str], widths: ArrayLike = 0.0) -> PathKernel:
        """Return what the likelihood calls; `widths` rounds the densities' kinks."""
        densities = kernels_of(families)
        terms = partial(self.terms, PathKernel(densities, widths))
        return NumpyPath(densities, widths, len(self.bounds(len(families))), terms)

    def scales(
        self, families: Sequence[str], x: FloatArray, shapes: FloatArray, lead: int
    ) -> Scales:
        """Return the scales of a path, which results report as its volatility."""
        rows, n = x.shape
        return Scales(
            np.ones(x.shape), np.ones(rows), np.zeros(rows), np.ones((rows + 1, n))
        )

    def to_dict(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, **asdict(self)}

    @staticmethod
    def from_dict(state: dict[str, Any]) -> "PathDensity":
        values = dict(state)
        return PathDensity.kinds[values.pop("kind")](**values)


@dataclass(frozen=True)
class Independent(PathDensity):
    """Shocks with a constant scale, independent over time."""

    @property
    def title(self) -> str:
        return "constant"

    def kernel(self, families: Sequence[str], widths: ArrayLike = 0.0) -> PathKernel:
        return PathKernel(kernels_of(families), widths)


INDEPENDENT = Independent()
