"""The distance test of one AR or MA coefficient, and the set that it accepts."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from ..._base.levenberg_marquardt import minimize_batch
from ..._base.typing import FloatArray, IntArray
from .coordinates import is_stable
from .criterion import Criterion

Interval = tuple[float, float]

_LONGEST_STEP = 0.1


class Profile:
    """
    The smallest distance at each value of one coefficient, over all regimes.

    An MA coefficient M_j = B_j / B_0 is handled as an angle, since the distance is
    smooth where it passes through infinity. A *position* is that angle, or else the AR
    coefficient itself.

    Parameters
    ----------
    criterion : Criterion
        The distance, with the weights and random numbers of the fit.
    index : int
        The coefficient's index among A_1, ..., A_p, M_1, ..., M_q.
    optima : ndarray
        The local optima, as rows; restricted fits start from them.
    """

    def __init__(self, criterion: Criterion, index: int, optima: FloatArray) -> None:
        self._criterion, self._optima = criterion, optima
        self._is_ma = index >= criterion.p
        self._column = index + 1 if self._is_ma else index  # a row also has B_0

    def _restrict(self, rows: FloatArray, position: float) -> FloatArray:
        """Move rows to `position`, and return their other coordinates."""
        p, column = self._criterion.p, self._column
        rows = rows.copy()
        if self._is_ma:
            pairs = rows[:, [p, column]]
            along = pairs @ [math.cos(position), math.sin(position)]
            rows[:, p] = np.copysign(np.hypot(*pairs.T), along)
        elif p > 1:
            # A persistent process stays stable only if the sum of the terms is kept.
            offset = rows.copy()
            offset[:, column - 1 if column else 1] -= position - rows[:, column]
            rows = np.concatenate([rows, offset])
        return np.delete(rows, column, axis=1)

    def _release(self, others: FloatArray, position: float) -> FloatArray:
        p, column = self._criterion.p, self._column
        rows = np.insert(others, column, position, axis=1)
        if self._is_ma:
            rows[:, column] = others[:, p] * math.sin(position)
            rows[:, p] *= math.cos(position)
        return rows

    def _descend(
        self,
        position: float,
        near: FloatArray,
        function: Callable[[FloatArray], FloatArray],
    ) -> tuple[FloatArray, FloatArray]:
        """Return restricted minima of `function` from the rows `near`, best first."""
        criterion = self._criterion

        def residuals(others: FloatArray, _: IntArray) -> FloatArray:
            rows = self._release(others, position)
            stable = is_stable(rows[:, : criterion.p])
            out = np.full((len(rows), criterion.statistics.size), np.nan)
            out[stable] = function(rows[stable])
            return out

        starts = self._restrict(near, position)
        lower, upper = np.delete(criterion.bounds(np.inf), self._column, axis=1)
        labels = np.zeros(len(starts), dtype=int)
        found = minimize_batch(
            residuals, starts, labels, (lower, upper), tolerance=1e-5
        )
        order = found.values.argsort()
        return found.values[order], self._release(found.points[order], position)

    def _minimum(self, position: float, near: FloatArray) -> tuple[float, FloatArray]:
        values, rows = self._descend(position, near, self._criterion.residuals)
        return float(values[0]), rows[:1]

    def distance(self, value: float) -> float:
        """Return the J statistic when the coefficient is held at `value`."""
        criterion = self._criterion
        position = math.atan(value) if self._is_ma else value
        values, rows = self._descend(position, self._optima, criterion.limit_residuals)
        if criterion.simulator is None or np.isinf(values[0]):
            return float(values[0])
        rows = rows[criterion.contenders(values)]
        # Mirrored shocks are the same model with other draws: follow the nearest fit.
        ma = slice(criterion.p, criterion.p + criterion.q + 1)
        agreement = rows[:, ma] @ self._optima[:, ma].T
        flip = agreement.max(axis=1) < -agreement.min(axis=1)
        rows[flip, ma] *= -1
        rows[flip, -1] = 1 - rows[flip, -1]
        return self._minimum(position, rows)[0]

    def _edge(
        self, position: float, row: FloatArray, step: float, limit: float
    ) -> float:
        """Walk from an accepted position to where the distance reaches `limit`."""
        origin = position
        while True:
            if self._is_ma and abs(position - origin) >= math.pi:
                return position
            value, further = self._minimum(position + step, row)
            if value > limit:
                break
            position, row = position + step, further
            step = math.copysign(min(2 * abs(step), _LONGEST_STEP), step)

        def excess(trial: float) -> float:
            nonlocal row
            value, found = self._minimum(trial, row)
            if value <= limit:
                row = found
            # An unstable AR part has an infinite distance.
            return min(value - limit, 1e3)

        # Reuse the ends' values, since a second fit might lose the change of sign.
        known = {
            position + step: min(value - limit, 1e3),
            position: min(excess(position), 0),
        }
        return optimize.brentq(
            lambda trial: known[trial] if trial in known else excess(trial),
            position,
            position + step,
            xtol=1e-3 * abs(step),
        )

    def accepted(self, limit: float) -> list[Interval]:
        """Return the disjoint intervals on which the distance is at most `limit`."""
        p, column = self._criterion.p, self._column
        step = 1 / math.sqrt(len(self._criterion.series))
        pieces: list[Interval] = []
        for row in self._optima:
            position = math.atan2(row[column], row[p]) if self._is_ma else row[column]
            own = math.tan(position) if self._is_ma else position
            if any(low <= own <= high for low, high in pieces):
                continue
            value, row = self._minimum(position, row[None])
            if value <= limit:
                low, high = (self._edge(position, row, s, limit) for s in (-step, step))
                pieces += _tangents(low, high) if self._is_ma else [(low, high)]
        return _union(pieces)


def _tangents(low: float, high: float) -> list[Interval]:
    """Return the values of the tangent on an interval of angles."""
    if high - low >= math.pi:
        return [(-math.inf, math.inf)]
    first, last = math.tan(low), math.tan(high)
    return [(first, last)] if first <= last else [(-math.inf, last), (first, math.inf)]


def _union(pieces: list[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for low, high in sorted(pieces):
        if merged and low <= merged[-1][1]:
            low, previous = merged.pop()
            high = max(high, previous)
        merged.append((low, high))
    return merged
