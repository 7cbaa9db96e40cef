"""Predictions with their error variances, and simulated futures."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.display import Displayed, heading
from .._base.notes import warn_of
from .._base.typing import FloatArray
from .._base.validation import check_level
from .._inputs.matching import is_position
from .._topics.figures import Size, either
from .._topics.forecasts.density import Paths
from .._topics.forecasts.labels import Layout
from .._topics.forecasts.plots import plot_forecast
from .._topics.forecasts.predictions import Implied, Prediction
from .._topics.notes.captions import check_levels
from .._topics.responses.plots import Fan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _described(what: str, notes: Sequence[str]) -> str:
    return f"<{what}; read its notes>" if notes else f"<{what}>"


class PredictionResults(Displayed):
    """
    Predictions and their errors, as `get_prediction` and `get_forecast` return them.

    A fit's means and variances are those at its estimates, and a posterior's are over
    its draws. The intervals of both allow for the doubt about the parameters. With one
    series, the means and the errors are flat.

    Attributes
    ----------
    row_labels : Index
        The dates predicted.
    notes : list of str
        What puts these errors in doubt, such as outliers.
    """

    _title = "Forecast"

    def __init__(self, found: Prediction, layout: Layout, notes: Sequence[str]) -> None:
        self._found, self._layout = found, layout
        self.row_labels, self.notes = layout.rows, [*found.notes, *notes]

    def __repr__(self) -> str:
        size = f"{len(self.row_labels)} rows of {self._layout.columns}"
        return _described(f"PredictionResults: {size}", self.notes)

    def _display(self) -> list[Any]:
        names = self._layout.columns
        table = pd.concat(
            map(self.summary_frame, range(len(names))), axis=1, keys=names
        )
        return [f"{self._title}, with 95% intervals", table, *self.notes]

    @property
    def predicted_mean(self) -> Any:
        """The predictions, of shape (rows, n)."""
        return self._layout.label(self._found.mean)

    @property
    def se_mean(self) -> Any:
        """The standard deviations of their errors, of shape (rows, n)."""
        return self._layout.label(self._found.errors)

    @property
    def var_pred_mean(self) -> Any:
        """The covariances of their errors, as (rows, n, n); one series' variances."""
        return self._layout.covariances(self._found.cov)

    @cached_property
    def _simulated(self) -> Prediction:
        found = self._found.with_paths()
        said = {each.code for each in self._found.notes}
        new = [each for each in found.notes if each.warning and each.code not in said]
        self.notes += new
        warn_of(new)
        return found

    def _limits(self, alpha: float) -> FloatArray:
        tail = check_level(alpha, "alpha") / 2
        return self._simulated.quantiles(np.array([tail]))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """
        Return equal-tailed prediction intervals.

        They are quantiles of the distribution that `forecast_density` draws from, with
        the shocks' skewness, tails and outliers, and the doubt about the parameters.
        A fit with normal shocks of constant volatility has VARMAX's normal intervals,
        and so have one-step predictions within the sample.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame or ndarray
            The lower limits of all variables, then the upper ones, as in VARMAX.
        """
        return self._layout.limits(*self._limits(alpha))

    def summary_frame(self, endog: int | str = 0, alpha: float = 0.05) -> pd.DataFrame:
        """
        Return one variable's predictions, errors and intervals.

        Parameters
        ----------
        endog : int or str
            The variable, by position or name.
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            Its columns: ``mean``, ``mean_se``, ``mean_ci_lower``, ``mean_ci_upper``.
        """
        names = [str(label) for label in self._layout.columns]
        if is_position(endog) and int(endog) in range(-len(names), len(names)):
            place = int(endog)
        elif str(endog) in names:
            place = names.index(str(endog))
        else:
            raise ValueError(
                f"endog must be one of {names} or its position, not {endog!r}."
            )
        parts = self._found.mean, self._found.errors, *self._limits(alpha)
        columns = "mean", "mean_se", "mean_ci_lower", "mean_ci_upper"
        return pd.DataFrame(
            np.column_stack([part[:, place] for part in parts]),
            self.row_labels,
            pd.Index(columns, name=names[place]),
        )

    def plot(
        self,
        *,
        alpha: float | Sequence[float] | None = (0.32, 0.1),
        response: Any = None,
        figsize: Size = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot a fan chart: the last data, then the median with 68% and 90% intervals.

        Parameters
        ----------
        alpha : float, list of float or None
            One less the coverage of each interval. None draws no interval.
        response : str, int or a list of them, optional
            The variables to show; all by default.
        figsize : tuple, optional
            In inches.
        ax, axes : Axes, or one for each variable, optional
            Where to draw.
        notes : bool
            Whether to say so if the forecast depends on a regime that is in doubt.

        Returns
        -------
        Figure
            A panel for each variable.
        """
        options = response, figsize, either(ax, axes), notes
        levels = [] if alpha is None else check_levels(alpha, "alpha")
        median = self._simulated.quantiles(np.array([0.5]))[0]
        fan = Fan(median, {level: self._limits(level) for level in levels})
        return plot_forecast(fan, self._layout, self._title, *options)


class Conditional(PredictionResults):
    """
    Forecasts given some later values, as ``get_forecast(conditions=...)`` returns them.

    Attributes
    ----------
    plausibility : float
        The chance that the variables stray at least as far as their conditions ask,
        given those on the shocks.
    """

    _title = "Conditional forecast"

    def __init__(
        self,
        found: Prediction,
        layout: Layout,
        notes: Sequence[str],
        implied: Implied,
        shock_names: Sequence[str],
    ) -> None:
        super().__init__(found, layout, notes)
        self._shocks, self.plausibility = implied
        self._shock_names = list(shock_names)

    @property
    def shocks(self) -> Any:
        """The mean shocks that bring the conditions about, of shape (rows, n)."""
        return self._layout.label(self._shocks, self._shock_names)


class ForecastDensity(Displayed):
    """
    Simulated futures, as `forecast_density` returns them.

    Attributes
    ----------
    draws : ndarray
        Equally likely paths, as [draw, step, variable].
    index : Index
        The dates forecast.
    notes : list of str
        What to doubt about them.
    """

    def __init__(self, paths: Paths, layout: Layout, notes: Sequence[str]) -> None:
        self.draws, self.index, self.notes = paths.draws, layout.rows, list(notes)
        self._mean, self._layout = paths.mean, layout

    def __repr__(self) -> str:
        size = f"{len(self.draws)} paths of {len(self.index)} steps"
        return _described(f"ForecastDensity: {size}", self.notes)

    def _display(self) -> list[Any]:
        found = np.quantile(self.draws, [0.05, 0.5, 0.95], axis=0).transpose(1, 2, 0)
        columns = pd.MultiIndex.from_product(
            [self._layout.columns, ["5%", "50%", "95%"]]
        )
        table = pd.DataFrame(found.reshape(len(found), -1), self.index, columns)
        return [heading(self), table, *self.notes]

    @property
    def mean(self) -> Any:
        """The expected path, free of the noise of the simulated shocks."""
        return self._layout.label(self._mean)

    def quantile(self, q: float | Sequence[float]) -> Any:
        """
        Return each step's and variable's quantile.

        Parameters
        ----------
        q : float or sequence of float
            The probability, or several.

        Returns
        -------
        DataFrame or ndarray
            Of shape (steps, n). For several, a DataFrame with (q, variable) columns, or
            an array as [q, step, variable]. One series has no level for the variable.
        """
        layout = self._layout
        if not np.ndim(q):
            values = np.quantile(self.draws, check_level(q, "q"), axis=0)
            return layout.label(values)
        found = {each: self.quantile(each) for each in np.ravel(q).tolist()}
        if not found:
            raise ValueError("q is empty. Give a probability, such as 0.05.")
        if layout.is_pandas:
            levels = ["q", "variable"] if len(layout.columns) > 1 else ["q"]
            return pd.concat(found, axis=1, names=levels)
        return np.array(list(found.values()))

    def plot(
        self,
        *,
        response: Any = None,
        figsize: Size = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot a fan chart: the last data, then the median with 68% and 90% bands.

        Parameters
        ----------
        response, figsize, ax, axes, notes
            As for `PredictionResults.plot`.

        Returns
        -------
        Figure
            A panel for each variable.
        """
        options = response, figsize, either(ax, axes), notes
        fan = Fan.of(self.draws)
        return plot_forecast(fan, self._layout, "Forecast density", *options)
