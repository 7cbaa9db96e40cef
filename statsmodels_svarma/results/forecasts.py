"""Predictions, forecasts and simulations. Positions count all T rows from 0."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.limits import MAX_HORIZON, check_horizon, check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import check_integer, check_rng
from .._base.warn import warn
from .._core.definition import Definition
from .._inputs.conditions import read_conditions
from .._inputs.data import Data
from .._inputs.labels import as_series
from .._inputs.matching import is_position
from .._inputs.new_rows import new_regressors
from .._topics.forecasts import linear as forecasts
from .._topics.forecasts.scales import ahead_of, one_step_covariances, past
from .._topics.forecasts.scenarios import Scenario, explosion_notes
from .._topics.notes.captions import regime_doubt
from .._topics.notes.of_fit import misfit_notes
from .._topics.resampling import resample, shock_pool
from .._topics.state import State
from ..distributions.families import density_families
from ..volatility.ahead import Ahead
from .prediction import Conditional, Layout, PredictionResults

_AHEAD = "the rows after the sample"


def forcing_from(state: State, first: int, exog: FloatArray) -> FloatArray:
    """Return the trend and the regressors' effect, from a position on."""
    return state.definition.forcing(state.parts, first, exog)


def _origin(state: State, dynamic: Any, first: int, stop: int) -> int:
    """Return the first position whose data the predictions do not use."""
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        origin = first if dynamic else state.n_totobs
        return min(max(origin, state.spec.p), state.n_totobs)
    if is_position(dynamic):
        origin = first + int(dynamic)
    else:
        origin = state.data.locate(dynamic, "dynamic")
    if origin < 0:
        raise ValueError(
            f"dynamic={dynamic} counts from start, so it is before the first row."
        )
    if origin >= stop or origin > state.n_totobs:
        warn(
            f"dynamic={dynamic!r} lies after the end of the predictions or of the "
            "sample, so it has no effect. An integer counts from start.",
            ValueWarning,
        )
    return min(max(origin, state.spec.p), state.n_totobs)


def get_prediction(
    state: State,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    *,
    exog: Any = None,
    index: Any = None,
) -> PredictionResults:
    """
    Predict in and after the sample, with the errors' variances.

    These are the best linear predictions, in every regime. Outside the fundamental
    one a nonlinear predictor could do better, since the shocks are not Gaussian.

    With `volatility` the variances start from the scales at the time. They allow for
    breaks and dated outliers, but not for undated outliers still to come.

    Parameters
    ----------
    start, end : int, str or date, optional
        The first and the last row to predict. An integer is a position in the data,
        from the end if negative, or a year if the rows are labelled so. The default
        is the rows of `fittedvalues`: the model takes the first p as given, so
        their predictions are NaN.
    dynamic : bool, int, str or date
        From this row on, predict from predictions rather than from the data. True
        means `start`, and an integer counts from there.
    exog : array_like, optional
        The regressors of the rows after the sample, up to `end`, matched by date and
        by name if they have them. After `from_formula`, a DataFrame of its columns.
    index : array_like, optional
        Other labels for the rows predicted.

    Returns
    -------
    PredictionResults
        With `predicted_mean`, `se_mean`, `conf_int` and `summary_frame`.
    """
    state.definition.require_data()
    data, total = state.data, state.n_totobs
    first = state.spec.p if start is None else data.locate(start, "start")
    last = max(first, total - 1) if end is None else data.locate(end, "end", True)
    return _predicted(state, first, last, dynamic, exog, index)


def _regressors(
    state: State, exog: Any, first: int, stop: int, what: str
) -> tuple[FloatArray, Data]:
    return new_regressors(state.data, state.definition.formula, exog, first, stop, what)


