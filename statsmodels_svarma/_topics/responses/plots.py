"""Plots of responses and decompositions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..figures import (
    Size,
    characters,
    date_positions,
    fitted_title,
    inches,
    is_borrowed,
    label_counts,
    legend_below,
    lowest,
    panels,
)
from ..text import plot_label
from .bands import quantiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES = "-", "--", "-.", ":"
_MOST_BARS = 80  # more are too thin to have gaps between them


class Curves(NamedTuple):
    """One model's [horizon, variable, shock] paths, perhaps with a band."""

    values: FloatArray
    limits: tuple[FloatArray, FloatArray] | None = None
    label: str | None = None
    inner: Any = None  # the limits of a narrower band, or a list of such pairs
    median: FloatArray | None = None  # of the band, where `values` leave it; else NaN

    @property
    def bands(self) -> list[Any]:
        """Every pair of limits, the widest first."""
        pairs = [pair for pair in (self.limits, self.inner) if pair is not None]
        shape = -1, 2, *self.values.shape
        return [band for pair in pairs for band in np.reshape(pair, shape)]


def _draw_curves(
    axis: Any,
    curves: Sequence[Curves],
    i: int,
    j: int,
    style: Mapping[str, Any],
    dates: pd.Index | None,
) -> None:
    # Shades that overlap are hard to tell apart, so each then gets an outline.
    overlap = sum(each.limits is not None for each in curves) > 1
    for number, each in enumerate(curves):
        horizons, single = np.arange(len(each.values)), len(each.values) == 1
        if dates is not None:
            horizons = date_positions(dates, axis)
        (line,) = axis.plot(
            horizons,
            each.values[:, i, j],
            "o" if single else _STYLES[number % len(_STYLES)],
            label=None if each.label is None else plot_label(each.label),
            **style,
        )
        shade = axis.vlines if single else axis.fill_between
        colour, width = line.get_color(), 8 if single else 0
        for band in each.bands:
            alpha = 0.1 if overlap else 0.2
            shade(
                horizons, *band[..., i, j], color=colour, alpha=alpha, linewidth=width
            )
        if each.median is not None:
            axis.plot(
                horizons, each.median[:, i, j], "x" if single else ":", color=colour
            )
        if overlap and not single and each.bands:
            edge = {
                "color": colour,
                "linestyle": line.get_linestyle(),
                "linewidth": 0.6,
            }
            axis.plot(horizons, each.bands[0][..., i, j].T, **edge)


def _hide_rounding(row: Any) -> None:
    """Keep an axis of its own from blowing up a response that is 0 but for rounding."""
    sizes = [np.abs(axis.dataLim.intervaly).max() for axis in row]
    for axis, size in zip(row, sizes, strict=True):
        if size < 1e-10 * max(sizes) < np.inf:
            axis.set_ylim(-max(sizes), max(sizes))


def plot_grid(
    curves: Sequence[Curves],
    variables: Mapping[int, str],
    shocks: Mapping[int, str],
    title: str,
    figsize: Size = None,
    plot_params: Mapping[str, Any] | None = None,
    subplot_params: Mapping[str, Any] | None = None,
    shares: bool = False,
    axes: Any = None,
    note: str = "",
    dates: pd.Index | None = None,
) -> Figure:
    """Draw a row of panels for each variable and a column for each shock."""
    rows, columns = len(variables), len(shocks)
    size = max(3.2 * columns + 0.6, 6.0), 2.3 * rows + 1.2
    options = {"sharex": True, "sharey": shares, **(subplot_params or {})}
    figure, axes = panels(
        rows * columns, columns, figsize, size, None, title, axes, note, **options
    )
    axes = axes.reshape(rows, columns)
    room = (figure.get_figwidth() - 0.6) / columns
    if is_borrowed(axes[0, 0]):
        room = 1.2 * inches(axes[0, 0])
    for row, (i, variable) in zip(axes, variables.items(), strict=True):
        for axis, (j, shock) in zip(row, shocks.items(), strict=True):
            _draw_curves(axis, curves, i, j, plot_params or {}, dates)
            if shares:
                axis.set_ylim(-0.02, 1.02)
            else:
                axis.axhline(0, color="0.3", linewidth=0.7, zorder=1)
            axis.set_xmargin(0)
            title = f"{shock} \N{RIGHTWARDS ARROW} {variable}"
            if len(title) > characters(room):
                title = f"{shock} \N{RIGHTWARDS ARROW}\n{variable}"
            axis.set_title(fitted_title(title, room), fontsize="medium")
        if not shares:
            _hide_rounding(row)
    if dates is None:
        for axis in lowest(axes):
            label_counts(axis, "horizon")
    if any(each.label is not None for each in curves):
        legend_below(figure, axes[0, 0])
    return figure


def _colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    palette = colormaps["tab10" if count <= 10 else "tab20"]
    return [palette(j) for j in range(count)]


def _stacked_panels(
    variables: Mapping[int, str],
    title: str,
    figsize: Size,
    width: float,
    height: float,
    axes: Any,
    note: str,
    fig: Figure | None = None,
) -> tuple[Figure, Any]:
    """Return a figure with a titled panel of about this size for each variable."""
    size = width, height * len(variables) + 1.2
    figure, axes = panels(
        len(variables), 1, figsize, size, fig, title, axes, note, sharex=True
    )
    for axis, variable in zip(axes, variables.values(), strict=True):
        axis.set_title(plot_label(variable), fontsize="medium")
    return figure, axes


