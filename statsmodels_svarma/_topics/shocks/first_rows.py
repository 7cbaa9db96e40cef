"""
Look for a wild value in the first p rows, which have no shock that could show it.

The likelihood takes those rows as given. They enter only as lags, where one wild value
outweighs the rest of the sample and pulls the AR coefficients towards zero.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._base.typing import FloatArray

_WILD = 8.0  # usual gaps
_ALONE = 5.0  # times the next gap
_AHEAD, _EARLY = 3, 20  # rows


def _gap_sizes(endog: FloatArray, p: int) -> FloatArray:
    """Return each value's distance from the next three, over the usual distance."""
    drift = np.median(np.diff(endog, axis=0), axis=0)
    level = endog - np.arange(len(endog))[:, None] * drift
    ahead = np.median(sliding_window_view(level[1:], _AHEAD, axis=0), axis=2)
    gaps = np.abs(level[:-_AHEAD] - ahead)
    # The early rows may be the more volatile ones. Each scale leaves out the largest.
    later = np.sort(gaps[p:], axis=0)[: int(0.98 * (len(gaps) - p))]
    early = np.sort(gaps[p : p + _EARLY], axis=0)[:-2]
    scale = np.sqrt(np.maximum((later**2).mean(axis=0), (early**2).mean(axis=0)))
    rounding = 1e-12 * np.abs(endog).max(axis=0)
    return gaps / np.where(scale > rounding, scale, np.inf)


def wild_start(endog: FloatArray, p: int) -> tuple[int, list[int]] | None:
    """
    Return the last row of the wild values at the start, and their series.

    A series that starts far from its mean and decays towards it is not wild, since
    the model describes that. So the gap must vanish from one row to the next.
    """
    if not p or len(endog) < p + _EARLY + _AHEAD:
        return None
    sizes = _gap_sizes(endog, p)
    # The largest of p values with the tails of t(5) grows as their fifth root.
    is_far = sizes[:-1] > _WILD * p**0.2
    # A run of far values may go on beyond the first p rows.
    is_far[p - 1 :] = np.logical_and.accumulate(is_far[p - 1 :], axis=0)
    rows, series = np.nonzero(is_far & (sizes[:-1] > _ALONE * sizes[1:]))
    return (int(rows.max()), np.unique(series).tolist()) if rows.size else None
