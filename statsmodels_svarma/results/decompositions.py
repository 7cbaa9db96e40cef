"""Variance and historical decompositions, and counterfactuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.limits import check_horizon
from .._base.typing import FloatArray, Seed
from .._base.validation import check_integer
from .._inputs.labels import check_flag, choose, cumulated, titled, variable_titles
from .._topics.figures import either
from .._topics.notes.of_fit import misfit_notes
from .._topics.responses import history
from .._topics.responses import plots as plots
from .._topics.responses import statistics as responses
from .._topics.responses.bands import standard_errors
from .._topics.responses.plots import Size
from .._topics.responses.rotations import Scheme
from .._topics.responses.windows import Stretch, span, window
from .._topics.state import HasState
from .._topics.text import Summary, make_table
from .bands import Bands, Identified, Statistic
from .bootstrap import Bootstrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FEVD(Identified):
    """
    The forecast error variance decomposition, as `results.fevd` returns it.

    The errors are those of a forecaster who sees the shocks. Outside the fundamental
    regime they are smaller than those of one who sees only the data.

    Attributes
    ----------
    decomp : ndarray
        The shares as [variable, horizon, shock], as in VAR: horizon 0 is the impact
        period. They are NaN at horizons before any shock has reached a variable.
    periods : int
        The number of horizons.
    endog_names, shock_names : list of str
        The labels of the first and the last axis.
    """

    def __init__(
        self, results: HasState, periods: int, scheme: Scheme, cumulative: Any
    ) -> None:
        self.periods = check_horizon(periods, "periods", minimum=1)
        super().__init__(results, scheme, self.periods)
        self._cumulated = cumulated(cumulative, self.endog_names)
        self.decomp = self._shares(self._dynamics).swapaxes(0, 1)

    def __repr__(self) -> str:
        return f"<{self._title(f'FEVD over {self.periods} horizons')}>"

    def _responses(self, dynamics: responses.Dynamics) -> FloatArray:
        values = responses.responses(dynamics, self.periods - 1)
        return responses.cumulate(values, self._cumulated)

    def _shares(self, dynamics: responses.Dynamics) -> FloatArray:
        return responses.variance_shares(self._responses(dynamics))

    def _share_moves(self) -> FloatArray:
        moves = self._response_moves(self.periods - 1)
        return responses.variance_share_moves(
            self._responses(self._dynamics), responses.cumulate(moves, self._cumulated)
        )

    @property
    def notes(self) -> list[str]:
        """The fit's notes that put these shares in doubt, such as on outliers."""
        return misfit_notes(self._state)

    def stderr(self) -> FloatArray:
        """Return the delta-method standard errors of `decomp`, given the regime."""
        return standard_errors(self._share_moves()).swapaxes(0, 1)

    def bands(
        self,
        method: str | Bootstrap = "delta",
        signif: float = 0.05,
        simultaneous: bool = False,
        repl: int = 999,
        rng: Seed = None,
        *,
        search_regimes: bool = False,
        n_starts: int | None = None,
        n_jobs: int = 1,
        disp: bool | None = None,
    ) -> Bands:
        """
        Return confidence bands for the shares, which stay between 0 and 1.

        Parameters
        ----------
        method, signif, simultaneous, repl, rng, search_regimes, n_starts, n_jobs, disp
            As for `ImpulseResponses.bands`.

        Returns
        -------
        Bands
            Its ``lower`` and ``upper`` are laid out like `decomp`.
        """
        return Bands(
            Statistic(self, self._shares, self._share_moves, self._cumulated, True),
            method,
            signif,
            simultaneous,
            repl,
            rng,
            search_regimes=search_regimes,
            n_starts=n_starts,
            n_jobs=n_jobs,
            disp=disp,
        )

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
        response: Any = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
        **plot_kwds: Any,
    ) -> Figure:
        """
        Plot the shares as stacked bars. For their bands use ``bands().plot()``.

        Parameters
        ----------
        periods : int, optional
            The number of horizons to show; all by default.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        response : str, int or list, optional
            The variables to show, by name or position; all by default.
        ax, axes, notes
            As for `ImpulseResponses.plot`.
        **plot_kwds
            Keywords for Matplotlib's ``bar``.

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
        shares = self.decomp[:, :periods]
        title = self._title("Forecast error variance decomposition")
        looks = figsize, either(ax, axes), self._note(notes)
        return plots.plot_shares(
            shares, variables, self.shock_names, title, *looks, **plot_kwds
        )


class HistoricalDecomposition(Identified):
    """
    The data by their sources, as `results.historical_decomposition` returns them.

    ``baseline + contributions.sum(axis=2)`` is `actual`, to rounding error. All three
    are sums from the first date on for the `cumulative` variables.

    Attributes
    ----------
    contributions : ndarray
        What each shock has added since the first date, as [date, variable, shock].
    baseline : ndarray
        The path without those shocks, as [date, variable]. It comes from the trend, the
        regressors, the first p rows and the shocks before the first date.
    actual : ndarray
        The data from `start` to `end`; by default the last T - p rows.
    shocks : ndarray
        The smoothed shocks, as [date, shock]. Those of the other likelihoods differ at
        the ends of the sample, where they do not rebuild the data.
    index : Index
        The dates.
    endog_names, shock_names : list of str
        The labels of the variables and of the shocks.
    """

    _stretch = Stretch()

    def __init__(
        self,
        results: HasState,
        scheme: Scheme,
        start: Any = None,
        end: Any = None,
        cumulative: Any = False,
        earlier_shocks: bool = False,
    ) -> None:
        super().__init__(results, scheme)
        state = self._state
        parts = self._parts = state.parts._replace(ma=self._dynamics.ma)
        shocks, whole, baseline = history.decompose(state.sample, parts, state.all_rows)
        self._stretch = Stretch.parse(state, start, end, cumulative, earlier_shocks)
        (dates, _, earlier), summed = self._stretch, self._stretch.summed
        own = history.effects_within(parts, shocks, dates, earlier)
        self.contributions = summed(own)
        self.baseline = summed(baseline[dates] + (whole[dates] - own).sum(axis=2))
        self.actual = summed(state.sample.endog[state.spec.p :][dates].copy())
        self.shocks, self.index = shocks[dates], state.index[dates]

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
        variables = self._stretch.titles(response, self.endog_names)
        shocks = choose(impulse, self.shock_names, "impulse")
        title = self._title("Historical decomposition")
        title += f"\n{self._stretch.heading(self.index)}"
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
        offset = self._state.spec.p + (self._stretch.dates.start or 0)
        dates, places = window(self.index, offset, start, end), list(chosen)
        removed = np.zeros_like(self.shocks)
        removed[dates, places] = self.shocks[dates, places]
        effects = history.effects(self._parts, removed).sum(axis=2)
        values = self.actual - self._stretch.summed(effects)
        label = f"without {', '.join(chosen.values())}"
        if start is not None or end is not None or self._stretch.dates.start:
            label += f" {span(self.index[dates])}"
        return Counterfactual(self, values, label)


class Counterfactual:
    """
    The data without some shocks, as `results.counterfactual` returns them.

    The other shocks, the regressors and the coefficients stay as they were.

    Attributes
    ----------
    values, actual : ndarray
        The counterfactual path and the data, as [date, variable].
    index : Index
        The last T - p dates.
    endog_names : list of str
        The names of the variables.
    """

    _source: HistoricalDecomposition | None = None  # not in pickles of release 0.1.0

    def __init__(
        self, source: HistoricalDecomposition, values: FloatArray, label: str
    ) -> None:
        self.values, self.actual = values, source.actual.copy()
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
        Plot the counterfactual path beside the data.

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
        variables = choose(response, self.endog_names, "response")
        note = ""
        if source := self._source:
            variables = source._stretch.titles(response, self.endog_names)
            note = source._note(notes)
        looks = figsize, either(ax, axes), note
        return plots.plot_counterfactual(
            self.actual, self.values, self.index, variables, self._label, *looks
        )
