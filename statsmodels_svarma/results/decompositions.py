"""Variance and historical decompositions, and counterfactuals."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.display import Displayed, labelled
from .._base.limits import check_horizon
from .._base.typing import FloatArray
from .._base.validation import check_integer
from .._core.stack import Stack
from .._inputs.labels import check_flag, choose, cumulated, titled, variable_titles
from .._topics.figures import either
from .._topics.imputation import completed, deviations
from .._topics.notes.captions import check_levels
from .._topics.responses import history, plots, statistics
from .._topics.responses.bands import standard_errors
from .._topics.responses.plots import Size
from .._topics.responses.rotations import Scheme
from .._topics.responses.statistics import Statistic, cumulate
from .._topics.responses.windows import span, window
from .._topics.text import Summary, make_table
from .bands import HasSource, Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FEVD(Output):
    """
    The forecast error variance decomposition, as `fevd` returns it.

    The errors are those of a forecaster who sees the shocks. Outside the fundamental
    regime they are smaller than those of one who sees only the data.

    Attributes
    ----------
    decomp : ndarray
        The shares as [variable, horizon, shock], as in VAR: horizon 0 is the impact
        period. They are NaN at horizons before any shock has reached a variable. A
        posterior gives the means, which unlike medians sum to 1.
    periods : int
        The number of horizons.
    endog_names, shock_names : list of str
        The labels of the first and the last axis.
    """

    _what = "Variance shares"
    _average = staticmethod(np.mean)
    _axis_names = "variable", "horizon"

    def __init__(
        self, results: HasSource, periods: int, scheme: Scheme, cumulative: Any
    ) -> None:
        self.periods = check_horizon(periods, "periods", minimum=1)
        super().__init__(results, scheme)
        self._cumulated = cumulated(cumulative, self.endog_names)
        self.decomp = labelled(
            self.draws.mean(axis=0),
            variable=self.endog_names,
            horizon=range(self.periods),
            shock=self.shock_names,
        )

    def __repr__(self) -> str:
        return f"<{self._title(f'FEVD over {self.periods} horizons')}>"

    def _statistic(self, cumulated: FloatArray) -> Statistic:
        options: dict[str, Any] = {"periods": self.periods - 1, "summed": cumulated}
        return Statistic(
            partial(statistics.variance_shares, **options),
            partial(statistics.variance_share_derivatives, **options),
            shares=True,
        )

    @cached_property
    def draws(self) -> FloatArray:
        """The shares as [draw, variable, horizon, shock]. A fit has one draw."""
        shares = self._statistic(self._cumulated).evaluate(self._identified.stack)
        return shares.swapaxes(1, 2)

    @property
    def notes(self) -> list[str]:
        """The notes that put these shares in doubt, such as on outliers."""
        return [*self._identified.notes, *self._identified.misfit()]

    def stderr(self) -> FloatArray:
        """Return the standard errors of `decomp`, as for `ImpulseResponses.stderr`."""
        root = self._uncertainty.root(self._statistic(self._cumulated))
        return standard_errors(root).swapaxes(0, 1)

    def to_frame(self) -> pd.DataFrame:
        """Return `decomp` with a row per horizon, a column per variable and shock."""
        columns = pd.MultiIndex.from_product(
            [self.endog_names, self.shock_names], names=["variable", "shock"]
        )
        values = self.decomp.swapaxes(0, 1).reshape(self.periods, -1)
        return pd.DataFrame(values, columns=columns, copy=True).rename_axis("horizon")

    def summary(self) -> Summary:
        """Return a table for each variable, to print or to export."""
        titles = variable_titles(self.endog_names, self._cumulated)
        tables = (
            make_table(
                [[f"{share:.4f}" for share in row] for row in shares],
                self.shock_names,
                range(self.periods),
                f"FEVD for {title}",
            )
            for shares, title in zip(self.decomp, titles, strict=True)
        )
        return Summary(tables, self.notes)

    def plot(
        self,
        periods: int | None = None,
        figsize: Size = None,
        *,
        impulse: Any = None,
        response: Any = None,
        signif: float | Sequence[float] | None = None,
        by_regime: bool = False,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
        **plot_kwds: Any,
    ) -> Figure:
        """
        Plot the shares as stacked bars.

        With `impulse`, `signif` or `by_regime` they are curves inside bands instead.

        Parameters
        ----------
        periods : int, optional
            The number of horizons to show; all by default.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        impulse, response, signif, by_regime, ax, axes, notes
            As for `ImpulseResponses.plot`.
        **plot_kwds
            Keywords for Matplotlib's ``bar``, or its ``plot``.

        Returns
        -------
        Figure
            A panel for each variable.
        """
        if periods is not None and check_integer(periods, "periods", 1) > self.periods:
            raise ValueError(
                f"periods is {periods}, but the decomposition has {self.periods} "
                f"horizons. Call fevd({periods})."
            )
        variables = titled(response, self.endog_names, self._cumulated)
        if impulse is not None or signif is not None or by_regime:
            shocks = choose(impulse, self.shock_names, "impulse")
            levels = check_levels(0.05 if signif is None else signif)
            summed = np.flatnonzero(self._cumulated).tolist()
            shown = FEVD(self._results, periods or self.periods, self._scheme, summed)
            curves, title, note = shown._plot_content(
                by_regime, notes, self._cumulated, levels, "auto"
            )
            style = figsize, plot_kwds, None, True, either(ax, axes), note
            return plots.plot_grid(curves, variables, shocks, title, *style)
        shares = self.decomp[:, :periods]
        title = self._title("Forecast error variance decomposition")
        looks = figsize, either(ax, axes), self._note(notes)
        return plots.plot_shares(
            shares, variables, self.shock_names, title, *looks, **plot_kwds
        )


class HistoricalDecomposition(Output):
    """
    The data by their sources, as `historical_decomposition` returns them.

    ``baseline + contributions.sum(axis=2)`` is `actual`, to rounding error. All three
    are sums from the first date on for the `cumulative` variables. A posterior gives
    the means.

    Attributes
    ----------
    contributions : ndarray
        What each shock has added since the first date, as [date, variable, shock].
    draws : ndarray
        The same in each draw, along a first axis. A fit has one draw.
    baseline : ndarray
        The path without those shocks, as [date, variable]. It comes from the trend, the
        regressors, the first p rows, the shocks before the first date, and any that a
        `rotation` leaves out.
    actual : ndarray
        The data from `start` to `end`; by default the last T - p rows. Any missing
        values are those of `imputed`.
    shocks : ndarray
        The smoothed shocks or a posterior's medians, as [date, shock]. Those of the
        other likelihoods differ at the ends, where they do not rebuild the data.
    index : Index
        The dates.
    endog_names, shock_names : list of str
        The labels of the variables and of the shocks.
    """

    _what = "Historical decomposition"
    _average = staticmethod(np.mean)
    _axis_names = "variable", "date"

    def __init__(
        self,
        results: HasSource,
        scheme: Scheme,
        start: Any = None,
        end: Any = None,
        cumulative: Any = False,
        earlier_shocks: bool = False,
    ) -> None:
        super().__init__(results, scheme)
        state, stack = self._identified.state, self._identified.stack
        state.definition.require_data()
        self._rows = dates = window(state.index, state.spec.p, start, end)
        self._cumulated = cumulated(cumulative, self.endog_names)
        self._earlier = check_flag(earlier_shocks, "earlier_shocks")
        self.index = self._dates = state.index[dates]
        self.draws = self._statistic(self._cumulated).evaluate(stack)
        self.contributions = self.draws.mean(axis=0)
        data = completed(state)[state.spec.p :][dates, :, None]
        self.actual = cumulate(data, self._cumulated)[..., 0]
        self.baseline = self.actual - self.contributions.sum(axis=2)
        self.shocks = np.median(stack.shocks[:, dates], axis=0)

    def _statistic(self, cumulated: FloatArray) -> Statistic:
        def evaluate(stack: Stack) -> FloatArray:
            values = history.contributions(stack, self._rows, self._earlier)
            return cumulate(values, cumulated)

        return Statistic(evaluate)

    def __repr__(self) -> str:
        what = f"HistoricalDecomposition of {len(self.index)} dates"
        return f"<{self._title(what)}>"

    def to_frame(self) -> pd.DataFrame:
        """Return a row per date, with each variable's contributions and baseline."""
        values = np.concatenate([self.contributions, self.baseline[..., None]], axis=2)
        columns = pd.MultiIndex.from_product(
            [self.endog_names, [*self.shock_names, "baseline"]],
            names=["variable", "source"],
        )
        return pd.DataFrame(values.reshape(len(values), -1), self.index, columns)

    def plot(
        self,
        *,
        impulse: Any = None,
        response: Any = None,
        figsize: Size = None,
        bars: bool | None = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot the contributions, stacked, and the data less the baseline.

        Parameters
        ----------
        impulse, response : str, int or list, optional
            The shocks and the variables to show, by name or position; all by default.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        bars : bool, optional
            Separate bars, or steps without gaps. By default bars for up to 80 dates.
        ax, axes, notes
            As for `ImpulseResponses.plot`.

        Returns
        -------
        Figure
            A panel for each variable.
        """
        variables = titled(response, self.endog_names, self._cumulated)
        shocks = choose(impulse, self.shock_names, "impulse")
        title = self._title(self._what)
        if self._rows.start and not self._earlier:
            title += f"\nshocks {span(self.index)}; earlier ones are in the baseline"
        if len(self.shock_names) < len(self.endog_names):
            title += "\nthe other shocks are in the baseline"
        bars = None if bars is None else check_flag(bars, "bars")
        looks = figsize, either(ax, axes), self._note(notes), bars
        return plots.plot_history(
            self.contributions, self.index, variables, shocks, title, *looks
        )

    def counterfactual(
        self, without: Any, start: Any = None, end: Any = None
    ) -> Counterfactual:
        """
        Return the path that the variables would have taken without some shocks.

        Parameters
        ----------
        without : str, int or list
            The shocks to set to zero, by name or position.
        start, end : optional
            The first and the last date at which they are zero; by default all. Where
            the index has dates, an integer is a row of the data, from 0.

        Returns
        -------
        Counterfactual
            The path over the dates of this decomposition, summed where it is.
        """
        if without is None:
            raise ValueError(f"without must name some of {self.shock_names}.")
        chosen = choose(without, self.shock_names, "without")
        stack, own = self._identified.stack, self._rows
        offset = self._identified.state.spec.p + (own.start or 0)
        dates, places = window(self.index, offset, start, end), list(chosen)
        shocks = stack.shocks[:, own]
        removed = np.zeros_like(shocks)
        removed[:, dates, places] = shocks[:, dates, places]
        effects = cumulate(history.effects(stack, removed), self._cumulated)
        state = self._identified.state
        gaps = deviations(state)[:, state.spec.p :][:, self._rows, :, None]
        draws = (
            self.actual + cumulate(gaps, self._cumulated)[..., 0] - effects.sum(axis=3)
        )
        label = f"without {', '.join(chosen.values())}"
        if start is not None or end is not None or self._rows.start:
            label += f" {span(self.index[dates])}"
        return Counterfactual(self, draws, label)


class Counterfactual(Displayed):
    """
    The data without some shocks, as `counterfactual` returns them.

    The other shocks, the regressors and the coefficients stay as they were.

    Attributes
    ----------
    values, actual : ndarray
        The counterfactual path and the data, as [date, variable]. A posterior gives
        the mean path.
    draws : ndarray
        The path in each draw, along a first axis. A fit has one draw.
    index : Index
        The last T - p dates.
    endog_names : list of str
        The names of the variables.
    """

    def __init__(
        self, source: HistoricalDecomposition, draws: FloatArray, label: str
    ) -> None:
        self.draws, self.values = draws, draws.mean(axis=0)
        self.actual = source.actual.copy()
        self.index, self.endog_names = source.index, source.endog_names
        self._label, self._source = label, source

    def __repr__(self) -> str:
        return f"<Counterfactual {self._label}>"

    def to_frame(self) -> pd.DataFrame:
        """Return the counterfactual path, with a column for each variable."""
        return pd.DataFrame(self.values, self.index, self.endog_names, copy=True)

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
        Plot the counterfactual path beside the data; a posterior's has a 95% band.

        Parameters
        ----------
        response : str, int or list, optional
            The variables to show, by name or position; all by default.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        ax, axes, notes
            As for `ImpulseResponses.plot`.

        Returns
        -------
        Figure
            A panel for each variable.
        """
        variables = titled(response, self.endog_names, self._source._cumulated)
        looks = figsize, either(ax, axes), self._source._note(notes)
        return plots.plot_counterfactual(
            self.actual, self.draws, self.index, variables, self._label, *looks
        )
