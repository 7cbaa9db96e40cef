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
_PRIOR_SHARE = 0.1  # any class may end with this share of its prior mass


def shares(log_masses: FloatArray) -> FloatArray:
    """Return [..., rank, regime, shared] masses that sum to 1."""
    return softmax(log_masses, axis=(-3, -2, -1))


def padded(log_masses: FloatArray, used: FloatArray, count: int) -> FloatArray:
    """
    Return shares, with a part of a particle added to each class that can exist.

    `count` particles had the log boosts `used`. A class that they missed is not empty,
    and a boost that took it to be so could give it all the particles.
    """
    possible = np.tri(log_masses.shape[-2])[:, :, None]
    found = shares(log_masses + used) + possible * _PART / count
    with np.errstate(divide="ignore"):
        return shares(np.log(found) - used)


def boosts(masses: FloatArray, first: FloatArray, final: FloatArray) -> FloatArray:
    """
    Return the log factors that give each class a share like the root of its mass.

    That is its mass now, or at the `final` temperature if that is larger. A shared
    scale fits any rotation and so leads early, which says little about the end.
    """
    masses = np.maximum(masses, _RAREST)
    wanted = np.maximum(masses * [1, 0.2], final + _PRIOR_SHARE * first * [1, 0])
    return np.log(wanted) / 2 - np.log(masses)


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

    @classmethod
    def of(cls, betas: FloatArray, masses: FloatArray) -> Self:
        """Choose smooth boosts for `padded` masses; abrupt ones waste particles."""
        masses = _smoothed(masses)
        return cls(betas, _smoothed(boosts(masses, masses[0], masses[-1])))

    def refined(self, stages: int) -> Self:
        """Return it with this many steps, which are equally hard as the present are."""
        middle, last = np.searchsorted(self.betas, 1.0), len(self.betas) - 1
        first = max(round(stages * middle / last), 1)
        rest = np.linspace(middle, last, max(stages - first, 1) + 1)
        places = np.append(np.linspace(0, middle, first + 1), rest[1:])
        known = np.arange(last + 1)
        betas = np.interp(places, known, self.betas)
        return type(self)(betas, make_interp_spline(known, self.boosts, 1)(places))
