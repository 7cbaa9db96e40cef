"""The densities of the shocks: fitted, by a kernel, and normal."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.nonparametric.bandwidths import bw_silverman

from ..._base.typing import FloatArray
from ..._base.validation import real_array
from ..._inputs.labels import choose, position
from ...distributions.families import density_families
from ..figures import either, panels, rows_for
from ..shocks import shock_checks
from ..state import State
from ..text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINEAR = 4.0  # standard deviations, beyond which an axis of shocks may be logarithmic


def log_tails(axis: Any, which: str, values: FloatArray) -> bool:
    """Make the x or the y axis logarithmic in the tails, if outliers would fill it."""
    if np.abs(values).max() <= 2 * _LINEAR:
        return False
    scale = getattr(axis, f"set_{which}scale")
    scale("symlog", linthresh=_LINEAR, linscale=1.5, base=2)
    getattr(axis, f"{which}axis").set_major_formatter("{x:g}")
    return True


def _spanning(values: FloatArray, count: int) -> FloatArray:
    """Return `count` even points in the middle, and thinner ones out to all values."""
    step = 2 * _LINEAR / (count - 1)

    def tail(end: float) -> FloatArray:
        rise = np.log1p(step / _LINEAR)
        steps = np.ceil(np.log(max(end / _LINEAR, 1.0)) / rise)
        return _LINEAR * np.exp(rise * np.arange(1, steps + 1))

    middle = np.linspace(-_LINEAR, _LINEAR, count)
    return np.concatenate([-tail(-values.min())[::-1], middle, tail(values.max())])


def _mark_outliers(axis: Any, values: FloatArray, index: pd.Index) -> None:
    """Mark the values whose bars are too low to see, and date the farthest each way."""
    far = values[np.abs(values) > _LINEAR]
    if not len(far):
        return
    floor = axis.get_xaxis_transform()
    style = {
        "color": "C3",
        "s": 22,
        "label": f"beyond {_LINEAR:g} ({len(far)})",
    }
    axis.scatter(far, np.full(len(far), 0.03), marker="v", transform=floor, **style)
    for row in values.argmin(), values.argmax():
        if abs(values[row]) > _LINEAR:
            (date,) = index[[row]].to_flat_index().astype(str)
            text = plot_label(f"{date}: {values[row]:.1f}")
            place = {"transform": floor, "rotation": 90, "ha": "center", "va": "bottom"}
            axis.text(values[row], 0.07, text, fontsize="small", color="C3", **place)


def _kernel_density(
    values: FloatArray, points: FloatArray, bandwidth: float | None = None
) -> FloatArray:
    width = bw_silverman(values) if bandwidth is None else bandwidth
    return stats.gaussian_kde(values, width / values.std(ddof=1))(points)


def draw_densities(
    axis: Any, state: State, values: FloatArray, shock: int | None
) -> None:
    """Draw a histogram and densities, with the fitted one for a `shock`."""
    grid = _spanning(values, 401)
    edges = _spanning(values, int(np.clip(2 * len(values) ** 0.5, 10, 80)))
    heights = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
    axis.stairs(heights, edges, fill=True, color="0.87", label="histogram")
    if shock is not None and state.spec.families[shock] in density_families():
        fitted = state.process.distributions[shock].pdf(grid)
        axis.plot(
            grid, fitted, color="C0", label=f"fitted {state.spec.families[shock]}"
        )
    axis.plot(
        grid, _kernel_density(values, grid), color="C1", linestyle="--", label="kernel"
    )
    axis.plot(grid, stats.norm.pdf(grid), color="k", linestyle=":", label="normal")
    _mark_outliers(axis, values, state.index)
    label, margin = "standard deviations", 1.08
    if log_tails(axis, "x", values):
        label, margin = f"{label} (logarithmic beyond {_LINEAR:g})", 1.25
    axis.set_xlim(
        min(margin * values.min(), -_LINEAR), max(margin * values.max(), _LINEAR)
    )
    axis.set(ylim=(0, 1.3 * axis.get_ylim()[1]), xlabel=label)
    place = {"loc": "upper center", "ncols": 3, "columnspacing": 1, "handlelength": 1.5}
    axis.legend(fontsize="x-small", frameon=False, **place)


def shock_density(
    state: State, shock: int | str, x: ArrayLike, bandwidth: float | None = None
) -> FloatArray:
    """
    Return the Gaussian kernel estimate of a shock's density.

    It uses the `standardized_shocks` alone, so it works after every method.

    Parameters
    ----------
    shock : int or str
        The shock, by position from 0 or by name.
    x : array_like
        Where to evaluate the density.
    bandwidth : float, optional
        The kernel's standard deviation. The default is Silverman's rule.

    Returns
    -------
    ndarray
        The density, in the shape of `x`.
    """
    values = state.standardized[:, position(shock, state.shock_names, "shock")]
    is_positive = isinstance(bandwidth, Real) and 0 < bandwidth < np.inf
    if bandwidth is not None and not is_positive:
        raise ValueError(f"bandwidth must be a positive number, not {bandwidth!r}.")
    points = real_array(x, "x")
    return _kernel_density(values, points.ravel(), bandwidth).reshape(points.shape)


def plot_densities(
    state: State,
    shocks: int | str | Sequence[int | str] | None = None,
    fig: Figure | None = None,
    figsize: tuple[float, float] | None = None,
    *,
    ax: Any = None,
    axes: Any = None,
) -> Figure:
    """
    Plot each shock's fitted density against its kernel estimate and the normal.

    An estimator that fits no density leaves the other two. No value is cropped: those
    beyond 4 are marked, and if one exceeds 8 the axis is logarithmic beyond 4.

    Parameters
    ----------
    shocks : int, str or sequence of them, optional
        By position from 0 or by name; by default all.
    fig, figsize, ax, axes
        As for `plot_diagnostics`.

    Returns
    -------
    Figure
        With a panel for each shock.
    """
    shock_checks.require_rows(state.standardized)
    chosen = choose(shocks, state.shock_names, "shocks")
    count = len(chosen)
    columns = min(count, 2 if count == 4 else 3)
    size = 4.2 * columns + 0.4, 3.2 * rows_for(count, columns)
    figure, axes = panels(count, columns, figsize, size, fig, axes=either(ax, axes))
    for axis, (j, name) in zip(axes, chosen.items(), strict=True):
        draw_densities(axis, state, state.standardized[:, j], j)
        axis.set(title=plot_label(name), ylabel="density")
    return figure
