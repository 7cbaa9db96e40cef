"""Responses and decompositions, with the posterior's quantiles as their bands."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._base.limits import check_horizon, check_size
from ..._base.typing import FloatArray
from ..._base.validation import check_level
from ..._inputs.labels import check_flag, choose, cumulated, titled
from ..._topics.figures import Size, either
from ..._topics.notes.captions import (
    caption,
    check_levels,
    coverages,
    posterior_doubts,
    regime_shares,
)
from ..._topics.posterior_state import PosteriorState
from ..._topics.responses import history, sizes
from ..._topics.responses import statistics as responses
from ..._topics.responses.plots import Curves, plot_grid, plot_history
from ..._topics.responses.units import Sizing
from ..._topics.responses.windows import Stretch

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def quantiles(draws: FloatArray, signif: float) -> FloatArray:
    """Return the lower and the upper limits of equal-tailed bands."""
    half = check_level(signif, "signif") / 2
    return np.quantile(draws, [half, 1 - half], axis=0)


def _frame(values: FloatArray, rows: pd.Index, **levels: Sequence[str]) -> pd.DataFrame:
    columns = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return pd.DataFrame(values.reshape(len(rows), -1), rows, columns, copy=True)


def _horizons(values: FloatArray) -> pd.Index:
    return pd.RangeIndex(len(values), name="horizon")


class CredibleBands:
    """
    Pointwise quantiles of the posterior. It unpacks as ``lower, upper``.

    Attributes
    ----------
    lower, upper, estimate : ndarray
        The limits and the median, laid out like what they surround.
    signif : float
        The probability outside them, half on each side.
    """

    def __init__(self, draws: FloatArray, signif: float) -> None:
        self.lower, self.upper = quantiles(draws, signif)
        self.estimate, self.signif = np.median(draws, axis=0), signif

    def __iter__(self) -> Iterator[FloatArray]:
        return iter((self.lower, self.upper))

    def __repr__(self) -> str:
        return f"<{100 * (1 - self.signif):g}% credible bands, {self.lower.shape}>"


class _OfPosterior:
    _sizing = Sizing()
    _doubts: Sequence[str] = ()

    def __init__(self, state: PosteriorState) -> None:
        self._state = state
        self.endog_names, self.shock_names = state.endog_names, state.shock_names

    def __repr__(self) -> str:
        state = self._state
        return f"<{state.title(f'{type(self).__name__} of {state.count} draws')}>"

    def _note(self, shown: Any, mixed: bool = True) -> str:
        if not check_flag(shown, "notes"):
            return ""
        return caption(*posterior_doubts(self._state, mixed), *self._doubts)

    def _plot(
        self,
        draws: FloatArray,
        title: str,
        flags: FloatArray,
        impulse: Any,
        response: Any,
        signif: Any,
        by_regime: bool,
        notes: bool,
        **looks: Any,
    ) -> Figure:
        """Plot the medians of [draw, horizon, variable, shock] values, with bands."""
        variables = titled(response, self.endog_names, flags)
        shocks = choose(impulse, self.shock_names, "impulse")
        state, levels = self._state, check_levels(signif)
        groups: dict[str | None, FloatArray] = {None: draws}
        if check_flag(by_regime, "by_regime"):
            groups = {
                f"n_inside = {k} ({share:.0%})": draws[state.draws.regimes == k]
                for k, share in regime_shares(state).items()
            }
        curves = []
        for label, each in groups.items():
            outer, *inner = (tuple(quantiles(each, level)) for level in levels)
            curves.append(Curves(np.median(each, axis=0), outer, label, inner or None))
        bands = f"posterior medians, with {coverages(levels)} bands"
        title = f"{state.title(title)}\n{self._sizing.description}\n{bands}"
        note = self._note(notes, not by_regime)
        return plot_grid(curves, variables, shocks, title, note=note, **looks)


class PosteriorResponses(_OfPosterior):
    """
    The responses to the shocks, as `posterior.irf` returns them.

    A shock is of one standard deviation, unless `unit` gave it another size.
    `cumulative` is True, False, or the variables whose responses are to be summed.

    Attributes
    ----------
    draws : ndarray
        Equally weighted, as [draw, horizon, response, shock].
    irfs, cum_effects : ndarray
        The pointwise medians of the responses and of their sums. No one model has them.
    shock_sizes : ndarray
        The shocks' sizes in standard deviations, as [draw, shock]; 1 without `unit`.
    periods : int
        The last horizon.
    endog_names, shock_names : list of str
        The labels of the last two axes.
    """

    def __init__(self, state: PosteriorState, periods: int, unit: Any = None) -> None:
        super().__init__(state)
        self.periods = check_horizon(periods, "periods")
        sizing = Sizing.parse(unit, self.endog_names, self.shock_names, self.periods)
        self._sizing, self.draws = sizing, state.stack.responses(self.periods)
        self.shock_sizes = sizes.shock_sizes(self.draws, sizing.units)
        if sizing.units:
            sizing.require(self.draws)
            self._doubts = sizing.doubts_of_draws(self.draws)
            self.draws = sizes.rescale(self.draws, sizing.units)
        self.irfs, self.cum_effects = self.effects(), self.effects(True)

    @property
    def notes(self) -> list[str]:
        """Which responses that `unit` scales by cannot be told from 0."""
        return list(self._doubts)

    def _summed(self, cumulative: Any) -> FloatArray:
        return responses.cumulate(self.draws, cumulated(cumulative, self.endog_names))

    def effects(self, cumulative: Any = False) -> FloatArray:
        """Return the medians, of sums for the `cumulative` variables."""
        return np.median(self._summed(cumulative), axis=0)

    def stderr(self, *, cumulative: Any = False) -> FloatArray:
        """Return the posterior standard deviations."""
        return self._summed(cumulative).std(axis=0)

    def bands(self, signif: float = 0.05, *, cumulative: Any = False) -> CredibleBands:
        """Return pointwise bands that leave out a probability of `signif`."""
        return CredibleBands(self._summed(cumulative), signif)

    def to_frame(self, cumulative: Any = False) -> pd.DataFrame:
        """Return `effects` with a row per horizon, a column per response and shock."""
        values, names = self.effects(cumulative), self.endog_names
        return _frame(values, _horizons(values), response=names, shock=self.shock_names)

    def plot(
        self,
        *,
        impulse: Any = None,
        response: Any = None,
        cumulative: Any = False,
        signif: float | Sequence[float] = (0.32, 0.1),
        by_regime: bool = False,
        figsize: Size = None,
        plot_params: dict[str, Any] | None = None,
        subplot_params: dict[str, Any] | None = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot the median responses, with 68% and 90% bands.

        Parameters
        ----------
        impulse, response : str, int or list, optional
            The shocks and the variables to show, by name or position; all by default.
        cumulative : bool, str, int or list
            The variables whose responses are summed.
        signif : float or list of float
            The probability outside each band.
        by_regime : bool
            Whether each regime with at least 5% of the draws gets its own curves.
        figsize, plot_params, subplot_params, ax, axes, notes
            As for a fit's `ImpulseResponses.plot`.

        Returns
        -------
        Figure
            A row of panels for each variable and a column for each shock.
        """
        flags = cumulated(cumulative, self.endog_names)
        options = flags, impulse, response, signif, by_regime, notes
        return self._plot(
            self._summed(cumulative),
            "Impulse responses",
            *options,
            figsize=figsize,
            plot_params=plot_params,
            subplot_params=subplot_params,
            axes=either(ax, axes),
        )

    def plot_cum_effects(self, **options: Any) -> Figure:
        """Plot the cumulative effects; the keywords are those of `plot`."""
        return self.plot(**{"cumulative": True, **options})


