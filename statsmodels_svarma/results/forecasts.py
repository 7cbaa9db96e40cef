"""Predictions, forecasts and simulations."""

import warnings
from collections.abc import Sized
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._typing import FloatArray, Seed
from .._validation import check_integer
from ..analysis import forecasts
from ..analysis.resampling import resample, shock_pool
from ..distributions.families import DENSITY_FAMILIES
from ._rows import is_position, labels, locate, new_regressors
from .prediction import PredictionResults
from .updating import UpdatingMixin


class ForecastsMixin(UpdatingMixin):
    """Positions count the model's T rows from 0, the first p included."""

    def _state(self, origin: int) -> tuple[FloatArray, forecasts.RecentShocks]:
        """Return the p rows and the q shocks before a position."""
        lags = self.model.sample.endog[origin - self.model.k_ar : origin]
        w = self._all_rows[: len(self._all_rows) - (self.n_totobs - origin)]
        return lags, forecasts.recent_shocks(w, self._estimate.parts.ma)

    def _forcing(self, first: int, exog: FloatArray) -> FloatArray:
        """Return the trend and the regressors' effect, from a position on."""
        parts, trend = self._estimate.parts, self.model._trend_columns(first, len(exog))
        return trend @ parts.trend.T + exog @ parts.beta.T

    def _origin(self, dynamic: Any, first: int, stop: int) -> int:
        """Return the first position whose data the predictions do not use."""
        model = self.model
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            origin = first if dynamic else model.n_totobs
            return min(max(origin, model.k_ar), model.n_totobs)
        if is_position(dynamic):
            origin = first + int(dynamic)
        else:
            origin = locate(model.clean.index, dynamic, "dynamic")
        if origin < 0:
            raise ValueError(
                f"dynamic={dynamic} counts from start, so it is before the first row."
            )
        if origin >= stop or origin > model.n_totobs:
            warnings.warn(
                f"dynamic={dynamic!r} lies after the end of the predictions or of the "
                "sample, so it has no effect. An integer counts from start.",
                ValueWarning,
                stacklevel=3,
            )
        return min(max(origin, model.k_ar), model.n_totobs)

    def get_prediction(
        self,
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

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last row to predict. An integer is a position in the data,
            from the end if negative. The default is the rows of `fittedvalues`: the
            model takes the first p as given, so their predictions are NaN.
        dynamic : bool, int, str or date
            From this row on, predict from predictions rather than from the data. True
            means `start`, and an integer counts from there.
        exog : array_like, optional
            The regressors of the rows after the sample, up to `end`. After
            `from_formula`, a DataFrame of the formula's columns.
        index : array_like, optional
            Other labels for the rows predicted.

        Returns
        -------
        PredictionResults
            With `predicted_mean`, `se_mean`, `conf_int` and `summary_frame`.
        """
        model, parts = self.model, self._estimate.parts
        sample, dates = model.sample, model.clean.index
        p, total, n = model.k_ar, model.n_totobs, model.k_endog
        first = p if start is None else locate(dates, start, "start")
        last = max(first, total - 1) if end is None else locate(dates, end, "end", True)
        stop = last + 1
        if last < first:
            raise ValueError(
                f"end (row {last}) is before start (row {first}). Give a later end or "
                "an earlier start."
            )
        rows = (
            labels(dates, first, stop) if index is None else _index(index, stop - first)
        )
        ahead = labels(dates, total, max(stop, total))
        future = new_regressors(model, exog, ahead, "the rows after the sample")
        origin = self._origin(dynamic, first, stop)

        mean, cov = np.full((stop, n), np.nan), np.full((stop, n, n), np.nan)
        low, high = max(first, p), min(origin, stop)
        if low < high:
            smoothed, own = self._smoothed, range(low - p, high - p)
            mean[low:high] = (
                sample.endog[low:high] - smoothed.errors[low - p : high - p]
            )
            cov[low:high] = forecasts.one_step_covariances(smoothed, own)
        if origin < stop:
            regressors = np.concatenate([sample.exog[origin:stop], future])
            forcing = self._forcing(origin, regressors)
            mean[origin:], cov[origin:] = forecasts.forecast(
                parts.ar, parts.ma, *self._state(origin), forcing
            )
        labelled = model.clean.is_pandas or index is not None
        return PredictionResults(
            mean[first:], cov[first:].copy(), rows, model.clean.endog_labels, labelled
        )

    def predict(
        self,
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
        found = self.get_prediction(start, end, dynamic, exog=exog, index=index)
        return found.predicted_mean

    def get_forecast(
        self, steps: Any = 1, *, exog: Any = None, index: Any = None
    ) -> PredictionResults:
        """
        Forecast from the end of the sample, with the errors' variances.

        These are the best linear forecasts, in every regime. Outside the fundamental
        one a nonlinear forecast could do better, since the shocks are not Gaussian.

        Parameters
        ----------
        steps : int, str or date
            The number of rows, or the last date.
        exog, index
            As for `get_prediction`.

        Returns
        -------
        PredictionResults
            With `predicted_mean`, `se_mean`, `conf_int` and `summary_frame`.
        """
        total = len(self.model.sample.endog)
        if is_position(steps) or isinstance(steps, bool | float):
            last = total + check_integer(steps, "steps", minimum=1) - 1
        elif (last := locate(self.model.clean.index, steps, "steps", True)) < total:
            raise ValueError(
                f"steps={steps!r} lies within the sample. Give a later date, or use "
                "predict()."
            )
        return self.get_prediction(total, last, exog=exog, index=index)

    def forecast(self, steps: Any = 1, *, exog: Any = None, index: Any = None) -> Any:
        """
        Return the best linear forecasts from the end of the sample.

        Parameters
        ----------
        steps, exog, index
            As for `get_forecast`.

        Returns
        -------
        DataFrame or ndarray
            A row for each step.
        """
        return self.get_forecast(steps, exog=exog, index=index).predicted_mean

    def _sampler(self, rng: Seed) -> forecasts.Sampler:
        """Return a source of shocks: the fitted densities, or the estimated shocks."""
        try:
            source = np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "rng must be an integer, 0 or more, or a numpy.random.Generator, not "
                f"{rng!r}."
            ) from error
        if set(self._estimate.spec.families) <= set(DENSITY_FAMILIES):
            return lambda rows, count: np.stack(
                [each.rvs((rows, count), source) for each in self.distributions], axis=1
            )
        pool = shock_pool(self._shocks)
        return lambda rows, count: (
            resample(pool, rows * count, source)
            .reshape(rows, count, pool.shape[1])
            .swapaxes(1, 2)
        )

    def _anchor(self, anchor: Any) -> int:
        total = len(self.model.sample.endog)
        if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
            return total if anchor == "end" else 0
        first = locate(self.model.clean.index, anchor, "anchor")
        if first > total:
            raise ValueError(
                f"anchor={anchor!r} leaves a gap after the sample. The latest is "
                'anchor="end", the first row after it.'
            )
        return first

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Seed = None,
    ) -> Any:
        """
        Simulate paths with shocks from the fitted densities.

        An estimator without densities resamples each estimated shock on its own.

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
        count = (
            1 if repetitions is None else check_integer(repetitions, "repetitions", 1)
        )
        first = self._anchor(anchor)
        regressors = self._simulated_regressors(exog, first, first + steps)
        values = self._paths(first, regressors, self._sampler(rng), count)
        clean = self.model.clean
        dates = labels(clean.index, first, first + steps)
        if repetitions is None:
            return self._frame(values[:, :, 0], clean.endog_labels, dates)
        if not clean.is_pandas:
            return values
        names = pd.Index(clean.endog_labels, tupleize_cols=False)
        columns = pd.MultiIndex.from_product([names, range(count)])
        return pd.DataFrame(values.reshape(steps, -1), dates, columns)

    def _simulated_regressors(self, exog: Any, first: int, stop: int) -> FloatArray:
        model, total = self.model, self.model.n_totobs
        dates, known = labels(model.clean.index, first, stop), model.sample.exog
        table = pd.DataFrame(exog) if isinstance(exog, dict) else exog
        given = None if exog is None else (np.shape(table) or (1,))[0]
        if exog is not None and (stop <= total or given != stop - total):
            return new_regressors(model, exog, dates, "the simulated rows")
        ahead = dates[total - first :]
        future = new_regressors(model, exog, ahead, "the rows after the sample")
        return np.concatenate([known[first:stop], future])

    def _paths(
        self, first: int, exog: FloatArray, draw: forecasts.Sampler, count: int
    ) -> FloatArray:
        """Return (rows, n, count) simulated values from a position on."""
        sample, p = self.model.sample, self.model.k_ar
        ar, ma = self._estimate.parts.ar, self._estimate.parts.ma
        fresh = first == 0 and "earlier" not in self._estimate.info
        burn = forecasts.burn_length(ar) if fresh else None
        origin = first if burn is not None else max(first, p)
        given = sample.endog[first : min(origin, first + len(exog)), :, None]
        forcing = self._forcing(first, exog)[len(given) :]
        shocks = draw(len(forcing), count)
        if burn is None:
            rows, recent = self._state(origin)
            lags = np.repeat(rows[:, :, None], count, axis=2)
            before = forecasts.draw_recent(recent, draw, count)
        else:
            # Time runs on backwards; the regressors stay at their first values.
            earlier = self._forcing(-burn, np.repeat(sample.exog[:1], burn, axis=0))
            lags, before = forecasts.burn_in(
                ar, ma, sample.endog[:p], earlier, draw, count
            )
        values = forecasts.paths(
            ar, ma, lags, np.concatenate([before, shocks]), forcing
        )
        return np.concatenate([np.repeat(given, count, axis=2), values])


def _index(index: Any, rows: int) -> pd.Index:
    if not isinstance(index, Sized) or isinstance(index, str) or len(index) != rows:
        raise ValueError(
            f"index must list a label for each of the {rows} rows predicted."
        )
    return index if isinstance(index, pd.Index) else pd.Index(index)
