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


def _reach(given: FloatArray | None) -> int:
    """Return the number of rows up to the last given shock."""
    if given is None:
        return 0
    return int(np.flatnonzero(~np.isnan(given).all(axis=1)).max(initial=-1)) + 1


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

    @property
    def outlier(self) -> FloatArray:
        """The probability and the factor of an undated outlier."""
        return self._values.outlier if self.path.outliers else np.array([0.0, 1.0])

    @property
    def recursion(self) -> FloatArray:
        """The rows of the `variances`, arch, garch and common_arch, for each shock."""
        rows, values = np.zeros((4, self.n)), self._values
        rows[0] = self.variances
        if self.path.garch:
            rows[1], rows[2], rows[3] = values.arch, values.garch, values.common.sum()
        return rows

    def scale(
        self, z: FloatArray, rng: np.random.Generator, given: FloatArray | None = None
    ) -> FloatArray:
        """
        Return the next (rows, n, paths) shocks, given their standardised values.

        The shocks are set to any (rows, n) `given` values that are not NaN.
        """
        rows, _, count = z.shape
        if self.path.outliers:
            chance, factor = self.outlier
            z = z * np.where(rng.random((rows, 1, count)) < chance, factor, 1.0)
        known, reach = self._known(rows)[:, :, None], _reach(given)
        self.row += rows
        if given is None or not reach:
            return self._clustered(z) * known
        x, pieces = given[:, :, None] / known, []
        for t in range(reach):
            sizes = np.sqrt(np.broadcast_to(self.variances, (count, self.n))).T
            row = np.where(np.isnan(x[t]), z[t], x[t] / sizes)
            pieces.append(self._clustered(row[None]))
        return np.concatenate([*pieces, self._clustered(z[reach:])]) * known

    def _clustered(self, z: FloatArray) -> FloatArray:
        """Multiply standardised rows by the roots of the variances that they cause."""
        if not self.path.garch:
            return z
        by_path = np.ascontiguousarray(z.transpose(2, 0, 1))
        h = self._kernel.variances(by_path, self.params, self.variances)
        self.variances = h[:, -1]
        return z * np.sqrt(h[:, :-1].transpose(1, 2, 0))

    def burn_in(self, z: Callable[[int], FloatArray], rng: np.random.Generator) -> None:
        """Give each path typical variances, from a source of standardised rows."""
        self.row -= self.burn
        for first in range(0, self.burn, _BLOCK):
            self.scale(z(min(_BLOCK, self.burn - first)), rng)

    def expected(
        self,
        count: int,
        distributions: Sequence[Distribution],
        given: FloatArray | None = None,
        nodes: int = 1000,
        outliers: bool = True,
    ) -> FloatArray:
        """
        Return the root mean square scales of the next rows, as (count, n).

        Shocks that are `given`, as in `scale`, move the later ones. Without `outliers`
        the scales are those of ordinary rows.
        """
        chance, factor = self.outlier if outliers else (0.0, 1.0)
        known, inflation = self._known(count), np.sqrt(1 + chance * (factor**2 - 1))
        if not self.path.garch:
            return known * inflation
        z, weights = np.full((1, self.n), inflation), np.ones(1)
        if self.path.robust and count > 1:
            # The next h is a sum over the shocks, so they can share their nodes.
            z = np.column_stack([_quantiles(each, nodes) for each in distributions])
            z = np.vstack([z, factor * z])
            weights = np.kron([1 - chance, chance], np.sin(2 * _angles(nodes)))

        def after(z: FloatArray, h: FloatArray | float) -> FloatArray:
            found = self._kernel.variances(z[:, None], self.params, h)[:, 1]
            return np.average(found, 0, weights)

        h, reach = np.empty((count + 1, self.n)), _reach(given)
        h[0] = self.variances
        for t, row in enumerate(() if given is None else given[:reach]):
            own = row / known[t] / np.sqrt(h[t])
            h[t + 1] = after(np.where(np.isnan(own), z, own), h[t])
        # With free shocks h' is linear in h, with a slope that is independent of it.
        constant = 1 - self._persistence
        powers = (after(z, 1.0) - constant) ** np.arange(count + 1 - reach)[:, None]
        h[reach:] = powers * h[reach] + constant * (powers.cumsum(axis=0) - powers)
        return known * inflation * np.sqrt(h[:count])
