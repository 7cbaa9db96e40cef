"""Attribute the data to the shocks."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ..._core.likelihood.smoothed import smooth
from ..._core.specification import Parameters, Sample
from ...polynomials.filters import autoregress
from ..resampling import rebuild


class History(NamedTuple):
    """The N rows of data, as a baseline plus one contribution for each shock."""

    shocks: FloatArray  # [date, shock]
    contributions: FloatArray  # [date, variable, shock]
    baseline: FloatArray  # [date, variable]


def effects(parts: Parameters, shocks: FloatArray) -> FloatArray:
    """Return what N rows of shocks add to the variables, as [date, variable, shock]."""
    rows = len(shocks)
    forcing = np.zeros((rows, *parts.ma.shape[1:]))
    for lag, matrix in enumerate(parts.ma[:rows]):
        forcing[lag:] += matrix * shocks[: rows - lag, None]
    return autoregress(parts.ar, forcing)


def effects_within(
    parts: Parameters, shocks: FloatArray, dates: slice, earlier: bool
) -> FloatArray:
    """Return the `effects` at some dates, of their own shocks or the `earlier` too."""
    return effects(parts, shocks)[dates] if earlier else effects(parts, shocks[dates])


def decompose(sample: Sample, parts: Parameters, rows: FloatArray) -> History:
    """
    Split the data by the smoothed shocks, which alone rebuild every row exactly.

    The baseline is simulated, not left over: it is the path from the first p rows, the
    trend, the regressors and the shocks of the q dates before the N. `rows` are the w_t
    to smooth: the sample's N, after any earlier ones.
    """
    p, q = len(parts.ar), len(parts.ma) - 1
    shocks = smooth(rows, parts.ma).shocks[p - q - len(sample.endog) :]
    earlier = np.zeros_like(shocks)
    earlier[:q] = shocks[:q]
    baseline = rebuild(sample, parts, earlier).endog[p:]
    return History(shocks[q:], effects(parts, shocks[q:]), baseline)