class PosteriorFEVD(_OfPosterior):
    """
    The forecast error variance decomposition, as `posterior.fevd` returns it.

    Attributes
    ----------
    draws : ndarray
        The shares as [draw, variable, horizon, shock]; horizon 0 is the impact period.
    decomp : ndarray
        Their means, which unlike medians sum to 1 over the shocks.
    periods : int
        The number of horizons.
    """

    def __init__(self, state: PosteriorState, periods: int, cumulative: Any) -> None:
        super().__init__(state)
        self.periods = check_horizon(periods, "periods", 1)
        self._flags = cumulated(cumulative, self.endog_names)
        values = responses.cumulate(
            state.stack.responses(self.periods - 1), self._flags
        )
        self.draws = responses.variance_shares(values).swapaxes(1, 2)
        self.decomp = self.draws.mean(axis=0)

    def bands(self, signif: float = 0.05) -> CredibleBands:
        """Return pointwise bands, laid out like `decomp`."""
        return CredibleBands(self.draws, signif)

    def to_frame(self) -> pd.DataFrame:
        """Return `decomp` with a row per horizon, a column per variable and shock."""
        values, names = self.decomp.swapaxes(0, 1), self.endog_names
        return _frame(values, _horizons(values), variable=names, shock=self.shock_names)

    def plot(
        self,
        *,
        impulse: Any = None,
        response: Any = None,
        signif: float | Sequence[float] = (0.32, 0.1),
        by_regime: bool = False,
        figsize: Size = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """Plot the median shares with bands; the keywords are the responses'."""
        options = self._flags, impulse, response, signif, by_regime, notes
        title = "Forecast error variance decomposition"
        looks = {"figsize": figsize, "axes": either(ax, axes), "shares": True}
        return self._plot(self.draws.swapaxes(1, 2), title, *options, **looks)


class PosteriorHistory(_OfPosterior):
    """
    The data by their sources, as `posterior.historical_decomposition` returns them.

    Attributes
    ----------
    draws : ndarray
        What each shock has added, as [draw, date, variable, shock].
    contributions, baseline : ndarray
        The means of those and of the path without them. They add up to `actual`.
    actual : ndarray
        The data from `start` to `end`, summed for the `cumulative` variables.
    index : Index
        The dates.
    """

    def __init__(
        self,
        state: PosteriorState,
        start: Any = None,
        end: Any = None,
        cumulative: Any = False,
        earlier_shocks: bool = False,
    ) -> None:
        super().__init__(state)
        self._stretch = Stretch.parse(state, start, end, cumulative, earlier_shocks)
        (dates, _, earlier), summed = self._stretch, self._stretch.summed
        spec, self.index = state.spec, state.index[dates]
        check_size("draws", state.count, len(self.index), spec.k_endog**2)
        self.draws = np.empty((state.count, len(self.index), *[spec.k_endog] * 2))
        for draw, (parts, shocks) in zip(self.draws, state.each(), strict=True):
            own = history.effects_within(parts, shocks[spec.q :], dates, earlier)
            draw[:] = summed(own)
        self.actual = summed(state.definition.sample.endog[spec.p :][dates].copy())
        self.contributions = self.draws.mean(axis=0)
        self.baseline = self.actual - self.contributions.sum(axis=2)

    def bands(self, signif: float = 0.05) -> CredibleBands:
        """Return pointwise bands, laid out like `contributions`."""
        return CredibleBands(self.draws, signif)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per date, with each variable's contributions and baseline."""
        values = np.concatenate([self.contributions, self.baseline[..., None]], axis=2)
        sources = [*self.shock_names, "baseline"]
        return _frame(values, self.index, variable=self.endog_names, source=sources)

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
        """Plot the mean contributions, stacked; the keywords are those of a fit's."""
        variables = self._stretch.titles(response, self.endog_names)
        shocks = choose(impulse, self.shock_names, "impulse")
        title = self._state.title("Historical decomposition (posterior means)")
        title += f"\n{self._stretch.heading(self.index)}"
        bars = None if bars is None else check_flag(bars, "bars")
        looks = figsize, either(ax, axes), self._note(notes), bars
        return plot_history(
            self.contributions, self.index, variables, shocks, title, *looks
        )