def _predicted(
    state: State, first: int, last: int, dynamic: Any, exog: Any, index: Any
) -> PredictionResults:
    """Predict the rows at the positions from `first` to `last`."""
    parts, sample = state.parts, state.sample
    p, total, n = state.spec.p, state.n_totobs, state.spec.k_endog
    stop = last + 1
    if last < first:
        raise ValueError(
            f"end (row {last}) is before start (row {first}). Give a later end or "
            "an earlier start."
        )
    if stop - total > MAX_HORIZON:
        raise ValueError(
            f"end is {stop - total:,} steps after the sample, and the limit is "
            f"{MAX_HORIZON:,}. Give an earlier one."
        )
    check_size("end or steps", stop, n, n)
    future, dated = _regressors(state, exog, total, max(stop, total), _AHEAD)
    layout = _layout(dated, first, stop, index)
    origin = _origin(state, dynamic, first, stop)

    mean, cov = np.full((stop, n), np.nan), np.full((stop, n, n), np.nan)
    low, high = max(first, p), min(origin, stop)
    if low < high:
        smoothed, own = state.smoothed, range(low - p, high - p)
        mean[low:high] = sample.endog[low:high] - smoothed.errors[low - p : high - p]
        cov[low:high] = one_step_covariances(state, own)
    if origin < stop:
        regressors = np.concatenate([sample.exog[origin:stop], future])
        forcing = forcing_from(state, origin, regressors)
        lags, recent, coming = past(state, origin)
        laws = state.process.distributions
        scales = coming.expected(len(forcing), laws) if coming else None
        mean[origin:], cov[origin:] = forecasts.forecast(
            parts.ar, parts.ma, lags, recent, forcing, scales
        )
    mean, cov, notes = mean[first:], cov[first:].copy(), misfit_notes(state)
    return PredictionResults(mean, cov, *layout.labels, notes, layout=layout)


def _conditional(
    state: State, steps: Any, exog: Any, index: Any, conditions: Any
) -> Conditional:
    future, dated = ahead_rows(state.definition, steps, exog)
    total, parts, names = state.n_totobs, state.parts, state.shock_names
    layout = _layout(dated, total, total + len(future), index)
    wanted = read_conditions(conditions, dated, names, layout.index)
    if not np.isnan(wanted.shocks).all():  # all else is the same in every regime
        layout = layout._replace(doubt=regime_doubt(state))
    lags, recent, coming = past(state, total)
    laws = state.process.distributions
    scales = coming.expected(len(future), laws) if coming else None
    forcing = forcing_from(state, total, future)
    scenario = Scenario(parts.ar, parts.ma, lags, recent, forcing, scales, wanted)
    notes = [*explosion_notes(scenario.largest_move), *misfit_notes(state)]
    mean, cov = scenario.paths[:, :, 0], scenario.covariances()
    found = Conditional(mean, cov, *layout.labels, notes, layout=layout)
    found._describe(scenario.shocks, names, scenario.plausibility)
    return found


def predict(
    state: State,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    *,
    exog: Any = None,
    index: Any = None,
) -> Any:
    """
    Return the best linear predictions in and after the sample.

    Parameters
    ----------
    start, end, dynamic, exog, index
        As for `get_prediction`.

    Returns
    -------
    DataFrame or ndarray
        A row for each date. By default it equals `fittedvalues`.
    """
    found = get_prediction(state, start, end, dynamic, exog=exog, index=index)
    return found.predicted_mean


def get_forecast(
    state: State,
    steps: Any = 1,
    *,
    exog: Any = None,
    index: Any = None,
    conditions: Any = None,
) -> PredictionResults:
    """
    Forecast from the end of the sample, with the errors' variances.

    These are the best linear forecasts, in every regime. Outside the fundamental
    one the mean of `forecast_density` does better, since the shocks are not Gaussian.

    With `volatility` the variances start from the scales at the time. They allow for
    breaks and dated outliers, but not for undated outliers still to come.

    Parameters
    ----------
    steps : int, str or date
        The number of rows, or the last date.
    exog, index
        As for `get_prediction`.
    conditions : DataFrame, Series or dict, optional
        Values that variables or shocks are to take, under their names, with NaN where
        they are free. Rows go by date, or else from the first step. Every shock that is
        not given helps to meet them, the last ones of the sample too.

    Returns
    -------
    PredictionResults
        With `predicted_mean`, `se_mean`, `conf_int`, `summary_frame` and `plot`. With
        `conditions`, also the `shocks` that they imply and their `plausibility`.
    """
    if conditions is not None:
        return _conditional(state, steps, exog, index, conditions)
    total = len(state.sample.endog)
    return _predicted(state, total, last_row(state.data, steps), False, exog, index)


