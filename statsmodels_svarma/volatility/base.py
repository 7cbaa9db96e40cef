"""
The one representation of a volatility: which scales it has, and its parameters' layout.

Constant volatility, GARCH, breaks, outliers and their products are all a `Volatility`.
Its parameters follow the shapes of the shocks' densities.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._base.typing import FloatArray, IntArray
from ..distributions._kernel import Density
from ..distributions.families import FAMILIES
from ..distributions.family import Bound, ShapePrior
from ._path import PathKernel
from ._scaled import ScaledPath

# Scales have their logarithms as coordinates. A factor that one date alone determines
# gets a high rate, so that the optimiser moves it as readily as the rest.
_LEVEL = Bound(-6.0, 6.0, 0.25)
_SHARE, _PERSISTENCE = Bound(0.0, 1.0, 2.0), Bound(0.0, 0.995, 2.5)
_COMMON = Bound(0.0, 0.5, 2.0)
# A factor below 1 could fit its date exactly, and make the likelihood unbounded.
_DATED = Bound(0.0, np.log(1e4), 1.5)
_LEAST_OUTLIER = 2.5
_CHANCE = Bound(0.0, 0.1, 4.0)
# In the default model of one series, more outliers would stand for its fat tails.
_RARE = 0.01
_FACTOR = Bound(np.log(_LEAST_OUTLIER), np.log(1e3), 1.5)
# The posterior's priors of the same coordinates, in the order of `Values`.
_PRIORS = (
    ShapePrior(-5.0, 5.0, 0.0, 0.2),
    ShapePrior(0.0, 1.0, 0.05, 1.3, (0.003, 0.5)),
    ShapePrior(0.0, 0.995, 0.88, 1.2, (0.93, 0.8), pooled=True),
    ShapePrior(0.0, 0.5, 0.02, 1.3, (0.18, 0.4), fade=True),
    ShapePrior(0.0, np.log(1e4), np.log(4), 0.8),
)
_UNDATED = (
    ShapePrior(0.0, 0.1, 0.004, 1.3),
    ShapePrior(np.log(_LEAST_OUTLIER), np.log(100), np.log(5), 0.8),
)
# With a common GARCH term, small and frequent outliers stand for the part of a shared
# scale that the recursion misses. It would otherwise look like fat tails.
_UNDATED_IF_COMMON = (
    ShapePrior(0.0, 0.5, 0.004, 1.2, (0.12, 0.7), fade=True),
    ShapePrior(np.log(1.2), np.log(100), np.log(5), 0.5, (np.log(1.7), 0.4)),
)
# The probability of the `shared` priors: those of normal shocks with one common scale.
_SHARING = 0.3


class Scales(NamedTuple):
    """What a path of shocks says about their scales, row by row."""

    regular: FloatArray  # (rows, n), outliers aside
    factors: FloatArray  # (rows,): what outliers multiply them by
    outlier_probability: FloatArray  # (rows,)
    variances: FloatArray  # (rows + 1, n): GARCH's h in each row, and in the next one

    @property
    def total(self) -> FloatArray:
        return self.regular * self.factors[:, None]


class Values(NamedTuple):
    """Views of the parameters; those that a model lacks are empty."""

    levels: FloatArray  # (segments, n)
    arch: FloatArray
    garch: FloatArray
    common: FloatArray
    factors: FloatArray  # of the dated outliers
    outlier: FloatArray  # the probability and the factor of the undated ones


@dataclass(frozen=True)
class Volatility:
    """
    A scale is a level, times the root of a GARCH variance, times an outlier's factor.

    `breaks` and `dated` are increasing rows, from the first of the likelihood. Their
    `labels`, the breaks' first, name the parameters.
    """

    limits = (
        "scales from 0.003 to 400, common_arch to 0.5, arch + garch to 0.995 of 1 - "
        "common_arch, a dated outlier from 1 to 10,000, outlier_probability from 0 to "
        "0.1 (0.01 for one series with GARCH), outlier_factor from 2.5 to 1,000"
    )

    garch: bool = False
    common: bool = False
    robust: bool = True
    outliers: bool = False
    breaks: tuple[int, ...] = ()
    dated: tuple[int, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """Its name in a summary."""
        terms = {
            "GARCH": self.garch,
            "breaks": self.breaks,
            "dated outliers": self.dated,
            "outliers": self.outliers,
        }
        return ", ".join(name for name in terms if terms[name]) or "constant"

    @property
    def is_constant(self) -> bool:
        return not (self.garch or self.outliers or self.breaks or self.dated)

    @property
    def has_levels(self) -> bool:
        """Whether each shock has a level, which trades off with its column of B."""
        return self.garch or bool(self.breaks)

    @property
    def separates(self) -> bool:
        """Whether it tells normal shocks apart, as a common outlier factor cannot."""
        return self.has_levels

    @property
    def is_dated(self) -> bool:
        """Whether some parameters belong to given rows."""
        return bool(self.breaks or self.dated)

    def without_labels(self) -> Self:
        """Return it without the names of its dates, to compare their rows."""
        return replace(self, labels=())

    def without_rows(self) -> Self:
        """Return it without the rows of its dates, to compare their names."""
        return replace(self, breaks=(0,) * len(self.breaks), dated=())

    def shifted(self, rows: int) -> Self:
        """Return it with its rows counted this many later."""
        return replace(
            self,
            breaks=tuple(row + rows for row in self.breaks),
            dated=tuple(row + rows for row in self.dated),
        )

    def _sizes(self, n: int) -> list[int]:
        """Return the length of each field of `Values`."""
        levels = n * (len(self.breaks) + 1) if self.has_levels else 0
        garch, outlier = n if self.garch else 0, 2 if self.outliers else 0
        return [levels, garch, garch, int(self.common), len(self.dated), outlier]

    def split(self, params: FloatArray, n: int) -> Values:
        """Return views of the parameters, or of their coordinates."""
        edges = accumulate(self._sizes(n), initial=0)
        levels, *rest = (params[start:stop] for start, stop in pairwise(edges))
        return Values(levels.reshape(-1, n), *rest)

    def names(self, shocks: Sequence[str]) -> list[str]:
        """Return the names of the parameters."""
        count, terms = len(self.breaks), []
        if self.has_levels:
            terms += ["scale", *(f"scale({label})" for label in self.labels[:count])]
        if self.garch:
            terms += ["arch", "garch"]
        names = [f"{term}.{shock}" for term in terms for shock in shocks]
        if self.common:
            names.append("common_arch")
        names += [f"outlier({label})" for label in self.labels[count:]]
        if self.outliers:
            names += ["outlier_probability", "outlier_factor"]
        return names

    def reordered(self, order: IntArray) -> IntArray:
        """Return each parameter's source when shock j becomes old shock `order[j]`."""
        shocks = [f"<{j}>" for j in range(len(order))]
        old, new = self.names(shocks), self.names([shocks[j] for j in order])
        return np.array([old.index(name) for name in new], dtype=int)

    def bounds(self, n: int) -> list[Bound]:
        """Return the range of each of the optimiser's coordinates, for n shocks."""
        kinds = _LEVEL, _SHARE, _PERSISTENCE, _COMMON, _DATED
        pairs = zip(kinds, self._sizes(n), strict=False)
        own = [bound for bound, size in pairs for _ in range(size)]
        chance = _CHANCE._replace(high=_RARE) if n == 1 and self.garch else _CHANCE
        return [*own, chance, _FACTOR] if self.outliers else own

    def shape_priors(self, n: int, rows: int) -> tuple[list[ShapePrior], FloatArray]:
        """Return the priors of free numbers, and their matrix to the coordinates."""
        sizes = self._sizes(n)
        pairs = zip(_PRIORS, sizes, strict=False)
        own = [each for each, size in pairs for _ in range(size)]
        if self.outliers:
            own += _UNDATED_IF_COMMON if self.common else _UNDATED
        matrix, count = np.eye(len(own)), len(self.breaks) + 1
        if self.has_levels:
            # A shock's log levels average 0 over the sample; its B_j hold its size.
            shares = np.bincount(self._segments(np.arange(rows)), None, count) / rows
            matrix[: sizes[0], : sizes[0]] = np.kron(np.eye(count) - shares, np.eye(n))
        used = np.flatnonzero(matrix.any(axis=0))
        return [own[i] for i in used], matrix[:, used]

    @property
    def sharing(self) -> float:
        """The prior probability that all priors are their `shared` ones."""
        return _SHARING if self.common else 0.0

    def outlier_inflation(self, params: FloatArray) -> FloatArray:
        """
        Return what small outliers multiply the regular scale by, for rows of values.

        A posterior's factor may be too small to call its dates outliers. They then
        count as part of the regular scale.
        """
        if not (self.common and self.outliers):
            return np.ones(params.shape[:-1])
        chance, factor = params[..., -2], params[..., -1]
        small = factor < 0.999 * _LEAST_OUTLIER  # a fit may end on that bound
        return np.where(small, np.sqrt(1 + chance * (factor**2 - 1)), 1.0)

    def bursts(
        self,
        families: Sequence[str],
        x: FloatArray,
        shapes: FloatArray,
        weights: FloatArray,
    ) -> FloatArray:
        """
        Return the factor on each path's scales for what GARCH's bound holds back.

        An unbounded recursion would pass the share (a + c) / (1 - b) of the shocks'
        excess variance on to their scale. `weights` are those of the sample's dates.
        """
        n = len(families)
        if not (self.garch and self.robust):
            return np.ones((len(x), n))
        sizes = self._sizes(n)
        own = shapes[:, shapes.shape[1] - sum(sizes[1:]) :]
        arch = own[:, :n] + (own[:, 2 * n, None] if self.common else 0.0)
        excess = self.scaled_kernel(families).realized(x, shapes, weights) - 1
        return np.sqrt(1 + arch / (1 - own[:, n : 2 * n]) * excess)

    def rescaled(self, params: FloatArray, sizes: FloatArray) -> FloatArray:
        """Return rows of parameters for shocks divided by rows of `sizes`."""
        result = params.copy()
        if self.has_levels:
            levels = np.tile(sizes, len(self.breaks) + 1)
            result[:, : levels.shape[1]] /= levels
        return result

    def check(self, params: FloatArray, n: int) -> None:
        """Raise ValueError if the parameters define no density."""
        if self.is_constant:
            return
        values = self.split(params, n)
        scales = np.concatenate([values.levels.ravel(), values.factors])
        shares = np.concatenate([values.arch, values.garch, values.common])
        if not ((scales > 0).all() and (values.outlier[1:] > 0).all()):
            raise ValueError("Scales and the factors of outliers must be positive.")
        # A numerical derivative on a bound steps a little beyond it.
        if (shares < -1e-4).any() or (
            values.arch + values.garch + values.common.sum() >= 1
        ).any():
            raise ValueError(
                "A shock's GARCH coefficients must be 0 or more, with a sum below 1."
            )
        if self.outliers and not -1e-4 < values.outlier[0] < 1:
            raise ValueError("The probability of an outlier must be from 0 to below 1.")

    def check_fixed(self, params: FloatArray, n: int) -> None:
        """Raise ValueError if a fit cannot hold these values; free ones are NaN."""
        values = self.split(params, n)
        shares = np.concatenate([values.arch, values.garch, values.common])
        sums = np.nan_to_num(values.arch) + np.nan_to_num(values.garch)
        # The coordinates are a sum and a share of it, so one coefficient at 0 would
        # put them on a bound, which the optimiser could not leave.
        if (shares <= 0).any() or (sums + np.nansum(values.common) >= 1).any():
            raise ValueError(
                "Fixed GARCH coefficients must be above 0, with a sum below 1 for each "
                "shock. Use a small value such as 0.001 for 0, or GARCH(common=False) "
                "to drop the common term."
            )

    def coordinates(self, params: FloatArray, n: int) -> FloatArray:
        """Map parameters to coordinates, undoing the kernel's `to_shapes`."""
        result = params.copy()
        if self.is_constant:
            return result
        values = self.split(result, n)
        for scales in values.levels, values.factors, values.outlier[1:]:
            scales[:] = np.log(scales)
        total = values.arch + values.garch
        values.arch[:] /= np.where(total > 0, total, 1.0)
        values.garch[:] = total / (1 - values.common.sum())
        return result

    def _segments(self, rows: FloatArray) -> FloatArray:
        return np.searchsorted(self.breaks, rows, side="right")

    def rough_factors(self, shocks: FloatArray) -> FloatArray:
        """Return a first guess of what outliers multiply each row of shocks by."""
        factors, n = np.ones(len(shocks)), shocks.shape[1]
        if not (self.dated or self.outliers):
            return factors
        squares = (shocks**2).sum(axis=1)
        typical = np.median(squares) / stats.chi2.median(n) or squares.mean()
        sizes = np.sqrt(squares / typical / n)
        chosen = (sizes > 1.5 + 3 / np.sqrt(n)) & self.outliers
        chosen[[row for row in self.dated if 0 <= row < len(sizes)]] = True
        return np.where(chosen, np.maximum(sizes, 1.0), factors)

    def start(
        self, shocks: FloatArray, factors: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Return starting coordinates, for shocks divided by their `rough_factors`."""
        n = shocks.shape[1]
        result = np.zeros(sum(self._sizes(n)))
        values = self.split(result, n)
        segments = self._segments(np.arange(len(shocks)))
        if self.breaks:
            for k in np.unique(segments):
                variances = (shocks[segments == k] ** 2).mean(axis=0)
                values.levels[k] = np.log(variances + 1e-4) / 2
        if self.garch:
            values.arch[:] = rng.uniform(0.05, 0.25, n)
            values.garch[:] = rng.uniform(0.8, 0.96, n)
            values.common[:] = rng.uniform(0.01, 0.08)
        values.factors[:] = np.log(factors.take(self.dated, mode="clip") + 0.5)
        if self.outliers:
            large = np.delete(factors, [t for t in self.dated if 0 <= t < len(factors)])
            large = np.append(large[large > 1], 4.0)
            values.outlier[:] = len(large) / len(factors), np.log(large**2).mean() / 2
        return result

    def kernel(self, families: Sequence[str], widths: ArrayLike = 0.0) -> PathKernel:
        """Return what the likelihood calls; `widths` rounds the densities' kinks."""
        if self.is_constant:
            return PathKernel(_densities(families), widths)
        return self.scaled_kernel(families, widths)

    def scaled_kernel(
        self, families: Sequence[str], widths: ArrayLike = 0.0
    ) -> ScaledPath:
        flags = self.garch, self.common, self.robust, self.outliers
        return ScaledPath(_densities(families), widths, self.breaks, self.dated, *flags)

    def levels(self, params: FloatArray, n: int, rows: FloatArray) -> FloatArray:
        """Return each shock's level in some rows, which may lie outside the sample."""
        if not self.has_levels:
            return np.ones((len(rows), n))
        return self.split(params, n).levels[self._segments(rows)]

    def dated_factors(self, params: FloatArray, n: int, rows: FloatArray) -> FloatArray:
        """Return the dated outliers' factor in some rows; 1 in all others."""
        matches = rows[:, None] == np.array(self.dated)
        return np.where(matches, self.split(params, n).factors, 1.0).prod(axis=1)

    def scales(
        self, families: Sequence[str], x: FloatArray, shapes: FloatArray, lead: int
    ) -> Scales:
        """Return the scales of a path of shocks, of which `lead` precede the sample."""
        n, rows = len(families), np.arange(len(x)) - lead
        if self.is_constant:
            ones = np.ones((len(x) + 1, n))
            return Scales(np.ones(x.shape), np.ones(len(x)), np.zeros(len(x)), ones)
        params = shapes[len(shapes) - sum(self._sizes(n)) :]
        kernel = self.scaled_kernel(families)
        _, h, chance = kernel.states(np.ascontiguousarray(x), shapes, lead)
        factors = self.dated_factors(params, n, rows)
        inflation = self.outlier_inflation(params)
        if inflation != 1:
            chance = np.zeros(len(x))
        elif self.outliers:
            # This makes each squared standardised shock its mean given the data.
            factors /= np.sqrt(1 - chance + chance / params[-1] ** 2)
        chance = np.where(np.isin(rows, self.dated), 1.0, chance)
        regular = inflation * self.levels(params, n, rows) * np.sqrt(h[:-1])
        return Scales(regular, factors, chance, h)


INDEPENDENT = Volatility()  # a constant scale, so that the shocks are independent


def _densities(families: Sequence[str]) -> list[Density]:
    kernels = [FAMILIES[name].kernel for name in families]
    return [kernel for kernel in kernels if kernel is not None]
