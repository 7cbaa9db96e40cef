"""The predictive distribution of a fit, from that of its last shocks given the data."""

from typing import Any, NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._base.limits import check_draws, check_size
from .._base.parallel import generator
from .._base.typing import FloatArray, Seed
from .._base.warn import warn
from .._core.likelihood import LIKELIHOODS, Inadmissible
from .._core.likelihood.ends import Ends
from .._estimators.posterior.tempering import resample
from .._topics.forecasts import linear as forecasts
from .._topics.forecasts.scales import Past, past
from .._topics.notes.captions import regime_doubt
from .._topics.notes.misfit import misfit_notes
from .._topics.state import State
from ..volatility.base import INDEPENDENT
from .forecasts import ahead_rows, has_densities, shock_sampler
from .prediction import ForecastDensity, Layout

_POINTS = 2**12, 2**14, 2**16  # tried in turn
_ENOUGH, _TOO_FEW = 2000, 100  # effective points


class _Last(NamedTuple):
    """The last q shocks given the data: their mean, and (q, n, count) draws."""

    mean: FloatArray
    draws: FloatArray
    notes: list[str]


def _weighted(state: State, known: Past, count: int, rng: np.random.Generator) -> _Last:
    """Draw by the exact likelihood's weights, and give each path its own variances."""
    spec, parts = state.spec, state.parts
    likelihood = LIKELIHOODS["exact"](spec.families, spec.path)
    ends = Ends(likelihood, state.all_rows, parts.ma, parts.shapes)
    proposal, notes = ends.propose(), []
    for points in _POINTS:
        _, moves, shares = ends.integral(proposal._replace(points=points))
        if (effective := 1 / (shares**2).sum()) >= _ENOUGH:
            break
    if effective < _TOO_FEW:
        notes.append(
            f"The distribution of the last shocks rests on {effective:.0f} effective "
            "points, so the first steps are inaccurate. Use a lower MA order, or "
            "get_forecast()."
        )
        warn(notes[0], ConvergenceWarning)
    chosen = rng.permutation(resample(shares, count, rng))
    if known.ahead and known.ahead.path.garch:
        distinct, places = np.unique(chosen, return_inverse=True)
        each = (spec.scales(ends.paths(moves[k]), parts.shapes) for k in distinct)
        known.ahead.variances = np.array([one.state[-1].copy() for one in each])[places]
    draws = ends.last(moves[chosen]).transpose(1, 2, 0)
    return _Last(ends.last(shares @ moves), draws, notes)


def _last(state: State, known: Past, count: int, rng: np.random.Generator) -> _Last:
    spec, recent, notes = state.spec, known.recent, []
    normal = set(spec.families) == {"normal"} and spec.path == INDEPENDENT
    # If the shocks are normal or the data reveal them, the linear estimate is exact.
    if recent.loadings.size and not normal:
        reason = "The estimator fits no densities."
        if has_densities(state):
            try:
                return _weighted(state, known, count, rng)
            except Inadmissible as error:
                reason = str(error)
        notes.append(
            f"{reason} So the last shocks are their linear estimate plus an error, and "
            "the mean is the linear forecast. A maximum likelihood fit can do better."
        )
    held = min(recent.loadings.shape[2], forecasts.BLOCK)
    check_size("draws", held, spec.k_endog, count)
    draws = forecasts.draw_recent(recent, shock_sampler(state, rng), count)
    return _Last(recent.mean, draws, notes)


def forecast_density(
    state: State,
    steps: Any = 1,
    draws: int = 2000,
    rng: Seed = None,
    *,
    exog: Any = None,
) -> ForecastDensity:
    """
    Simulate the future from its distribution given the data, at the estimates.

    Outside the fundamental regime the densities say more about the last shocks than the
    autocovariances do, so the mean beats the linear forecast. Any `volatility` goes on
    along each path, and undated outliers occur.

    Parameters
    ----------
    steps : int, str or date
        The number of rows, or the last date.
    draws : int
        The number of paths.
    rng : int or numpy.random.Generator, optional
        Their seed. Without it every call gives the same paths.
    exog : array_like, optional
        The regressors of those rows.

    Returns
    -------
    ForecastDensity
        With `draws`, `mean`, `quantile` and `plot`.
    """
    count, source = check_draws(draws, "draws"), generator(rng)
    future, dated = ahead_rows(state.definition, steps, exog)
    total, parts, ahead = state.n_totobs, state.parts, len(future)
    check_size("steps or draws", count, len(parts.ma) + ahead, state.spec.k_endog)
    known, forcing = past(state, total), state.definition.forcing(parts, total, future)
    last, new = _last(state, known, count, source), shock_sampler(state, source)
    later = new(ahead, count)
    if known.ahead:
        later = known.ahead.scale(later, source)
    # A first path without new shocks is the mean.
    mean = np.concatenate([last.mean, np.zeros(forcing.shape)])[:, :, None]
    shocks = np.dstack([mean, np.concatenate([last.draws, later])])
    values = forecasts.paths(parts.ar, parts.ma, known.lags, shocks, forcing)
    return ForecastDensity(
        np.ascontiguousarray(values[:, :, 1:].transpose(2, 0, 1)),
        values[:, :, 0].copy(),
        Layout.of(dated, total, total + ahead)._replace(doubt=regime_doubt(state)),
        [*last.notes, *misfit_notes(state)],
    )