def ahead_rows(model: Definition, steps: Any, exog: Any) -> tuple[FloatArray, Data]:
    """Return the regressors of a forecast's rows, and data that can label those."""
    total, n = model.sample.endog.shape
    stop = last_row(model.data, steps) + 1
    check_size("steps", check_horizon(stop - total, "steps"), n, n)
    return new_regressors(model.data, model.formula, exog, total, stop, _AHEAD)


def last_row(data: Data, steps: Any) -> int:
    """Return the position at which a forecast ends, from a count or a date."""
    total = len(data.endog)
    if is_position(steps) or isinstance(steps, bool | float):
        last = total + check_horizon(steps, "steps", minimum=1) - 1
    elif (last := data.locate(steps, "steps", True)) < total:
        raise ValueError(
            f"steps={steps!r} lies within the sample. Give a later date, or use "
            "predict()."
        )
    return last


def forecast(
    state: State,
    steps: Any = 1,
    *,
    exog: Any = None,
    index: Any = None,
    conditions: Any = None,
) -> Any:
    """
    Return the best linear forecasts from the end of the sample.

    Parameters
    ----------
    steps, exog, index, conditions
        As for `get_forecast`.

    Returns
    -------
    DataFrame or ndarray
        A row for each step.
    """
    found = get_forecast(state, steps, exog=exog, index=index, conditions=conditions)
    return found.predicted_mean


def has_densities(state: State) -> bool:
    """Say whether the estimator fitted a density to every shock."""
    return set(state.spec.families) <= set(density_families())


def shock_sampler(state: State, source: np.random.Generator) -> forecasts.Sampler:
    """Return a source of shocks: the fitted densities, or the estimated shocks."""
    if has_densities(state):
        return lambda rows, count: np.stack(
            [each.rvs((rows, count), source) for each in state.process.distributions],
            axis=1,
        )
    pool = shock_pool(state.shocks)
    return lambda rows, count: (
        resample(pool, rows * count, source)
        .reshape(rows, count, pool.shape[1])
        .swapaxes(1, 2)
    )


def _scaled(
    draw: forecasts.Sampler, coming: Ahead, rng: np.random.Generator, count: int
) -> forecasts.Sampler:
    """Return a source of one row of shocks after another, from typical variances."""
    coming.forget(lambda rows: draw(rows, count), rng)
    return lambda rows, count: coming.scale(draw(rows, count), rng)


def _anchor(state: State, anchor: Any) -> int:
    total = len(state.sample.endog)
    if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
        return total if anchor == "end" else 0
    first = state.data.locate(anchor, "anchor")
    if first > total:
        raise ValueError(
            f"anchor={anchor!r} leaves a gap after the sample. The latest is "
            'anchor="end", the first row after it.'
        )
    return first


