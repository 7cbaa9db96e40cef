"""
Forecasts given some later values of the variables or of the shocks.

The future is linear in standardised coordinates: those of the last q shocks' error, and
each later shock that is not given. The variables' conditions fix their projection on a
subspace, and leave the rest as it was. For normal shocks that is exact conditioning.
A Kalman smoother finds the projection in time and memory proportional to the horizon.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._base.limits import check_size
from ..._base.notes import Note
from ..._base.typing import FloatArray
from ...polynomials.filters import autoregress, moving_average
from ._conditioning import Conditioner
from .conditions import Conditions
from .linear import RecentShocks, forecast

_MET = 1e-6  # in standard deviations of a variable
_CANCELLED = 1e11  # a value that falls by this factor keeps only five digits
EXPLOSIVE = 100.0  # standard deviations of a shock
_GROWING = (
    "When few shocks are free, each one that holds a variable on its path can call for "
    "a larger one later. Leave more shocks free, or give a shorter or milder path."
)


class OpenShocks(NamedTuple):
    """The last q shocks, with their error in coordinates that the caller chose."""

    mean: FloatArray
    root: FloatArray


class Scenario:
    """
    One model under conditions. The first arguments are those of `linear.forecast`.

    Any (q + steps, n, paths) `drawn` shocks are each moved as little as meets the
    conditions. The first must be their mean, which is the default.

    Attributes
    ----------
    paths : ndarray
        (steps, n, paths): the variables. The first path is the forecast.
    shocks : ndarray
        (steps, n): the later shocks of that path.
    largest_move : float
        The most that any of those has moved, in its standard deviations.
    filter : Conditioner
        What the conditions fix, in the standardised coordinates.
    overflows : bool
        Whether they are too large for floating point, so that the paths are useless.
    cancels : bool
        Whether a late condition takes back an explosive path, so that digits are lost.
    log_density, plausibility : float
        Of the variables' conditions given the shocks', if all shocks are normal: the
        density up to a constant, and the chance of a path at least as far out.
    """

    def __init__(
        self,
        ar: FloatArray,
        ma: FloatArray,
        lags: FloatArray,
        recent: RecentShocks | OpenShocks,
        forcing: FloatArray,
        scales: FloatArray | None,
        conditions: Conditions,
        drawn: FloatArray | None = None,
    ) -> None:
        (steps, n), p, q = forcing.shape, len(ar), len(ma) - 1
        held, given = (~np.isnan(each) for each in conditions)
        reach = conditions.reach
        self._ar, self._ma, self._scales, self._reach = ar, ma, scales, reach
        if drawn is None:
            drawn = np.concatenate([recent.mean, np.zeros((steps, n))])[:, :, None]
        shocks = drawn.copy()
        shocks[q:][given] = conditions.shocks[given][:, None]

        self._units = units = np.sqrt((ma**2).sum(axis=(0, 2)))[:, None]
        depth, root = max(p, q), recent.root
        width = min(n * (depth + 1), root.shape[2] + reach * n) + n
        check_size("the date of the last condition", reach, width, width)
        # What the last rows, and the error in the last shocks, add to each later row.
        carry = np.zeros((depth, n, shocks.shape[2]))
        for k in range(p):
            carry[k] = np.einsum("iab,ib->a", ar[k:], lags[k:][::-1])[:, None]
        error = moving_average(ma, _padded(root, q + depth))
        loading = _padded(ma, depth + 1)
        loading[1 : p + 1] += ar @ ma[0]
        sizes = np.where(given, 0.0, 1.0 if scales is None else scales)
        self.filter = found = Conditioner(
            _stacked(_padded(ar, depth) * units.T / units),
            _stacked(loading / units),
            _stacked(error / units),
            _stacked(carry / units),
            np.ascontiguousarray(sizes[:reach]),
            np.ascontiguousarray(conditions.variables[:reach] / units.T),
        )
        values = (moving_average(ma, shocks) + forcing[:, :, None]) / units
        found.forward(values)
        filtered = np.abs(values[:reach, :, 0])
        moves = found.backward(values)
        final = 1 + np.abs(values[:reach, :, 0])
        self.cancels = (filtered / _CANCELLED > final).any()
        if found.miss > _MET:
            raise ValueError(
                "No shocks can meet all these conditions: some variable is given at a "
                "date where the other conditions and the data already fix it. Leave "
                "more shocks free, or drop a condition."
            )
        with np.errstate(over="ignore"):
            self.paths = values * units
        # Without the rounding, so that a given value has no error at all.
        self.paths[held] = conditions.variables[held][:, None]
        self.shocks = shocks[q:, :, 0] + _padded(moves, steps)
        free = ~given[:reach]
        self.largest_move = np.abs(moves[free] / sizes[:reach][free]).max(initial=0.0)
        self.overflows = not np.isfinite([found.distance, self.largest_move]).all()
        self.log_volume = volume = found.log_volume + (held @ np.log(units)).sum()
        useless = self.overflows or self.cancels
        self.log_density = -np.inf if useless else -found.distance / 2 - volume
        self.plausibility = 0.0 if self.overflows else 1.0
        if found.rank and not self.overflows:
            self.plausibility = special.chdtrc(found.rank, found.distance)

    def check(self) -> None:
        """Refuse a scenario that floating point cannot hold."""
        if self.overflows:
            raise ValueError(
                f"The shocks that these conditions need overflow. {_GROWING}"
            )
        if self.cancels:
            raise ValueError(
                "The model is explosive, and its forecast grows too large before these "
                "conditions take it back. Give earlier conditions, or difference the "
                "data."
            )

    def covariances(self) -> FloatArray:
        """Return the covariances of the forecasts' errors, given the conditions."""
        ar, ma, units, reach = self._ar, self._ma, self._units, self._reach
        cov, n = self.filter.covariances() * units * units.T, len(units)
        if not (steps := len(self.paths) - reach):
            return cov
        # The shocks after the last condition add their usual errors.
        known = RecentShocks(np.zeros((len(ma) - 1, n)), np.zeros(0))
        scales = None if self._scales is None else self._scales[reach:]
        lags, forcing = np.zeros((len(ar), n)), np.zeros((steps, n))
        later = forecast(ar, ma, lags, known, forcing, scales)[1]
        if (root := self.filter.root).size:
            carry = root.reshape(-1, n, root.shape[1]) * units
            effects = autoregress(ar, _padded(carry[:steps], steps))
            later += effects @ effects.swapaxes(1, 2)
        return np.concatenate([cov, later])


def explosion_notes(largest_move: float) -> list[Note]:
    """Return a note if conditions need huge shocks."""
    if largest_move < EXPLOSIVE:
        return []
    finding = (
        f"These conditions need shocks of up to {largest_move:.2g} standard "
        "deviations, so the forecast means little."
    )
    return [Note("huge_shocks", finding, _GROWING, ValueWarning)]


def _padded(values: FloatArray, rows: int) -> FloatArray:
    return np.concatenate([values, np.zeros((rows - len(values), *values.shape[1:]))])


def _stacked(blocks: FloatArray) -> FloatArray:
    rows, n, columns = blocks.shape
    return np.ascontiguousarray(blocks.reshape(rows * n, columns))
