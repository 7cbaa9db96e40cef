"""
The stationary form of cointegrated series (Gourieroux, Monfort and Renne, 2019).

W_t = D_0 y_t - D_1 y_{t-1} holds the differences of n - r series and the r relations.
We work with z_t = D_0^-1 W_t = y_t - P y_{t-1}, the same system in the units of y_t.
If A(L) z_t = B(L) eta_t, the levels have the same B(L), and the AR part A(L) (I - P L).

A time trend in the differences would gain a power in the levels. So the highest power
t^k enters the relations alone, as in Johansen's restricted trend, and z_t includes it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy import linalg, special

from .._base.typing import FloatArray

# The series that follow from the relations must have at least this share of the weight
# in them that others could have, or z_t would be nearly singular.
_LEAST_WEIGHT = 0.25


@dataclass(frozen=True)
class Cointegration:
    """The (n, r) vectors, and the n - r series that enter in differences."""

    vectors: tuple[tuple[float, ...], ...]
    differenced: tuple[int, ...]
    in_levels: bool = True  # whether the model that holds this is of y_t, or of z_t
    slopes: tuple[float, ...] = ()  # each relation's weight on t^k, if it has a trend
    # A root of the covariance of estimated vectors: each row is a flat change of the
    # vectors and, below them, of any slopes.
    errors: tuple[tuple[float, ...], ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, vectors: FloatArray, scales: FloatArray) -> Self:
        """
        Difference the series that count least in the relations.

        `scales` are the sizes of the series' changes.
        """
        basis = np.linalg.qr(vectors * scales[:, None])[0]
        ranking = linalg.qr(basis.T, mode="r", pivoting=True)[1]
        differenced = sorted(ranking[vectors.shape[1] :].tolist())
        return cls(tuple(map(tuple, vectors.tolist())), tuple(differenced))

    def minimizing(self, cost: Callable[[Self], float], scales: FloatArray) -> Self:
        """Exchange a differenced series for another while that lowers `cost`."""
        scaled = np.array(self.vectors) * scales[:, None]

        def log_weight(each: Self) -> float:
            return np.linalg.slogdet(scaled[each.solved])[1]

        best, least = self, log_weight(self) + np.log(_LEAST_WEIGHT)
        while True:
            trials = [best]
            for out, into in product(best.differenced, best.solved):
                differenced = sorted({*best.differenced, into} - {out})
                trials.append(replace(best, differenced=tuple(differenced)))
            found = min((t for t in trials if log_weight(t) >= least), key=cost)
            if found is best:
                return best
            best = found

    @property
    def solved(self) -> list[int]:
        """The r series that follow from the relations and the differenced ones."""
        return [i for i in range(len(self.vectors)) if i not in self.differenced]

    @property
    def rank(self) -> int:
        return len(self.vectors[0])

    @cached_property
    def carry(self) -> FloatArray:
        """P, the part of the last levels that stays for ever."""
        vectors = np.array(self.vectors)
        kept, solved = list(self.differenced), self.solved
        result = np.zeros((len(vectors),) * 2)
        result[kept, kept] = 1.0
        result[np.ix_(solved, kept)] = -np.linalg.solve(
            vectors[solved].T, vectors[kept].T
        )
        return result

    @cached_property
    def drift(self) -> FloatArray:
        """The weight of t^k in z_t, which is 0 for the differenced series."""
        result, weights = np.zeros(len(self.vectors)), np.array(self.vectors)
        result[self.solved] = np.linalg.solve(weights[self.solved].T, self.slopes)
        return result

    def stationary(self, levels: FloatArray) -> FloatArray:
        """Return z_t without any trend, from the second row on."""
        return levels[1:] - levels[:-1] @ self.carry.T

    def filtered_trend(self, ar: FloatArray, k: int, lead: float = 1.0) -> FloatArray:
        """Return A(L) times the trend of z_t, as (n, k + 1) weights on powers of t."""
        effects = np.vstack([lead * self.drift, -ar @ self.drift])
        lags, powers = np.arange(len(effects))[:, None], np.arange(k + 1)
        return effects.T @ (special.comb(k, powers) * (-lags) ** (k - powers))

    def levels_ar(self, ar: FloatArray, lead: float = 1.0) -> FloatArray:
        """
        Return the p + 1 AR matrices of the levels, from the p of z_t.

        A(0) is `lead` times the identity, so 0 gives the linear part of this map.
        """
        none = np.zeros((1, *self.carry.shape))
        earlier = np.concatenate([lead * self.carry[None], -ar @ self.carry])
        return np.concatenate([ar, none]) + earlier

    def stationary_ar(self, ar: FloatArray, lead: float = 1.0) -> FloatArray:
        """Undo `levels_ar`; the last matrix is not read."""
        before = np.cumsum(ar[:-1], axis=0) - ar[:-1]
        return ar[:-1] + (before - lead * np.eye(len(self.carry))) @ self.carry

    def error_correction(self, ar: FloatArray, normals: FloatArray) -> FloatArray:
        """
        Return what a sum of the `errors` adds to the levels' A_1, and to any t^k.

        The loadings of the relations stay, and so does the number of unit roots.
        """
        vectors, solved = np.array(self.vectors), self.solved
        pulls = (ar.sum(axis=0) - np.eye(len(vectors)))[:, solved]
        change = (normals @ np.array(self.errors)).reshape(-1, self.rank)
        return np.linalg.solve(vectors[solved], pulls.T).T @ change.T

    def stationary_responses(self, responses: FloatArray) -> FloatArray:
        """Return the [horizon, variable, shock] responses of z_t, from the levels'."""
        later = responses[1:] - self.carry @ responses[:-1]
        return np.concatenate([responses[:1], later])


def limit_of_responses(ar: FloatArray, ma: FloatArray, rank: int) -> FloatArray:
    """Return the permanent effects on any levels that have `rank` relations."""
    scales = np.sqrt((ma**2).sum(axis=(0, 2)))[:, None]
    ar = ar / scales * scales.T
    left, _, right = np.linalg.svd(ar.sum(axis=0) - np.eye(len(scales)))
    left, right = left[:, rank:].T, right[rank:].T
    lag = np.tensordot(np.arange(1, len(ar) + 1), ar, 1)
    return (
        scales
        * right
        @ np.linalg.solve(left @ lag @ right, left @ (ma.sum(axis=0) / scales))
    )
