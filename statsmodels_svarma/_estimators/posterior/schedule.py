"""
The densities that a run passes through: temperatures, and boosts of rare classes.

A particle's *class* is its rank, its regime and whether its shocks share a scale. An MA
factor costs its prior volume at every temperature, and earns it back only near the
last. Without a boost its particles would die out on the way.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import softmax

from ..._base.typing import FloatArray

LAST = 2.0  # the Gaussian factor comes in up to a beta of 1, and then the ratio
_RAREST = 1e-4  # the mass below which a class's boost grows no further
_PART = 0.2  # of a particle, in each class
_PRESENT_SHARE = 0.3  # a regime that leads on the way supplies the others
_PRIOR_SHARE = 0.1  # any class may end with this share of its prior mass


def shares(log_masses: FloatArray) -> FloatArray:
    """Return [..., rank, regime, shared] masses that sum to 1."""
    return softmax(log_masses, axis=(-3, -2, -1))


def _possible(masses: FloatArray) -> FloatArray:
    """Flag the classes whose regime is at most their rank."""
    return np.tri(masses.shape[-2])[:, :, None]


def padded(log_masses: FloatArray, used: FloatArray, count: int) -> FloatArray:
    """
    Return shares, with a part of a particle added to each class that can exist.

    `count` particles had the log boosts `used`. A class that they missed is not empty,
    and a boost that took it to be so could give it all the particles.
    """
    found = shares(log_masses + used) + _possible(log_masses) * _PART / count
    with np.errstate(divide="ignore"):
        return shares(np.log(found) - used)


def apart(masses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the masses given the sharing, and the log masses of the sharing itself."""
    totals = masses.sum(axis=(-3, -2), keepdims=True)
    return masses / totals, np.log(totals)


def boosts(masses: FloatArray, first: FloatArray, final: FloatArray) -> FloatArray:
    """
    Return log factors that give each regime a share like the root of its mass.

    That is its mass given the sharing: at the `final` temperature, or some of the
    present one if larger. Its ranks divide that share in the same way.
    """
    possible = _possible(masses)
    later = (final + _PRIOR_SHARE * first) * possible
    ranks = np.sqrt(np.maximum(masses, _RAREST + later))
    ranks /= (ranks * possible).sum(axis=-3, keepdims=True)
    now, later = (each.sum(axis=-3, keepdims=True) for each in (masses, later))
    regimes = np.sqrt(np.maximum(later, _PRESENT_SHARE * now) + _RAREST)
    factors = regimes * ranks / np.maximum(masses, _RAREST)
    return np.log(factors / (factors * masses).sum(axis=(-3, -2), keepdims=True))


def sharing_boosts(logs: FloatArray, final: FloatArray | None = None) -> FloatArray:
    """
    Return log factors that leave independent shocks at least half of the particles.

    A shared scale fits any rotation. So it may lead by far, and yet lose by far. Its
    `final` log mass, once known, says how many particles it is worth.
    """
    shared = np.maximum(logs[..., 1], np.log(_RAREST))
    wanted = shared + np.log(0.2)
    if final is not None:
        wanted = np.clip(wanted, final, final + 2)
    return np.stack([-logs[..., 0], wanted / 2 - shared], axis=-1)


def _smoothed(values: FloatArray) -> FloatArray:
    width = max(len(values) // 16, 1)
    kernel = np.bartlett(2 * width + 3)[1:-1]
    longer = np.pad(values, [(width, width), (0, 0), (0, 0), (0, 0)], mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(longer, len(kernel), axis=0)
    return windows @ (kernel / kernel.sum())


class Schedule(NamedTuple):
    """
    Temperatures from 0 to `LAST`, and the [stage, rank, regime, shared] log boosts.
    """

    betas: FloatArray
    boosts: FloatArray
    dips: bool  # whether the Gaussian factor's power falls while the ratio comes in

    @classmethod
    def of(cls, betas: FloatArray, masses: FloatArray, dips: bool) -> Self:
        """Choose smooth boosts for `padded` masses; abrupt ones waste particles."""
        masses, logs = apart(masses)
        final, masses = logs[-1, ..., 1], _smoothed(masses)
        found = boosts(masses, masses[0], masses[-1]) + sharing_boosts(logs, final)
        return cls(betas, _smoothed(found), dips)

    def refined(self, stages: int) -> Self:
        """Return it with this many steps, which are equally hard as the present are."""
        middle, last = np.searchsorted(self.betas, 1.0), len(self.betas) - 1
        first = max(round(stages * middle / last), 1)
        rest = np.linspace(middle, last, max(stages - first, 1) + 1)
        places = np.append(np.linspace(0, middle, first + 1), rest[1:])
        known = np.arange(last + 1)
        betas = np.interp(places, known, self.betas)
        lifts = make_interp_spline(known, self.boosts, 1)(places)
        return self._replace(betas=betas, boosts=lifts)
