"""
The prior that a user can set, and what it says about the lags and the roots.

Every MA polynomial has one fundamental *twin*, with the same autocovariances and no
root inside the unit circle. The twin's *mirror images* mirror some of its roots.
"""

from dataclasses import dataclass, fields
from numbers import Real

import numpy as np
from scipy.special import expit

from ..._base.typing import BoolArray, ComplexArray, FloatArray, IntArray

# On whitened data, the innovations' covariance is inverse Wishart with n + 1 degrees of
# freedom and this multiple of the identity: about half an observation's worth.
SCALE = 0.5
# The lowest and highest value of the first lag's spread and of the second's, both over
# `ar`, and of the power with which later ones fall; then each logit's mean and spread.
SHRINKAGE = np.array(
    [[0.1, 3.0, -2.2, 1.2], [0.0, 3.0, -2.7, 1.3], [0.25, 2.5, -0.2, 1.0]]
).T
# A series' own persistence has this many times the usual density at 1, in a peak whose
# width is this share of a standard error.
UNIT_ROOT, UNIT_ROOT_WIDTH = 12.0, 0.5
# Below this normal quantile, a shared scale's logits fall by depth times rate for each
# further standard deviation.
FADE_BELOW, FADE_RATE, FADE_DEPTH = -1.5, 4.0, 1.5
# Above this normal quantile a shock is nearly normal; and the logistic's rate there.
NORMAL_ABOVE, NORMAL_RATE = 0.9, 6.0
# With GARCH, the log of a shock's root mean square scale in the sample has this spread.
TIE = 0.08
_RANK = 0.75  # the odds of one more factor at the first MA lag
_LIMITS = {"ar": (1e-3, 100.0), "ma": (1e-2, 2.0), "invertible_odds": (1e-6, 1e6)}


@dataclass(frozen=True, kw_only=True)
class Prior:
    """
    The prior of `posterior`: its shrinkage, and the odds of invertibility.

    The variables are first whitened by the residuals of a VAR, so that neither their
    units nor their order matter. The data choose how much to shrink the lags, and the
    rank of the MA part. A process and its mirror images are treated alike, except that
    mirroring a root whose reciprocal has modulus r < 1 has odds r: even on the unit
    circle, and zero for a pure delay.

    Parameters
    ----------
    ar : float
        The standard deviation of each series' coefficient on its own first lag. That of
        the other AR coefficients is learnt, and is at most three times as large.
    ma : float
        About the size of each rank-one factor of the first MA matrix, in the
        fundamental form; at lag l about `ma` / l.
    invertible_odds : float
        A factor on the prior odds of the invertible regime against all others.
    """

    ar: float = 0.7
    ma: float = 0.7
    invertible_odds: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (low, high) = getattr(self, field.name), _LIMITS[field.name]
            if isinstance(value, bool) or not (
                isinstance(value, Real) and low <= float(value) <= high
            ):
                raise ValueError(
                    f"The prior's {field.name} must be a number from {low:g} to "
                    f"{high:g}, not {value!r}."
                )
            vars(self)[field.name] = float(value)

    def spreads(self, z: FloatArray, p: int) -> FloatArray:
        """Return the spread of the trend's, then each lag's, whitened coefficients."""
        low, high, mean, spread = SHRINKAGE
        first, second, decay = (low + (high - low) * expit(mean + spread * z)).T[
            ..., None
        ]
        later = self.ar * second * np.arange(1.0, p) ** -decay
        return np.hstack([np.ones_like(first), self.ar * first, later])


def rank_odds(q: int) -> FloatArray:
    """Return the odds of one more factor at each MA lag."""
    return _RANK / np.arange(1, q + 1)


def draw_factors(count: int, n: int, q: int, rng: np.random.Generator) -> BoolArray:
    """Draw which factors are active, as [draw, lag, factor]."""
    totals = np.cumsum(rank_odds(q)[:, None] ** np.arange(n + 1), axis=1)
    numbers = (rng.random((count, q, 1)) * totals[:, -1:] > totals).sum(axis=2)
    return rng.permuted(np.arange(n) < numbers[..., None], axis=2)


def rank_of(active: FloatArray) -> IntArray:
    """Return the number of MA roots, from [draw, lag, factor] flags."""
    from_lag = np.cumsum(active.sum(axis=2)[:, ::-1], axis=1)
    return np.minimum(from_lag, active.shape[2]).sum(axis=1).astype(np.intp)


class Mirrors:
    """
    The prior probabilities of the mirror images of twins with [draw, root] reciprocals.
    """

    def __init__(self, roots: ComplexArray) -> None:
        count, m = roots.shape
        # A pair is mirrored through its upper root, which the lower one follows.
        self.sizes = 1 + (roots.imag > 0)
        self.odds = np.where(roots.imag < 0, 0.0, np.abs(roots) ** self.sizes)
        # Entry [i, draw, 2 + k] is the total weight of all choices that mirror k of
        # the roots from i on. The two leading zeros stand for k = -2 and k = -1.
        self.totals = np.zeros((m + 1, count, m + 3))
        self.totals[m, :, 2] = 1 / (1 + self.odds).prod(axis=1)
        for i in reversed(range(m)):
            later, pair = self.totals[i + 1], self.sizes[:, i, None] == 2
            shifted = np.where(pair, later[:, :-2], later[:, 1:-1])
            self.totals[i, :, 2:] = later[:, 2:] + self.odds[:, i, None] * shifted

    @property
    def by_regime(self) -> FloatArray:
        """The probability of each regime, as [draw, regime]."""
        return self.totals[0, :, 2:]

    def choose(
        self, draws: IntArray, regimes: IntArray, rng: np.random.Generator
    ) -> BoolArray:
        """Draw which roots of each to mirror, given the regime that they must make."""
        chosen = np.zeros((len(draws), self.sizes.shape[1]), bool)
        for i, u in enumerate(rng.random(chosen.shape).T):
            total, stay = self.totals[i : i + 2, draws, 2 + regimes]
            chosen[:, i] = u * total >= stay
            regimes = regimes - chosen[:, i] * self.sizes[draws, i]
        return chosen | np.roll(chosen & (self.sizes[draws] == 2), 1, axis=1)
