"""What the rows before a position say about the shocks' scales, then and later."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ..._core.smoothing import estimate_shocks
from ...volatility.ahead import Ahead
from ...volatility.base import INDEPENDENT
from ..state import State
from . import linear as forecasts


class Past(NamedTuple):
    """All that a forecast starts from."""

    lags: FloatArray  # the last p rows
    recent: forecasts.RecentShocks
    ahead: Ahead | None  # None if the volatility is constant


def _row(state: State, position: int) -> int:
    """Return the place in `all_rows` of a position in the data."""
    return len(state.all_rows) - (state.n_totobs - position)


def ahead_of(state: State, position: int) -> Ahead | None:
    """Return the scales from a position on, with any recursion at its start."""
    spec = state.spec
    if spec.path == INDEPENDENT:
        return None
    own = state.parts.shapes[spec.path_slice]
    return Ahead(spec.path, own, spec.k_endog, _row(state, position))


def past(state: State, origin: int) -> Past:
    """Return what is known from the rows before a position, and from them alone."""
    spec, ma, ahead = state.spec, state.parts.ma, ahead_of(state, origin)
    w = state.all_rows[: _row(state, origin)]
    lags = state.sample.endog[origin - spec.p : origin]
    if ahead and len(w):
        found, scales = estimate_shocks(spec, state.parts, w)
        ahead.variances = scales.state[-1]
        return Past(lags, forecasts.RecentShocks.of(found, spec.q), ahead)
    known = ahead.regular(np.arange(-spec.q, 0)) if ahead else None
    return Past(lags, forecasts.recent_shocks(w, ma, known), ahead)


def one_step_covariances(state: State, rows: range) -> FloatArray:
    """Return the covariances of the one-step errors in some of the N rows."""
    if not (ahead := ahead_of(state, 0)):
        return forecasts.one_step_covariances(state.smoothed, rows)
    smoothed, scales = state.all_smoothed
    # An undated outlier comes as a surprise, and counts only in the rows after it.
    dates = np.arange(-state.spec.q, len(state.all_rows))
    foreseen = ahead.regular(dates) * np.sqrt(scales.state[:-1])
    cov = forecasts.scaled_one_step_covariances(
        smoothed, state.parts.ma, scales.total, foreseen
    )
    return cov[-state.nobs :][rows]
