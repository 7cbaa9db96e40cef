"""
Forecasts given some later values of the variables or of the shocks.

The future is linear in standardised coordinates: those of the last q shocks' error, and
each later shock that is not given. The variables' conditions fix their projection on a
subspace, and leave the rest as it was. For normal shocks that is exact conditioning.
"""

import numpy as np
from scipy import stats

from ..._base.limits import check_size
from ..._base.typing import FloatArray
from ..._inputs.conditions import Conditions
from .linear import RecentShocks, forecast, paths

# In standard deviations of a variable.
_IMMOVABLE, _MET = 1e-8, 1e-6


class Scenario:
    """
    One model under conditions. The arguments are those of `forecasts.forecast`.

    Attributes
    ----------
    shocks : ndarray
        (q + steps, n): their means given the conditions, from q dates before.
    log_density, plausibility : float
        Of the variables' conditions given the shocks', if all shocks are normal: the
        density up to a constant, and the chance of a path at least as far out.
    rank : int
        How many of those conditions do not follow from the others.
    """

    def __init__(
        self,
        ar: FloatArray,
        ma: FloatArray,
        lags: FloatArray,
        recent: RecentShocks,
        forcing: FloatArray,
        scales: FloatArray | None,
        conditions: Conditions,
    ) -> None:
        (steps, n), q = forcing.shape, len(ma) - 1
        self._ar, self._ma, self._lags, self._forcing = ar, ma, lags, forcing
        self._conditions, self._scales = conditions, scales
        self._held, self._given = (~np.isnan(each) for each in conditions)
        used = np.flatnonzero((self._held | self._given).any(axis=1))
        self._reach = reach = int(used.max(initial=0)) + 1
        root, free = recent.root, np.flatnonzero(~self._given[:reach])
        known, size = root.shape[2], root.shape[2] + len(free)
        check_size("steps, or the date of the last condition", q + steps, n, size)
        # What each coordinate adds to the shocks.
        basis = np.zeros((q + steps, n, size))
        basis[:q, :, :known] = root
        sizes = 1.0 if scales is None else scales.flat[free]
        basis[q + free // n, free % n, known + np.arange(len(free))] = sizes
        effects = self._effects(basis)[self._held]
        own = np.sqrt((ma**2).sum(axis=(0, 2)))[np.nonzero(self._held)[1]]
        units = np.hypot(own, np.linalg.norm(effects, axis=1))
        u, values, vt = np.linalg.svd(effects / units[:, None])
        self.rank = rank = int((values > _IMMOVABLE).sum())
        self._whiten = (u[:, :rank] / values[:rank]).T / units
        self._moved, self._left = basis @ vt[:rank].T, basis @ vt[rank:].T

        start = np.concatenate([recent.mean, np.zeros((steps, n))])[:, :, None]
        gap = self._gaps(self._pinned(start))[:, 0]
        if np.abs(u[:, rank:].T @ (gap / units)).max(initial=0.0) > _MET:
            raise ValueError(
                "No shocks can meet all these conditions: some variable is given at a "
                "date where the other conditions and the data already fix it. Leave "
                "more shocks free, or drop a condition."
            )
        distance = np.square(self._whiten @ gap).sum()
        volume = np.log(values[:rank]).sum() + np.log(units).sum()
        self.log_density = float(-distance / 2 - volume)
        self.plausibility = float(stats.chi2.sf(distance, rank)) if rank else 1.0
        self.shocks = self.meet(start)[:, :, 0]

    def _effects(self, shocks: FloatArray) -> FloatArray:
        return paths(self._ar, self._ma, 0 * self._lags, shocks, 0 * self._forcing)

    def _pinned(self, shocks: FloatArray) -> FloatArray:
        result, given = shocks.copy(), self._given
        result[len(self._ma) - 1 :][given] = self._conditions.shocks[given][:, None]
        return result

    def _gaps(self, shocks: FloatArray) -> FloatArray:
        values = paths(self._ar, self._ma, self._lags, shocks, self._forcing)
        return (self._conditions.variables[:, :, None] - values)[self._held]

    def meet(self, shocks: FloatArray) -> FloatArray:
        """Move (q + steps, n, paths) shocks as little as meets the conditions."""
        pinned = self._pinned(shocks)
        return pinned + self._moved @ (self._whiten @ self._gaps(pinned))

    def paths(self, shocks: FloatArray) -> FloatArray:
        """Return the variables for shocks that `meet` the conditions."""
        values = paths(self._ar, self._ma, self._lags, shocks, self._forcing)
        # Without the rounding, so that a given value has no error at all.
        values[self._held] = self._conditions.variables[self._held][:, None]
        return values

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """Return the forecasts and their errors' covariances, given the conditions."""
        effects = self._effects(self._left)
        effects[self._held] = 0.0
        cov, reach = effects @ effects.swapaxes(1, 2), self._reach
        if reach < len(cov):  # the shocks after the last condition are as ever
            n, later = cov.shape[1], self._forcing[reach:]
            none = RecentShocks(np.zeros((len(self._ma) - 1, n)), np.zeros(0))
            scales = None if self._scales is None else self._scales[reach:]
            cov[reach:] += forecast(
                self._ar, self._ma, self._lags, none, later, scales
            )[1]
        return self.paths(self.shocks[:, :, None])[:, :, 0], cov