def simulate(
    state: State,
    nsimulations: int,
    *,
    anchor: Any = None,
    repetitions: int | None = None,
    exog: Any = None,
    rng: Seed = None,
) -> Any:
    """
    Simulate paths with shocks from the fitted densities.

    An estimator without densities resamples each estimated shock on its own. Any
    `volatility` goes on from its value at the anchor, and undated outliers occur.

    Parameters
    ----------
    nsimulations : int
        The number of rows.
    anchor : {"start", "end"}, int, str or date, optional
        The first row simulated. Paths continue the data before it, and have the
        mean and the covariance of the forecasts from there. From "start", the
        default, they are draws of the stationary process around its trend.
    repetitions : int, optional
        The number of paths.
    exog : array_like, optional
        The regressors of all simulated rows, or only of those after the sample.
    rng : int or numpy.random.Generator, optional
        The seed or source of randomness.

    Returns
    -------
    DataFrame or ndarray
        Of shape (nsimulations, n). With `repetitions`, (nsimulations, n,
        repetitions), or a DataFrame with (variable, repetition) columns.

    Notes
    -----
    The model takes its first p rows as given. A path that begins among them repeats
    the data there, unless it begins at "start" and the process forgets its start.
    """
    steps = check_integer(nsimulations, "nsimulations", minimum=1)
    count = 1 if repetitions is None else check_integer(repetitions, "repetitions", 1)
    widest = max(state.spec.k_endog * count, state.spec.k_trend)
    check_size("nsimulations or repetitions", steps, widest)
    first = _anchor(state, anchor)
    regressors, clean = _simulated_regressors(state, exog, first, first + steps)
    values = _paths(state, first, regressors, check_rng(rng), count)
    dates = clean.labels(first, first + steps)
    if repetitions is None:
        return as_series(values[:, :, 0], dates, clean.endog_labels, clean.is_pandas)
    if not clean.is_pandas:
        return values
    names = pd.Index(clean.endog_labels, tupleize_cols=False)
    columns = pd.MultiIndex.from_product([names, range(count)])
    return pd.DataFrame(values.reshape(steps, -1), dates, columns)


def _simulated_regressors(
    state: State, exog: Any, first: int, stop: int
) -> tuple[FloatArray, Data]:
    total = state.n_totobs
    sized = exog.values() if isinstance(exog, Mapping) else [exog]
    given = max(
        (len(x) for x in sized if isinstance(x, Sized) and np.iterable(x)),
        default=1,
    )
    if exog is not None and (stop <= total or given != stop - total):
        return _regressors(state, exog, first, stop, "the simulated rows")
    future, dated = _regressors(state, exog, total, max(stop, total), _AHEAD)
    return np.concatenate([state.sample.exog[first:stop], future]), dated


def _paths(
    state: State, first: int, exog: FloatArray, rng: np.random.Generator, count: int
) -> FloatArray:
    """Return (rows, n, count) simulated values from a position on."""
    sample, p, draw = state.sample, state.spec.p, shock_sampler(state, rng)
    ar, ma = state.parts.ar, state.parts.ma
    fresh = first == 0 and state.estimate.earlier is None
    burn = forecasts.burn_length(ar) if fresh else None
    origin = first if burn is not None else max(first, p)
    given = sample.endog[first : min(origin, first + len(exog)), :, None]
    forcing = forcing_from(state, first, exog)[len(given) :]
    if burn is None:
        rows, recent, coming = past(state, origin)
    earlier_rows = recent.loadings.shape[2] if burn is None else burn
    held = len(ma) + len(ar) + min(earlier_rows, forecasts.BLOCK)
    check_size("repetitions", held, ma.shape[1], count)
    shocks = draw(len(forcing), count)
    if burn is None:
        lags = np.repeat(rows[:, :, None], count, axis=2)
        before = forecasts.draw_recent(recent, draw, count)
    else:
        # Time runs on backwards; the regressors stay at their first values.
        earlier = forcing_from(state, -burn, np.repeat(sample.exog[:1], burn, axis=0))
        if coming := ahead_of(state, -burn - state.spec.q):
            draw = _scaled(draw, coming, rng, count)
        lags, before = forecasts.burn_in(ar, ma, sample.endog[:p], earlier, draw, count)
    if coming:
        shocks = coming.scale(shocks, rng)
    values = forecasts.paths(ar, ma, lags, np.concatenate([before, shocks]), forcing)
    return np.concatenate([np.repeat(given, count, axis=2), values])


def _layout(data: Data, first: int, stop: int, index: Any) -> Layout:
    if index is None:
        return Layout.of(data, first, stop)
    rows = stop - first
    if not isinstance(index, Sized) or isinstance(index, str) or len(index) != rows:
        raise ValueError(
            f"index must list a label for each of the {rows} rows predicted."
        )
    labels = index if isinstance(index, pd.Index) else pd.Index(index)
    return Layout(labels, data.endog_labels, True)
