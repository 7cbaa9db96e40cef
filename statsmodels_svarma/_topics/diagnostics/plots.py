"""Plots of the shocks, the roots and the regimes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.nonparametric.bandwidths import bw_silverman

from ..._base.typing import ComplexArray, FloatArray
from ...polynomials.algebra import is_inside
from ..figures import (
    Size,
    date_positions,
    panels,
    rows_for,
    title_and_legend,
)
from ..text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Density = Callable[[FloatArray], FloatArray]

# Roots further out are drawn at this modulus, so that the circle stays readable.
_RIM = 3.0
_CLOSE = 0.05  # a marker this near the circle covers it
_MOST_ANNOTATED = 6
_LINEAR = 4.0  # standard deviations, beyond which an axis of shocks may be logarithmic


def _log_beyond(axis: Any, which: str, values: FloatArray) -> bool:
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


def _draw_densities(
    axis: Any,
    index: pd.Index,
    values: FloatArray,
    kernel: Density,
    fitted: tuple[str, Density] | None,
) -> None:
    grid = _spanning(values, 401)
    edges = _spanning(values, int(np.clip(2 * len(values) ** 0.5, 10, 80)))
    heights = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
    axis.stairs(heights, edges, fill=True, color="0.87", label="histogram")
    if fitted is not None:
        axis.plot(grid, fitted[1](grid), color="C0", label=f"fitted {fitted[0]}")
    axis.plot(grid, kernel(grid), color="C1", linestyle="--", label="kernel")
    axis.plot(grid, stats.norm.pdf(grid), color="k", linestyle=":", label="normal")
    _mark_outliers(axis, values, index)
    label, margin = "standard deviations", 1.08
    if _log_beyond(axis, "x", values):
        label, margin = f"{label} (logarithmic beyond {_LINEAR:g})", 1.25
    axis.set_xlim(
        min(margin * values.min(), -_LINEAR), max(margin * values.max(), _LINEAR)
    )
    axis.set(ylim=(0, 1.3 * axis.get_ylim()[1]), xlabel=label)
    place = {"loc": "upper center", "ncols": 3, "columnspacing": 1, "handlelength": 1.5}
    axis.legend(fontsize="x-small", frameon=False, **place)


def plot_densities(
    shocks: Mapping[str, tuple[FloatArray, Density, tuple[str, Density] | None]],
    index: pd.Index,
    fig: Figure | None,
    figsize: Size,
    axes: Any = None,
) -> Figure:
    """Draw a panel for each shock: its values, kernel estimate and named density."""
    columns = min(len(shocks), 2 if len(shocks) == 4 else 3)
    size = 4.2 * columns + 0.4, 3.2 * rows_for(len(shocks), columns)
    figure, axes = panels(len(shocks), columns, figsize, size, fig, axes=axes)
    for axis, (name, curves) in zip(axes, shocks.items(), strict=True):
        _draw_densities(axis, index, *curves)
        axis.set(title=plot_label(name), ylabel="density")
    return figure


def _draw_series(axis: Any, values: FloatArray, index: pd.Index, **style: Any) -> None:
    dates = date_positions(index, axis)
    axis.plot(dates, values, linewidth=0.9, **style)
    axis.axhline(0, color="0.4", linewidth=0.6)
    axis.margins(x=0)


def plot_volatility(
    shocks: Mapping[str, tuple[FloatArray, FloatArray]],
    outlier_probability: FloatArray | None,
    index: pd.Index,
    fig: Figure | None,
    figsize: Size,
    axes: Any = None,
) -> Figure:
    """Draw each shock within twice its scale, and below them any outliers."""
    count = len(shocks) + (outlier_probability is not None)
    figure, axes = panels(count, 1, figsize, (8.0, 1.9 * count + 0.6), fig, axes=axes)
    for axis, (name, (values, scale)) in zip(axes, shocks.items(), strict=False):
        band = {"step": "mid", "color": "C0", "alpha": 0.3, "linewidth": 0}
        dates = date_positions(index, axis)
        axis.fill_between(dates, -2 * scale, 2 * scale, label="2 x scale", **band)
        _draw_series(axis, values, index, color="0.15", label="shock")
        axis.set_ylabel(plot_label(name))
        _log_beyond(axis, "y", values)
    if outlier_probability is not None:
        _draw_series(axes[-1], outlier_probability, index, drawstyle="steps-mid")
        axes[-1].set(ylabel="P(outlier)", ylim=(-0.05, 1.05))
    title_and_legend(axes[0], "Shocks and their volatility")
    return figure


def plot_diagnostics(
    values: FloatArray,
    index: pd.Index,
    title: str,
    fitted: tuple[str, Density] | None,
    lags: int,
    acf_options: Mapping[str, Any],
    fig: Figure | None,
    figsize: Size,
    axes: Any = None,
) -> Figure:
    """Draw VARMAX's four panels: the series, its density, quantiles and correlogram."""
    from statsmodels.graphics.gofplots import qqplot
    from statsmodels.graphics.tsaplots import plot_acf

    figure, axes = panels(4, 2, figsize, (9.0, 6.5), fig, axes=axes)
    series, density, quantiles, correlogram = axes
    _draw_series(series, values, index)
    series.set_title(plot_label(title))
    kernel = stats.gaussian_kde(values, bw_silverman(values) / values.std(ddof=1))
    _draw_densities(density, index, values, kernel, fitted)
    density.set_title("Histogram and densities")
    qqplot(values, line="s", ax=quantiles, markersize=3)
    quantiles.set_title("Normal Q-Q")
    options = {"title": "Correlogram", "fft": True, **acf_options}
    plot_acf(values, ax=correlogram, lags=lags, **options)
    correlogram.set_xlabel("lag")
    return figure


