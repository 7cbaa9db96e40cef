"""Predictions with their error variances, and simulated futures."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._base.typing import FloatArray
from .._base.validation import check_level
from .._inputs.data import Data
from .._inputs.labels import as_series, check_flag, choose
from .._inputs.matching import is_position
from .._topics.figures import Size, either
from .._topics.responses.plots import plot_fans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMPLAUSIBLE = 0.01


class Layout(NamedTuple):
    """The labels of some rows, and the data just before them."""

    index: pd.Index
    columns: list[Hashable]
    is_pandas: bool
    before: FloatArray | None = None
    dates: pd.Index | None = None  # of those data and of the rows
    given: str = ""  # ends a figure's title
    doubt: str = ""  # goes under it

    @classmethod
    def of(cls, data: Data, first: int, stop: int) -> Layout:
        labels = data.labels(first, stop), data.endog_labels, data.is_pandas
        if not 0 < first <= len(data.endog):
            return cls(*labels)
        start = max(first - max(3 * (stop - first), 20), 0)
        return cls(*labels, data.endog[start:first].copy(), data.labels(start, stop))

    @property
    def labels(self) -> tuple[pd.Index, list[Hashable], bool]:
        return self.index, self.columns, self.is_pandas

    def label(self, values: FloatArray, columns: Sequence[Hashable]) -> Any:
        return as_series(values, self.index, columns, self.is_pandas)

    def plot(
        self,
        draws: FloatArray,
        title: str,
        response: Any,
        figsize: Size,
        axes: Any,
        notes: bool,
    ) -> Figure:
        variables = choose(response, list(map(str, self.columns)), "response")
        dates = self.index if self.dates is None else self.dates
        title, note = title + self.given, self.doubt * check_flag(notes, "notes")
        return plot_fans(
            draws, dates, variables, title, figsize, self.before, axes, note
        )


class PredictionResults:
    """
    Best linear predictions and their errors, as `get_prediction` returns them.

    The variances are exact at the estimates, whose own uncertainty they leave out.

    Attributes
    ----------
    row_labels : Index
        The dates predicted.
    """

    # Older pickles have none of these.
    _notes: tuple[str, ...] = ()
    _layout: Layout | None = None
    _title = "Forecast"

    def __init__(
        self,
        mean: FloatArray,
        cov: FloatArray,
        row_labels: pd.Index,
        columns: Sequence[Hashable],
        is_pandas: bool,
        notes: Sequence[str] = (),
        *,
        layout: Layout | None = None,
    ) -> None:
        self._notes, self._layout = tuple(notes), layout
        self._mean, self._cov, self.row_labels = mean, cov, row_labels
        self._columns, self._is_pandas = list(columns), is_pandas

    def __repr__(self) -> str:
        doubt = "; read its notes" * bool(self._notes)
        return f"<PredictionResults: {len(self._mean)} rows of {self._columns}{doubt}>"

    @property
    def notes(self) -> list[str]:
        """The fit's notes that put these errors in doubt, such as on outliers."""
        return list(self._notes)

    @property
    def _rows(self) -> Layout:
        return self._layout or Layout(self.row_labels, self._columns, self._is_pandas)

    def _label(self, values: FloatArray, columns: Sequence[Hashable]) -> Any:
        return self._rows.label(values, columns)

    @property
    def _errors(self) -> FloatArray:
        return np.sqrt(np.diagonal(self._cov, axis1=1, axis2=2))

    @property
    def predicted_mean(self) -> Any:
        """The predictions, of shape (rows, n)."""
        return self._label(self._mean, self._columns)

    @property
    def se_mean(self) -> Any:
        """The standard deviations of their errors, of shape (rows, n)."""
        return self._label(self._errors, self._columns)

    @property
    def var_pred_mean(self) -> Any:
        """The covariances of their errors, as (rows, n, n); one series' variances."""
        if len(self._columns) == 1:
            return self._label(self._cov[:, 0], self._columns)
        return self._cov

    def _limits(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        reach = stats.norm.isf(check_level(alpha, "alpha") / 2) * self._errors
        return self._mean - reach, self._mean + reach

    def conf_int(self, alpha: float = 0.05) -> Any:
        """
        Return prediction intervals from the normal distribution.

        For intervals with the shocks' skewness and tails, take quantiles of
        ``results.forecast_density(steps)``.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame or ndarray
            The lower limits of all variables, then the upper ones, as in VARMAX.
        """
        names = [
            f"{end} {name}" for end in ("lower", "upper") for name in self._columns
        ]
        return self._label(np.hstack(self._limits(alpha)), names)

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
        names = [str(label) for label in self._columns]
        if is_position(endog) and int(endog) in range(-len(names), len(names)):
            place = int(endog)
        elif str(endog) in names:
            place = names.index(str(endog))
        else:
            raise ValueError(
                f"endog must be one of {names} or its position, not {endog!r}."
            )
        parts = self._mean, self._errors, *self._limits(alpha)
        columns = "mean", "mean_se", "mean_ci_lower", "mean_ci_upper"
        return pd.DataFrame(
            np.column_stack([part[:, place] for part in parts]),
            self.row_labels,
            pd.Index(columns, name=names[place]),
        )

    def _fan(self) -> FloatArray:
        """Return 101 paths whose percentiles are those of the errors' distribution."""
        normal = stats.norm.ppf(np.linspace(0, 1, 101).clip(0.005, 0.995))
        return self._mean + normal[:, None, None] * self._errors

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
        Plot a fan chart: the last data, then the median with 68% and 90% intervals.

        Parameters
        ----------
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
        return self._rows.plot(self._fan(), self._title, *options)


class Conditional(PredictionResults):
    """
    Forecasts given some later values, as ``get_forecast(conditions=...)`` returns them.

    Attributes
    ----------
    plausibility : float
        The chance that the variables stray at least as far as their conditions ask,
        given those on the shocks, if the shocks are normal.
    """

    _title = "Conditional forecast"

    def _describe(
        self, shocks: FloatArray, names: Sequence[str], plausibility: float
    ) -> None:
        self._shocks, self._shock_names = shocks, list(names)
        self.plausibility = float(plausibility)
        if plausibility < _IMPLAUSIBLE:
            self._notes = (
                "The conditions are far from what the model expects: normal shocks "
                f"would go as far with a probability of {plausibility:.1g}. Look at "
                "`shocks`, and doubt that the model holds there.",
                *self._notes,
            )

    @property
    def shocks(self) -> Any:
        """The mean shocks that bring the conditions about, of shape (rows, n)."""
        return self._label(self._shocks, self._shock_names)


class ForecastDensity:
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

    def __init__(
        self, draws: FloatArray, mean: FloatArray, layout: Layout, notes: Sequence[str]
    ) -> None:
        self.draws, self.index, self.notes = draws, layout.index, list(notes)
        self._mean, self._layout = mean, layout

    def __repr__(self) -> str:
        size = f"{len(self.draws)} paths of {len(self.index)} steps"
        return f"<ForecastDensity: {size}{'; read its notes' * bool(self.notes)}>"

    @property
    def mean(self) -> Any:
        """The expected path, free of the noise of the simulated shocks."""
        return self._layout.label(self._mean, self._layout.columns)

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
            an array as [q, step, variable].
        """
        layout = self._layout
        if not np.ndim(q):
            values = np.quantile(self.draws, check_level(q, "q"), axis=0)
            return layout.label(values, layout.columns)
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
        return self._layout.plot(self.draws, "Forecast density", *options)
