"""The scales of later shocks: their draws and their expected squares."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from .._base.typing import FloatArray
from ..distributions import Distribution
from .base import Volatility

_FORGOTTEN = 1e-3  # of the gap between the first variance and a typical one
_LONGEST_BURN = 15_000
_BLOCK = 256  # rows drawn at a time, to bound the memory


def _angles(nodes: int) -> FloatArray:
    """Return angles whose squared sines, as probabilities, crowd the tails."""
    return (np.arange(nodes) + 0.5) * np.pi / (2 * nodes)


@lru_cache(64)
def _quantiles(distribution: Distribution, nodes: int) -> FloatArray:
    return distribution.ppf(np.sin(_angles(nodes)) ** 2)


class Ahead:
    """
    The scales from one `row` on, counted from the first row of the likelihood.

    `variances` are GARCH's h in that row. A call of `scale` advances both.
    """

    def __init__(
        self,
        path: Volatility,
        params: FloatArray,
        n: int,
        row: int,
        variances: FloatArray | float = 1.0,
    ) -> None:
        self.path, self.params, self.n = path, params, n
        self.row, self.variances = row, variances
        self._values = path.split(params, n)
        # The recursion uses no density.
        self._kernel = path.scaled_kernel(["normal"] * n)

    @property
    def _persistence(self) -> FloatArray:
        values = self._values
        return values.arch + values.garch + values.common.sum()

    @property
    def burn(self) -> int:
        """The rows in which the recursion forgets its start."""
        slowest = self._persistence.max(initial=0.0)
        if slowest <= 0:
            return 0
        return int(min(np.log(_FORGOTTEN) / np.log(slowest) + 1, _LONGEST_BURN))

    def known(self, rows: FloatArray) -> FloatArray:
        """Return the levels times the dated outliers' factors, in any rows."""
        factors = self.path.dated_factors(self.params, self.n, rows)
        return self.path.levels(self.params, self.n, rows) * factors[:, None]

    def regular(self, rows: FloatArray) -> FloatArray:
        """Return the scales of any rows at h = 1, if no undated outlier comes."""
        return self.known(rows) * self.path.outlier_inflation(self.params)

    def _known(self, count: int) -> FloatArray:
        return self.known(self.row + np.arange(count))

    def scale(self, z: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Return the next (rows, n, paths) shocks, given their standardised values."""
        rows, _, count = z.shape
        if self.path.outliers:
            chance, factor = self._values.outlier
            z = z * np.where(rng.random((rows, 1, count)) < chance, factor, 1.0)
        if self.path.garch:
            by_path = np.ascontiguousarray(z.transpose(2, 0, 1))
            h = self._kernel.variances(by_path, self.params, self.variances)
            z, self.variances = z * np.sqrt(h[:, :-1].transpose(1, 2, 0)), h[:, -1]
        shocks = z * self._known(rows)[:, :, None]
        self.row += rows
        return shocks

    def burn_in(self, z: Callable[[int], FloatArray], rng: np.random.Generator) -> None:
        """Give each path typical variances, from a source of standardised rows."""
        self.row -= self.burn
        for first in range(0, self.burn, _BLOCK):
            self.scale(z(min(_BLOCK, self.burn - first)), rng)

    def expected(
        self, count: int, distributions: Sequence[Distribution], nodes: int = 1000
    ) -> FloatArray:
        """
        Return the root mean square scales of the next rows, as (count, n).

        They assume that no undated outlier comes.
        """
        if not self.path.garch:
            return self._known(count)
        # h' is linear in h, with a slope that is independent of it.
        constant, slope = 1 - self._persistence, self._persistence
        if self.path.robust and count > 1:
            # The slope is a sum over the shocks, so they can share their nodes.
            z = np.column_stack([_quantiles(each, nodes) for each in distributions])
            after = self._kernel.variances(z[:, None], self.params, 1.0)[:, 1]
            slope = np.average(after, 0, np.sin(2 * _angles(nodes))) - constant
        powers = slope ** np.arange(count)[:, None]
        h = powers * self.variances + constant * (powers.cumsum(axis=0) - powers)
        return self.regular(self.row + np.arange(count)) * np.sqrt(h)
