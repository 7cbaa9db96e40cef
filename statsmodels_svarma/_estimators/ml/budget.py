"""
How many starts a search gets, and how often it is repeated.

Work is judged from the model's size and never from a clock, so a search gives the same
answer on a busy machine.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base.multistart import Optima
from ..._base.typing import FloatArray
from ..._core.specification import Specification

_FIRST_ROWS = 2000
_GROWTH = 6
_FRESH_ROWS = 30_000  # longer stretches only refine the optima that they are given
_SECONDS = 2.0
# A regime that trails by this much in log-likelihood will not catch up.
DECISIVE = 15.0
_LOW_EFFORT = 0.5  # such a search starts from other fits, and tries no neighbours
_HEAVY_TAILS = 4.0  # Mardia's kurtosis, over that of normal errors
_REPEATS = 12


def seconds_per_start(spec: Specification, rows: int) -> float:
    """Return the rough cost of one start, on a typical core."""
    n, width = spec.k_endog, spec.q + 1
    per_row = 20 * n + 4 * n * n * width + 0.5 * n**3 * width**2
    return (25 + 1.5 * spec.k_params) * (rows * per_row + spec.k_params**2) * 1e-9


@dataclass
class Plan:
    """The starts for one stretch of the sample."""

    rows: int
    starts: int  # in each regime
    least: int  # as many as this, even if one regime has a clear lead
    gaussian: int  # random starts of the Gaussian fit
    seconds: float
    neighbours: int  # at most, of the leading optima
    # Whether a neighbour from another regime counts as an independent start. With more
    # than two series, optima often lead to each other and all miss the best.
    counts_neighbours: bool = False
    used: int = 0

    @property
    def is_costly(self) -> bool:
        """Whether threads would pay."""
        return self.seconds > 1.0

    def next_round(self, regimes: Sequence[Optima[Any]]) -> int:
        """Return how many more starts each regime gets now, given their optima."""
        first, *others = sorted(regimes, key=lambda optima: optima.best)
        is_clear = bool(others) and others[0].best > first.best + DECISIVE
        goal = self.starts
        if self.used < self.least or (is_clear and first.hits() >= 6):
            goal = self.least
        count = max(min(max(6, self.starts // 10), goal - self.used), 0)
        self.used += count
        return count


def _default_starts(spec: Specification, regimes: int, cost: float) -> float:
    """Return the starts per regime: more variables and AR lags bring more optima."""
    n = spec.k_endog
    if spec.is_gaussian:
        return 12 * min(spec.p + 1, 4) if spec.q else 2
    if not spec.q:
        return min(6 * n * (n - 1) + 3, max(12, _SECONDS / cost))
    each = 6 * n * n * (1, 1, 2, 2.5, 3)[min(spec.p, 4)]
    if min(spec.p, spec.q) > 1:  # complex pairs of AR and MA roots can nearly cancel
        each *= 2
    if n == 2 and spec.p < 2 and spec.q < 3:  # their few optima are all neighbours
        each *= 0.5
    if n == 1 and (spec.p or spec.q > 1):
        each *= 3
    # A search of few regimes can afford more in each.
    each *= min(max(5 / regimes, 1), 5 if n > 1 else 2)
    return min(each, max(14, _SECONDS / cost / regimes))


class Repeats(NamedTuple):
    """How a default search is repeated, until so many independent ones agree."""

    most: int = 1
    effort: float = 1.0  # of each
    hits: float = math.inf  # no repeats if so many starts reach the first one's best
    agreeing: int = 4


def repeats(spec: Specification, errors: FloatArray) -> Repeats:
    """
    Return the repeats of a default search, given the white residuals of a VAR.

    On real data, one search often misses the best optimum of three series, or of two
    whose AR and MA roots can cancel in pairs. So it does with three MA lags, or
    with two that can explain a few huge errors. For more series repeats cost too much.
    """
    (rows, n), shared = errors.shape, min(spec.p, spec.q)
    if n not in (2, 3) or not shared or spec.is_gaussian or rows > _FIRST_ROWS:
        return Repeats()
    if n == 3 or shared > 1:
        return Repeats(_REPEATS, 0.6)
    if spec.q > 2:
        return Repeats(_REPEATS)
    kurtosis = np.mean((errors**2).sum(axis=1) ** 2) / (n * (n + 2))
    if spec.q > 1 and kurtosis > _HEAVY_TAILS:
        return Repeats(_REPEATS, 2.0)
    return Repeats(_REPEATS, hits=2, agreeing=2)


def plans(
    spec: Specification, rows: int, regimes: int, n_starts: int | None, effort: float
) -> list[Plan]:
    """Return a plan for each of the ever longer stretches, the last being all rows."""
    sizes, first = [rows], max(_FIRST_ROWS, 25 * spec.k_params)
    # The first rows say nothing of a later break or outlier.
    while sizes[0] > 2 * first and not spec.path.is_dated:
        sizes.insert(0, max(first, sizes[0] // _GROWTH))
    result: list[Plan] = []
    for size in sizes:
        cost = seconds_per_start(spec, size)
        if result:
            each = least = 2 if size <= _FRESH_ROWS else 0
        elif n_starts is None:
            each = max(2, round(effort * _default_starts(spec, regimes, cost)))
            # A regime is only judged once it could have tried each choice of roots.
            choices = math.comb(spec.n_roots, spec.n_roots // 2)
            least = min(each, max(8 + 2 * choices, each // 3))
            least = least if size >= 400 else min(least, max(10, each // 3))
        else:
            each = least = n_starts
        total = each * regimes
        result.append(
            Plan(
                size,
                each,
                least,
                min(each // (3 if spec.k_endog > 2 else 4), 30),
                (total + regimes) * cost,
                total if effort > _LOW_EFFORT and not result else 0,
                spec.k_endog <= 2 and n_starts is None,
            )
        )
    return result
