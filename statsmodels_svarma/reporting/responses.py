"""Plots of responses and decompositions."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import FloatArray
from .text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Size = tuple[float, float] | None
_STYLES = "-", "--", "-.", ":"


class Curves(NamedTuple):
    """One model's [horizon, variable, shock] paths, perhaps with a band."""

    values: FloatArray
    limits: tuple[FloatArray, FloatArray] | None = None
    label: str | None = None


def _characters(inches: float) -> int:
    return max(int(12 * inches), 12)


def _fitted(text: str, inches: float) -> str:
    """Return a title broken into lines that fit; Matplotlib reads each on its own."""
    width = _characters(inches)
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, width)]
    return "\n".join(map(plot_label, lines))


def _panels(
    rows: int, columns: int, size: Size, title: str, **options: Any
) -> tuple[Figure, Any]:
    import matplotlib.pyplot as plt

    options = {"sharex": True, "layout": "constrained", **options, "squeeze": False}
    figure, axes = plt.subplots(rows, columns, figsize=size, **options)
    figure.suptitle(_fitted(title, figure.get_figwidth()), fontsize="medium")
    return figure, axes


def _legend(figure: Figure, axis: Any) -> None:
    handles, labels = axis.get_legend_handles_labels()
    longest = max(map(len, labels)) + 8
    columns = min(len(labels), max(int(12 * figure.get_figwidth() / longest), 1))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def _label_horizons(axis: Any) -> None:
    axis.set_xlabel("horizon")
    axis.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def plot_grid(
    curves: Sequence[Curves],
    variables: Mapping[int, str],
    shocks: Mapping[int, str],
    title: str,
    figsize: Size = None,
    plot_params: Mapping[str, Any] | None = None,
    subplot_params: Mapping[str, Any] | None = None,
    shares: bool = False,
) -> Figure:
    """Draw a row of panels for each variable and a column for each shock."""
    rows, columns = len(variables), len(shocks)
    size = figsize or (max(3.2 * columns + 0.6, 6.0), 2.3 * rows + 1.2)
    options = {"sharey": "row", **(subplot_params or {})}
    figure, axes = _panels(rows, columns, size, title, **options)
    room = (figure.get_figwidth() - 0.6) / columns
    for row, (i, variable) in zip(axes, variables.items(), strict=True):
        for axis, (j, shock) in zip(row, shocks.items(), strict=True):
            for number, (values, limits, label) in enumerate(curves):
                horizons, single = np.arange(len(values)), len(values) == 1
                (line,) = axis.plot(
                    horizons,
                    values[:, i, j],
                    "o" if single else _STYLES[number % len(_STYLES)],
                    label=None if label is None else plot_label(label),
                    **(plot_params or {}),
                )
                if limits is not None:
                    shade = axis.vlines if single else axis.fill_between
                    band = (limit[:, i, j] for limit in limits)
                    colour, width = line.get_color(), 8 if single else 0
                    shade(horizons, *band, color=colour, alpha=0.2, linewidth=width)
            if shares:
                axis.set_ylim(-0.02, 1.02)
            else:
                axis.axhline(0, color="0.3", linewidth=0.7, zorder=1)
            axis.set_xmargin(0)
            title = f"{shock} \N{RIGHTWARDS ARROW} {variable}"
            if len(title) > _characters(room):
                title = f"{shock} \N{RIGHTWARDS ARROW}\n{variable}"
            axis.set_title(_fitted(title, room), fontsize="medium")
    for axis in axes[-1]:
        _label_horizons(axis)
    if any(each.label is not None for each in curves):
        _legend(figure, axes[0, 0])
    return figure


def _colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    palette = colormaps["tab10" if count <= 10 else "tab20"]
    return [palette(j) for j in range(count)]


def plot_shares(
    decomp: FloatArray,
    variables: Mapping[int, str],
    shocks: Sequence[str],
    title: str,
    figsize: Size = None,
    **bar_options: Any,
) -> Figure:
    """Stack the [variable, horizon, shock] shares, in a panel for each variable."""
    size = figsize or (7.0, 2.0 * len(variables) + 1.2)
    figure, axes = _panels(len(variables), 1, size, title)
    for axis, (i, variable) in zip(axes[:, 0], variables.items(), strict=True):
        bottoms = decomp[i].cumsum(axis=1) - decomp[i]
        for j, colour in enumerate(_colours(len(shocks))):
            axis.bar(
                np.arange(decomp.shape[1]),
                decomp[i, :, j],
                bottom=bottoms[:, j],
                label=plot_label(shocks[j]),
                **{"color": colour, **bar_options},
            )
        axis.set_title(plot_label(variable), fontsize="medium")
        axis.set(ylim=(0, 1), ylabel="share")
    _label_horizons(axes[-1, 0])
    _legend(figure, axes[0, 0])
    return figure


def _dated_panels(
    index: pd.Index, variables: Mapping[int, str], title: str, figsize: Size
) -> tuple[Figure, Any, Any]:
    """Return a figure, a panel for each variable, and where to draw each row."""
    size = figsize or (9.0, 2.3 * len(variables) + 1.2)
    figure, axes = _panels(len(variables), 1, size, title)
    for axis, variable in zip(axes[:, 0], variables.values(), strict=True):
        axis.set_title(plot_label(variable), fontsize="medium")
        axis.set_xmargin(0)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return figure, axes[:, 0], index.tz_localize(None).to_numpy()
    if pd.api.types.is_numeric_dtype(index):
        return figure, axes[:, 0], index.to_numpy(dtype=float)
    ticks = np.unique(np.linspace(0, len(index) - 1, 6).astype(int))
    axes[-1, 0].set_xticks(ticks, [plot_label(index[tick]) for tick in ticks])
    return figure, axes[:, 0], np.arange(len(index))


def plot_history(
    contributions: FloatArray,
    index: pd.Index,
    variables: Mapping[int, str],
    shocks: Mapping[int, str],
    title: str,
    figsize: Size = None,
) -> Figure:
    """Stack the [date, variable, shock] contributions under a line for all of them."""
    figure, axes, dates = _dated_panels(index, variables, title, figsize)
    colours = _colours(contributions.shape[2])
    for axis, i in zip(axes, variables, strict=True):
        # Steps look like bars and take one artist for each shock, however many dates.
        above, below = np.zeros((2, len(index)))
        for j, shock in shocks.items():
            values = contributions[:, i, j]
            base = np.where(values >= 0, above, below)
            style = {"step": "mid", "color": colours[j], "linewidth": 0}
            axis.fill_between(
                dates, base, base + values, label=plot_label(shock), **style
            )
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        total = contributions[:, i].sum(axis=1)
        axis.plot(
            dates, total, color="black", linewidth=0.8, label="data less baseline"
        )
    _legend(figure, axes[0])
    return figure


def plot_counterfactual(
    actual: FloatArray,
    values: FloatArray,
    index: pd.Index,
    variables: Mapping[int, str],
    label: str,
    figsize: Size = None,
) -> Figure:
    """Draw the data and another path, both [date, variable]."""
    figure, axes, dates = _dated_panels(index, variables, "Counterfactual", figsize)
    for axis, i in zip(axes, variables, strict=True):
        axis.plot(dates, actual[:, i], color="0.25", linewidth=1, label="data")
        # Beneath the data, which would otherwise vanish where the two agree.
        axis.plot(dates, values[:, i], color="C3", zorder=1.9, label=plot_label(label))
    _legend(figure, axes[0])
    return figure
