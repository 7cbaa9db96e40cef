"""Predictions, forecasts and simulations, of a fit or a posterior."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.limits import check_draws
from .._base.parallel import generator
from .._base.typing import Seed
from .._base.validation import check_integer, check_rng
from .._inputs.labels import check_flag
from .._topics.figures import Size
from .._topics.forecasts.conditions import read_conditions
from .._topics.forecasts.labels import Rows, first_unused, rows_ahead, rows_between
from .._topics.forecasts.predictions import (
    Future,
    conditional,
    one_step,
    predicted,
    predictive_paths,
)
from .._topics.forecasts.simulation import simulated
from .._topics.notes import of_posterior
from .._topics.notes.captions import caption, posterior_doubts, regime_doubt
from .._topics.notes.misfit import misfit_notes
from .._topics.posterior_state import Source
from .._topics.state import State
from .prediction import Conditional, ForecastDensity, PredictionResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _notes(state: Source) -> list[str]:
    """Return the notes that put a forecast's errors in doubt."""
    found = (
        misfit_notes(state) if isinstance(state, State) else of_posterior.notes(state)
    )
    return list(found)


def _doubt(state: Source) -> str:
    """Return what a figure says if its forecast depends on a doubtful regime."""
    if isinstance(state, State):
        return regime_doubt(state)
    return caption(*posterior_doubts(state, mixed=False))


def _future(state: Source, rows: Rows, conditions: Any) -> Future:
    """Return the rows after the sample, with the user's conditions."""
    if conditions is None:
        return Future(rows.first, rows.future)
    wanted = read_conditions(conditions, rows.data, state.shock_names, rows.layout.rows)
    return Future(rows.first, rows.future, wanted)


def resid(state: Source) -> Any:
    """
    The errors of `fittedvalues`, as in VARMAX.

    Outside the fundamental regime they are not ``impact @ shocks``. That of a missing
    value is NaN.
    """
    errors = one_step(state, range(state.nobs), with_errors=False)[0]
    errors[state.data.missing[state.spec.p :]] = np.nan
    return state.series(errors, state.data.endog_labels)


def fittedvalues(state: Source) -> Any:
    """The best linear one-step predictions of the last T - p rows, or their mean."""
    errors = one_step(state, range(state.nobs), with_errors=False)[0]
    values = state.filled.endog[state.spec.p :] - errors
    return state.series(values, state.data.endog_labels)


