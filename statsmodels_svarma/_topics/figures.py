"""Grids of panels, with their dates, titles and legends. Matplotlib loads on use."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import numpy as np
import pandas as pd

from .._base.notes import gist_of
from .._base.typing import FloatArray
from .text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Size = tuple[float, float] | None

_LINE = 0.17  # inches, for each line of a title beyond the usual two
# The user's own panels. The rest of their figure is not ours to write on.
_BORROWED: WeakSet[Any] = WeakSet()


def either(ax: Any, axes: Any) -> Any:
    """Return whichever of the two spellings of a plot's argument was given."""
    if ax is not None and axes is not None:
        raise ValueError("ax and axes are two names for one argument. Give only one.")
    return axes if ax is None else ax


def is_borrowed(axis: Any) -> bool:
    """Return whether the user supplied this panel."""
    return axis in _BORROWED


def _borrow(given: Any, count: int, columns: int) -> tuple[Figure, Any]:
    """Check the user's panels, and return their figure and a flat array of them."""
    from matplotlib.axes import Axes

    if isinstance(given, Mapping):  # from subplot_mosaic
        given = given.values()
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else given
    grid, rows = np.array(listed, dtype=object), rows_for(count, columns)
    axes = grid.ravel()
    if strangers := [each for each in axes if not isinstance(each, Axes)]:
        raise ValueError(
            "axes must be a Matplotlib Axes, or a list or array of them, not "
            f"{type(strangers[0]).__name__}. Make them with pyplot.subplots."
        )
    # A whole grid that is turned would put each panel under the wrong neighbours.
    turned = (
        rows != columns and min(rows, columns) > 1 and grid.shape == (columns, rows)
    )
    if len(axes) != count or (turned and rows * columns == count):
        need = f"{count} panels, in {rows} by {columns}" if count > 1 else "1 panel"
        got = " by ".join(map(str, grid.shape or (1,)))
        raise ValueError(
            f"This plot has {need}, but the axes given are {got}. Give one Axes for "
            "each panel, row by row, or choose other panels to show."
        )
    if len(set(axes)) < count:
        raise ValueError("axes holds the same Axes twice. Give one for each panel.")
    _BORROWED.update(axes)
    return axes[0].figure.figure, axes  # the whole figure, also from a subfigure


def panels(
    count: int,
    columns: int,
    figsize: Size,
    default: tuple[float, float],
    fig: Figure | None = None,
    title: str | None = None,
    axes: Any = None,
    note: str = "",
    **options: Any,
) -> tuple[Figure, Any]:
    """
    Return a figure and `count` panels, row by row in a flat array.

    They are the user's `axes`, which get no `title`, or are added to the user's `fig`.
    Otherwise `options` go to ``pyplot.subplots``. A `note` is shown in any case.
    """
    import matplotlib.pyplot as plt
    from matplotlib.figure import FigureBase

    if axes is not None:
        if fig is not None or figsize is not None:
            raise ValueError(
                "The axes already belong to a figure. Leave out fig and figsize."
            )
        fig, axes = _borrow(axes, count, columns)
        if note:
            _note_above(axes[0], note)
        return fig, axes
    shape = rows_for(count, columns), columns
    heading = "\n".join(filter(None, [title, note]))
    lines = fitted_title(heading, default[0]).count("\n") + 1
    default = default[0], default[1] + _LINE * max(lines - 2, 0)
    if fig is None:
        options = {"layout": "constrained", **options, "squeeze": False}
        fig, axes = plt.subplots(*shape, figsize=figsize or default, **options)
    elif isinstance(fig, FigureBase):
        if figsize is not None:
            fig.set_size_inches(figsize)
        axes = fig.subplots(*shape, squeeze=False)
    else:
        raise ValueError(f"fig must be a Matplotlib figure, not {type(fig).__name__}.")
    for axis in axes.flat[count:]:
        axis.remove()
    if heading:
        fig.suptitle(fitted_title(heading, fig.get_figwidth()), fontsize="medium")
    return fig, axes.flat[:count]


def inches(axis: Any) -> float:
    """Return a panel's width."""
    return float(axis.bbox.width / axis.figure.dpi)