def plot_shares(
    decomp: FloatArray,
    variables: Mapping[int, str],
    shocks: Sequence[str],
    title: str,
    figsize: Size = None,
    axes: Any = None,
    note: str = "",
    **bar_options: Any,
) -> Figure:
    """Stack the [variable, horizon, shock] shares, in a panel for each variable."""
    figure, axes = _stacked_panels(variables, title, figsize, 7.0, 2.0, axes, note)
    for axis, i in zip(axes, variables, strict=True):
        bottoms = decomp[i].cumsum(axis=1) - decomp[i]
        for j, colour in enumerate(_colours(len(shocks))):
            axis.bar(
                np.arange(decomp.shape[1]),
                decomp[i, :, j],
                bottom=bottoms[:, j],
                label=plot_label(shocks[j]),
                **{"color": colour, **bar_options},
            )
        axis.set(ylim=(0, 1), ylabel="share")
    for axis in lowest(axes):
        label_counts(axis, "horizon")
    legend_below(figure, axes[0])
    return figure


def _dated_panels(
    index: pd.Index,
    variables: Mapping[int, str],
    title: str,
    figsize: Size,
    axes: Any = None,
    note: str = "",
    fig: Figure | None = None,
) -> tuple[Figure, Any, Any]:
    """Return a figure, a panel for each variable, and where each draws the rows."""
    figure, axes = _stacked_panels(variables, title, figsize, 9.0, 2.3, axes, note, fig)
    for axis in axes:
        axis.set_xmargin(0)
    return figure, axes, [date_positions(index, axis) for axis in axes]


def plot_history(
    contributions: FloatArray,
    index: pd.Index,
    variables: Mapping[int, str],
    shocks: Mapping[int, str],
    title: str,
    figsize: Size = None,
    axes: Any = None,
    note: str = "",
    bars: bool | None = None,
) -> Figure:
    """Stack the [date, variable, shock] contributions under a line for all of them."""
    figure, axes, places = _dated_panels(index, variables, title, figsize, axes, note)
    colours = _colours(contributions.shape[2])
    bars = len(index) <= _MOST_BARS if bars is None else bars
    for axis, dates, i in zip(axes, places, variables, strict=True):
        gaps = np.abs(np.diff(dates))
        lone = np.timedelta64(20, "D") if dates.dtype.kind == "M" else 0.8
        width = 0.8 * gaps.min() if len(gaps) else lone
        above, below = np.zeros((2, len(index)))
        for j, shock in shocks.items():
            values = contributions[:, i, j]
            base = np.where(values >= 0, above, below)
            style = {"color": colours[j], "linewidth": 0, "label": plot_label(shock)}
            if bars:
                axis.bar(dates, values, width, base, **style)
            else:  # steps take one artist for each shock, however many dates
                axis.fill_between(dates, base, base + values, step="mid", **style)
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        axis.use_sticky_edges = False  # or the axis may end where some bar begins
        line = {"color": "black", "linewidth": 0.8, "marker": "." if bars else ""}
        total = contributions[:, i].sum(axis=1)
        axis.plot(dates, total, label="data less baseline", **line)
    legend_below(figure, axes[0])
    return figure


def plot_counterfactual(
    actual: FloatArray,
    draws: FloatArray,
    index: pd.Index,
    variables: Mapping[int, str],
    label: str,
    figsize: Size = None,
    axes: Any = None,
    note: str = "",
) -> Figure:
    """Draw the data, and the mean of [draw, date, variable] paths with a band."""
    values, limits = draws.mean(axis=0), quantiles(draws, 0.05)
    figure, axes, places = _dated_panels(
        index, variables, "Counterfactual", figsize, axes, note
    )
    for axis, dates, i in zip(axes, places, variables, strict=True):
        axis.plot(dates, actual[:, i], color="0.25", linewidth=1, label="data")
        # Beneath the data, which would otherwise vanish where the two agree.
        axis.plot(dates, values[:, i], color="C3", zorder=1.9, label=plot_label(label))
        if len(draws) > 1:
            style = {"color": "C3", "alpha": 0.2, "linewidth": 0, "label": "95%"}
            axis.fill_between(dates, *limits[..., i], **style)
    legend_below(figure, axes[0])
    return figure


class Fan(NamedTuple):
    """A [date, variable] median, and by significance level the limits around it."""

    median: FloatArray
    limits: Mapping[float, FloatArray]

    @classmethod
    def of(cls, draws: FloatArray) -> Fan:
        """Return the 68% and 90% bands of [draw, date, variable] paths."""
        limits = {a: np.quantile(draws, [a / 2, 1 - a / 2], 0) for a in (0.32, 0.1)}
        return cls(np.median(draws, axis=0), limits)


def plot_fans(
    fan: Fan,
    index: pd.Index,
    variables: Mapping[int, str],
    title: str,
    figsize: Size = None,
    before: FloatArray | None = None,
    axes: Any = None,
    note: str = "",
    fig: Figure | None = None,
) -> Figure:
    """Draw the median and its bands, after any data."""
    figure, axes, places = _dated_panels(
        index, variables, title, figsize, axes, note, fig
    )
    signif = sorted(fan.limits, reverse=True)
    levels = np.concatenate([fan.median[None], *(fan.limits[a] for a in signif)])
    if before is not None:  # the fan opens from the last row of data
        levels = np.concatenate([np.tile(before[-1], (len(levels), 1, 1)), levels], 1)
    for axis, dates, i in zip(axes, places, variables, strict=True):
        own = dates[-levels.shape[1] :]
        if before is not None:
            axis.plot(dates[: len(before)], before[:, i], color="0.25", label="data")
        axis.plot(own, levels[0, :, i], color="C0", label="median")
        for k, level in enumerate(signif, 1):
            label = f"{100 * (1 - level):g}%"
            style = {"color": "C0", "alpha": 0.3 / k, "linewidth": 0, "label": label}
            axis.fill_between(own, *levels[2 * k - 1 : 2 * k + 1, :, i], **style)
    legend_below(figure, axes[0])
    return figure
