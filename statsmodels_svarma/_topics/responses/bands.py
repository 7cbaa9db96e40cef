"""
Pointwise and simultaneous bands, from derivatives or from draws.

Estimates are [horizon, variable, shock]. Draws have a further first axis, and so has a
`root`, whose outer products along that axis sum to the covariance.
A simultaneous band covers all horizons of one variable and shock at once: the sup-t
band of Montiel Olea and Plagborg-Moller (2019).
"""

from typing import Any

import numpy as np
from scipy import stats

from ..._base.typing import FloatArray
from ..._base.validation import check_level

Limits = tuple[FloatArray, FloatArray]


def standard_errors(root: FloatArray) -> FloatArray:
    """Return the standard errors that a root of the covariance implies."""
    return np.sqrt((root**2).sum(axis=0))


def _sup_t(root: FloatArray, signif: float, normals: FloatArray) -> FloatArray:
    """Return, for each path, the quantile of its largest absolute t statistic."""
    errors = standard_errors(root)
    varying = errors > 0
    unit = np.where(varying, root / np.where(varying, errors, 1.0), 0.0)
    critical = np.empty(errors.shape[1:])
    for path in np.ndindex(critical.shape):
        largest = np.abs(normals @ unit[:, :, path[0], path[1]]).max(axis=1)
        critical[path] = np.quantile(largest, 1 - signif)
    # Theory puts it between these two, and simulation error must not move it out.
    counts = np.maximum(varying.sum(axis=0), 1)
    return np.clip(
        critical, stats.norm.isf(signif / 2), stats.norm.isf(signif / 2 / counts)
    )


def delta_limits(
    values: FloatArray, root: FloatArray, signif: float, normals: FloatArray | None
) -> Limits:
    """Return normal bands: simultaneous if given standard normal draws."""
    critical = stats.norm.isf(signif / 2)
    if normals is not None:
        critical = _sup_t(root, signif, normals)
    reach = critical * standard_errors(root)
    return values - reach, values + reach


def share_limits(
    shares: FloatArray, root: FloatArray, signif: float, normals: FloatArray | None
) -> Limits:
    """
    Return normal bands for shares, built on the angle whose squared sine they are.

    A small share is the square of a nearly normal response, so the angle is nearer to
    normal than the share is, and its band maps back into [0, 1].
    """
    slope = 2 * np.sqrt(shares * (1 - shares))
    angles = root / np.where(slope > 1e-7, slope, np.inf)
    limits = delta_limits(np.arcsin(np.sqrt(shares)), angles, signif, normals)
    lower, upper = (np.sin(np.clip(angle, 0, np.pi / 2)) ** 2 for angle in limits)
    return np.minimum(lower, shares), np.maximum(upper, shares)  # rounding


def quantiles(draws: FloatArray, signif: float) -> FloatArray:
    """Return the lower and the upper limits of a posterior's equal-tailed bands."""
    half = check_level(signif, "signif") / 2
    # Nothing lies between an infinite draw and its neighbour.
    method: Any = "nearest" if np.isinf(draws).any() else "linear"
    return np.quantile(draws, [half, 1 - half], axis=0, method=method)


def standard_deviations(draws: FloatArray, ddof: int = 0) -> FloatArray:
    """Return the spread of the draws, which is infinite if that of one is."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(np.isinf(draws).any(axis=0), np.inf, draws.std(0, ddof=ddof))


def percentile_limits(
    draws: FloatArray, signif: float, simultaneous: bool
) -> tuple[FloatArray, FloatArray, bool]:
    """
    Return equal-tailed bands, and whether there were enough draws to reach their level.

    The k-th smallest of B draws leaves a further one below it with probability
    k / (B + 1). A simultaneous band lowers k until whole paths stay inside.
    """
    count = len(draws)
    ranks = np.full(draws.shape[2:], (count + 1) * signif / 2)
    if simultaneous:
        ranks = np.minimum(ranks, _simultaneous_ranks(draws, signif))
    ordered = np.sort(draws, axis=0)
    place = np.maximum(ranks, 1.0) - 1
    return _at(ordered, place), _at(ordered[::-1], place), bool(ranks.min() > 1 - 1e-9)


def _simultaneous_ranks(draws: FloatArray, signif: float) -> FloatArray:
    """Return the rank from either end that leaves out a share `signif` of the paths."""
    # Ties count as central, so that a horizon fixed by a restriction costs nothing.
    filled = np.nan_to_num(draws)
    from_ends = [stats.rankdata(side, "max", axis=0) for side in (filled, -filled)]
    depths = np.minimum(*from_ends).min(axis=1).astype(int)
    ranks = np.empty(depths.shape[1:])
    for path in np.ndindex(ranks.shape):
        # A draw that sets the limit would be outside the band made of the others.
        outside = np.bincount(depths[:, path[0], path[1]]).cumsum() / (len(draws) + 1)
        ranks[path] = np.interp(signif, outside, np.arange(len(outside)))
    return ranks


def _at(ordered: FloatArray, place: FloatArray) -> FloatArray:
    """Interpolate along the first axis, at one fractional place for each path."""
    below = np.minimum(place.astype(int), len(ordered) - 2)[None, None]
    first, second = (np.take_along_axis(ordered, below + i, axis=0)[0] for i in (0, 1))
    return first + (place - below[0]) * (second - first)