def get_prediction(
    state: Source,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    *,
    exog: Any = None,
    index: Any = None,
) -> PredictionResults:
    """
    Predict in and after the sample, with the errors' variances.

    A fit's are the best linear predictions, in every regime. Outside the fundamental
    one a nonlinear predictor could do better, since the shocks are not Gaussian.
    With `volatility` the variances start from the scales at the time. One step ahead
    within the sample, they are those of a row without an undated outlier.

    A posterior averages its draws' predictions, and adds their spread to the errors.
    After the sample it gives what `get_forecast` does.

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
    rows = rows_between(state, start, end, exog, index)
    found = predicted(state, rows, first_unused(state, dynamic, rows), with_errors=True)
    return PredictionResults(found, rows.layout, _notes(state))


def predict(
    state: Source,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    *,
    exog: Any = None,
    index: Any = None,
) -> Any:
    """
    Return the predictions of `get_prediction`, without their errors.

    Parameters
    ----------
    start, end, dynamic, exog, index
        As for `get_prediction`.

    Returns
    -------
    DataFrame, Series or ndarray
        A row for each date; flat for one series. By default it equals `fittedvalues`.
    """
    rows = rows_between(state, start, end, exog, index)
    found = predicted(
        state, rows, first_unused(state, dynamic, rows), with_errors=False
    )
    return rows.layout.label(found.mean)


def get_forecast(
    state: Source,
    steps: Any = 1,
    *,
    exog: Any = None,
    index: Any = None,
    conditions: Any = None,
) -> PredictionResults:
    """
    Forecast from the end of the sample, with the errors' variances.

    A fit's are the best linear forecasts, in every regime. Outside the fundamental
    one the mean of `forecast_density` does better, since the shocks are not Gaussian.
    With `volatility` the variances start from the scales at the time, and allow for
    breaks and outliers. A posterior's forecasts are the means over its draws.

    The intervals are quantiles of the predictive distribution, with the shocks'
    skewness and tails and the doubt about the parameters.

    Parameters
    ----------
    steps : int, str or date
        The number of rows, or the last date.
    exog, index
        As for `get_prediction`.
    conditions : DataFrame, Series or dict, optional
        Values that variables or shocks are to take, under their names, with NaN where
        they are free. Rows go by date, or else from the first step. Every shock that is
        not given helps to meet them as its density and volatility allow, the last ones
        of the sample too. Parameters that make the variables' values likely count for
        more.

    Returns
    -------
    PredictionResults
        With `predicted_mean`, `se_mean`, `conf_int`, `summary_frame` and `plot`. With
        `conditions`, also the `shocks` that they imply and their `plausibility`.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> results.get_forecast(4).summary_frame("unemp").columns.tolist()
    ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
    >>> scenario = results.get_forecast(2, conditions={"unemp": [10.0, 10.5]})
    >>> scenario.predicted_mean["unemp"].round(1).tolist()
    [10.0, 10.5]
    """
    rows = rows_ahead(state, steps, exog, index)
    layout, future = rows.layout, _future(state, rows, conditions)
    if future.wanted is None:
        found = predicted(state, rows, rows.first, with_errors=True)
        return PredictionResults(found, layout, _notes(state))
    if not np.isnan(future.wanted.shocks).all():  # all else is much alike in any regime
        layout = layout._replace(doubt=_doubt(state))
    found, implied = conditional(state, future, with_errors=True)
    return Conditional(found, layout, _notes(state), implied, state.shock_names)


def forecast(
    state: Source,
    steps: Any = 1,
    *,
    exog: Any = None,
    index: Any = None,
    conditions: Any = None,
) -> Any:
    """
    Return the forecasts of `get_forecast`, without their errors.

    Parameters
    ----------
    steps, exog, index, conditions
        As for `get_forecast`.

    Returns
    -------
    DataFrame, Series or ndarray
        A row for each step; flat for one series.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> results.forecast(3).index.astype(str).tolist()
    ['2009Q4', '2010Q1', '2010Q2']
    """
    rows = rows_ahead(state, steps, exog, index)
    if conditions is None:
        found = predicted(state, rows, rows.first, with_errors=False)
    else:
        future = _future(state, rows, conditions)
        found = conditional(state, future, with_errors=False)[0]
    return rows.layout.label(found.mean)


def plot_forecast(
    state: Source,
    steps: Any = 10,
    alpha: float | Sequence[float] = 0.05,
    plot_stderr: bool = True,
    *,
    exog: Any = None,
    response: Any = None,
    figsize: Size = None,
    ax: Any = None,
    axes: Any = None,
) -> "Figure":
    """
    Plot the last data and the forecasts of `get_forecast`, as VAR does.

    Parameters
    ----------
    steps, exog
        As for `get_forecast`.
    alpha : float or list of float
        One less the coverage of each interval.
    plot_stderr : bool
        Whether to draw the intervals.
    response, figsize, ax, axes
        As for `PredictionResults.plot`.

    Returns
    -------
    Figure
        A panel for each variable.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> figure = results.plot_forecast(8, alpha=(0.32, 0.1))
    """
    levels = alpha if check_flag(plot_stderr, "plot_stderr") else None
    return get_forecast(state, steps, exog=exog).plot(
        alpha=levels, response=response, figsize=figsize, ax=ax, axes=axes
    )


def forecast_density(
    state: Source,
    steps: Any = 1,
    draws: int = 2000,
    rng: Seed = None,
    *,
    exog: Any = None,
    conditions: Any = None,
) -> ForecastDensity:
    """
    Simulate the future from its distribution given the data.

    Outside the fundamental regime the densities say more about the last shocks than the
    autocovariances do, so the mean beats the linear forecast. Any `volatility` goes on
    along each path, and undated outliers occur. The paths come from different draws of
    the parameters, except in a fit with normal shocks of constant volatility.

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
    conditions : DataFrame, Series or dict, optional
        Values that variables or shocks take in every path, as for `get_forecast`.

    Returns
    -------
    ForecastDensity
        With `draws`, `mean`, `quantile` and `plot`.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> density = results.forecast_density(4)
    >>> growth_at_risk = density.quantile(0.05)["growth"]
    >>> len(growth_at_risk)
    4
    """
    count, source = check_draws(draws, "draws"), generator(rng)
    rows = rows_ahead(state, steps, exog, None)
    future = _future(state, rows, conditions)
    paths, notes = predictive_paths(state, future, count, source)
    layout = rows.layout._replace(doubt=_doubt(state))
    return ForecastDensity(paths, layout, [*notes, *_notes(state)])


def simulate(
    state: Source,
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
    `volatility` goes on from its value at the anchor, and undated outliers occur. A
    posterior's paths come from its different draws.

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
    DataFrame, Series or ndarray
        Of shape (nsimulations, n); flat for one series. With `repetitions`,
        (nsimulations, n, repetitions), or a DataFrame with (variable, repetition)
        columns.

    Notes
    -----
    The model takes its first p rows as given. A path that begins among them repeats
    the data there, unless it begins at "start" and the process forgets its start.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> results.simulate(12, anchor="end", rng=0).shape
    (12, 2)
    """
    steps = check_integer(nsimulations, "nsimulations", minimum=1)
    if repetitions is not None:
        repetitions = check_integer(repetitions, "repetitions", 1)
    return simulated(state, steps, anchor, repetitions, exog, check_rng(rng))