def _note_above(axis: Any, note: str) -> None:
    """Put the claims of a note, without their reasons, over a panel's title."""
    text = fitted_title(gist_of(note), 1.3 * inches(axis))  # the letters are small
    place = {"xycoords": axis.title, "xytext": (0, 2), "textcoords": "offset points"}
    style = {"fontsize": "small", "color": "darkred", "ha": "center", "va": "bottom"}
    axis.annotate(text, (0.5, 1), **place, **style)


def rows_for(count: int, columns: int) -> int:
    return -(-count // columns)


def characters(width: float) -> int:
    """Return about how long a line of a title can be."""
    return max(int(12 * width), 12)


def fitted_title(text: str, room: float) -> str:
    """Return a title broken into lines that fit; Matplotlib reads each on its own."""
    width = characters(room)
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, width)]
    return "\n".join(map(plot_label, lines))


def date_positions(index: pd.Index, axis: Any) -> FloatArray:
    """Return where to draw each row on a panel, and prepare its x axis for them."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if pd.api.types.is_numeric_dtype(index):
        return index.to_numpy(dtype=float)
    if not isinstance(index, pd.DatetimeIndex):
        ticks = np.unique(np.linspace(0, len(index) - 1, 6).astype(int))
        axis.set_xticks(ticks, [plot_label(index[tick]) for tick in ticks])
        return np.arange(len(index))
    # Where pandas drew a regular series, x counts its periods, and the limits are set.
    for other in axis.get_shared_x_axes().get_siblings(axis):
        if getattr(other, "freq", None) is not None:
            counts = _period_counts(index.tz_localize(None), other.freq)
            left, right = axis.get_xlim()
            axis.set_xlim(min(left, counts.min()), max(right, counts.max()))
            return counts
    locator = AutoDateLocator(index.tz, minticks=3, maxticks=8)
    formatter = ConciseDateFormatter(locator, index.tz)
    axis.xaxis.set(major_locator=locator, major_formatter=formatter)
    dates = (index.tz_convert(None) if index.tz else index).to_numpy()
    # Numbers leave alone the date converter of whoever drew first.
    return date2num(dates) if axis.xaxis.have_units() else dates


def _period_counts(dates: pd.DatetimeIndex, freq: Any) -> FloatArray:
    """Return the periods since 1970, with fractions if dates share a period."""
    if getattr(freq, "name", freq) == "B":  # pandas deprecates periods of these
        days = dates.to_numpy("datetime64[D]")
        counts = np.busday_count("1970-01-01", np.busday_offset(days, 0, "forward"))
        elapsed = (dates - dates.normalize()) / pd.Timedelta(days=1)
    else:
        periods = dates.to_period(freq)
        counts, starts = periods.asi8, periods.start_time
        elapsed = (dates - starts) / (periods.end_time - starts)
    shared = len(np.unique(counts)) < len(counts)
    return counts + elapsed.to_numpy() if shared else counts.astype(float)


def lowest(axes: Any) -> list[Any]:
    """Return the bottom row as it lies, which in the user's figure may be any."""
    floor = min(axis.bbox.y0 for axis in np.ravel(axes))
    return [axis for axis in np.ravel(axes) if axis.bbox.y0 < floor + 1]


def label_counts(axis: Any, label: str) -> None:
    """Name an x axis of whole numbers."""
    axis.set_xlabel(label)
    axis.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def legend_below(figure: Figure, axis: Any) -> None:
    """Put one panel's legend under the whole figure, or in it if it is the user's."""
    handles, labels = axis.get_legend_handles_labels()
    if is_borrowed(axis):
        axis.legend(handles, labels, fontsize="x-small", ncols=1 + len(labels) // 4)
        return
    longest = max(map(len, labels)) + 8
    columns = min(len(labels), max(int(12 * figure.get_figwidth() / longest), 1))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def title_and_legend(axis: Any, title: str, columns: int = 4) -> None:
    """Put a title over a panel, and its legend between them."""
    rows = rows_for(len(axis.get_legend_handles_labels()[1]), columns)
    axis.set_title(title, pad=13 + 13 * rows)
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncols": columns}
    axis.legend(fontsize="small", frameon=False, **place)