def _listed(name: str, moduli: FloatArray, form: str) -> list[str]:
    """Return a line with the first few moduli, if there are any."""
    shown = [f"{modulus:{form}}" for modulus in np.sort(moduli)[:_MOST_ANNOTATED]]
    more = ["..."] * (len(moduli) > _MOST_ANNOTATED)
    return [f"{name} {', '.join(shown + more)}"] * bool(shown)


def plot_roots(
    ar_roots: ComplexArray,
    ma_roots: ComplexArray,
    n_inside: int,
    inverse: bool,
    fig: Figure | None,
    figsize: Size,
    axes: Any = None,
    note: str = "",
) -> Figure:
    """Draw the roots, or their reciprocals, in the complex plane."""
    figure, (axis,) = panels(1, 1, figsize, (5.8, 6.6), fig, None, axes, note)
    turn = np.linspace(0, 2 * np.pi, 361)
    axis.fill(np.cos(turn), np.sin(turn), color="0.92", zorder=0)
    axis.plot(np.cos(turn), np.sin(turn), color="0.3", linewidth=1, label="unit circle")
    reach, beyond, close = 1.0, [], []
    styles = (
        ("AR", ar_roots, "o", "C0", "explosive"),
        ("MA", ma_roots, "D", "C3", "non-invertible"),
    )
    side = "outside" if inverse else "inside"
    for name, roots, marker, color, meaning in styles:
        if not len(roots):
            continue
        moduli, angles = np.abs(roots), np.angle(roots)
        if inverse:
            with np.errstate(divide="ignore"):
                moduli, angles = 1 / moduli, -angles
        points = np.minimum(moduli, _RIM) * np.exp(1j * angles)
        style = {"marker": marker, "color": color, "linestyle": "", "markersize": 7}
        axis.plot(points.real, points.imag, fillstyle="none", label=name, **style)
        # Near the circle, only the filling can tell the sides apart.
        if len(flagged := points[is_inside(roots)]):
            axis.plot(flagged.real, flagged.imag, label=f"{name}, {meaning}", **style)
        reach = max(reach, np.abs(points).max())
        beyond += _listed(name, moduli[moduli > _RIM], ".3g")
        close += _listed(name, moduli[np.abs(moduli - 1) < _CLOSE], ".3f")
    label = "real part"
    if close:
        label += "\nModuli near the circle: " + "\n".join(close)
    if beyond:
        rim = _RIM * np.cos(turn), _RIM * np.sin(turn)
        axis.plot(*rim, color="0.6", linestyle=":", label=f"modulus {_RIM:g} or more")
        label += "\nModuli on the dotted ring: " + "\n".join(beyond)
    for line in (axis.axhline, axis.axvline):
        line(0, color="0.85", linewidth=0.6, zorder=0)
    limits = -1.12 * reach, 1.12 * reach
    axis.set(xlim=limits, ylim=limits, aspect="equal", ylabel="imaginary part")
    axis.set_xlabel(label)
    what = "Inverse roots" if inverse else "Roots"
    title = f"{what} (n_inside = {n_inside})"
    if len(ma_roots):
        title += (
            f"\n{n_inside} of {len(ma_roots)} MA roots {side} the shaded unit circle"
        )
    title_and_legend(axis, title, 3)
    return figure


def plot_regimes(
    regimes: pd.DataFrame,
    own: int,
    n_roots: int,
    measure: str,
    tie: float,
    fig: Figure | None,
    figsize: Size,
    axes: Any = None,
    note: str = "",
) -> Figure:
    """Draw how far each regime's best fit is behind the best of all."""
    size = max(6.0, 0.55 * n_roots + 2), 4.4
    figure, (axis,) = panels(1, 1, figsize, size, fig, None, axes, note)
    gaps = regimes["objective"] - regimes["objective"].max()
    axis.axhspan(-tie, 0, color="0.92", label="nearly tied with the best")
    axis.vlines(gaps.index, gaps, 0, color="C0", linewidth=1)
    axis.plot(gaps.index, gaps, "o", color="C0")
    ring = {"markersize": 12, "fillstyle": "none"}
    axis.plot([own], [gaps[own]], "o", color="C3", label="this fit", **ring)
    if len(edge := gaps[regimes["on_circle"].astype(bool)]):
        axis.plot(edge.index, edge, "s", color="k", label="root on the circle", **ring)
    for k, gap in gaps.items():
        weight = f"{regimes['weight'][k]:.0%}"
        where = {"xytext": (0, -19), "textcoords": "offset points", "ha": "center"}
        axis.annotate(plot_label(weight), (k, gap), fontsize="small", **where)
    depth = max(-gaps.min(), tie)
    axis.set(xticks=range(n_roots + 1), xlim=(-0.5, n_roots + 0.5))
    axis.set(ylim=(-1.18 * depth, 0.08 * depth), ylabel=f"{measure}, less the best")
    axis.set_xlabel(plot_label("MA roots inside the unit circle (0 is fundamental)"))
    title_and_legend(axis, "Best fit and weight of each regime")
    return figure
