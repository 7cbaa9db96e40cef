"""Attribute the data to the shocks."""

import numpy as np

from ..._base.limits import check_size
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.stack import Stack
from ...polynomials.filters import autoregress


def effects(stack: Stack, shocks: FloatArray) -> FloatArray:
    """Return what [draw, date, shock] values add, as [draw, date, variable, shock]."""
    (count, rows, m), n = shocks.shape, stack.ma.shape[2]
    check_size("the number of draws or of dates", shocks.size, n)
    values = np.zeros((count, rows, n, m))
    draws = zip(with_progress(values), stack.ar, stack.ma, shocks, strict=True)
    for own, ar, ma, each in draws:
        for lag, matrix in enumerate(ma[:rows]):
            own[lag:] += matrix * each[: rows - lag, None]
        own[:] = autoregress(ar, own)
    return values


def contributions(stack: Stack, dates: slice, earlier: bool) -> FloatArray:
    """Return the `effects` at some dates, of their own shocks or the `earlier` too."""
    if earlier:
        return effects(stack, stack.shocks[:, : dates.stop])[:, dates]
    return effects(stack, stack.shocks[:, dates])
