"""Plots of the shocks, the roots and the regimes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.nonparametric.bandwidths import bw_silverman

from .._typing import ComplexArray, FloatArray
from .text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Size = tuple[float, float] | None
Density = Callable[[FloatArray], FloatArray]

# Roots further out are drawn at this modulus, so that the circle stays readable.
_RIM = 3.0
_MOST_ANNOTATED = 8


def _figure(fig: Figure | None, figsize: Size, default: tuple[float, float]) -> Figure:
    import matplotlib.pyplot as plt
    from matplotlib.figure import FigureBase

    if fig is None:
        return plt.figure(figsize=figsize or default, layout="constrained")
    if not isinstance(fig, FigureBase):
        raise ValueError(f"fig must be a Matplotlib figure, not {type(fig).__name__}.")
    if figsize is not None:
        fig.set_size_inches(figsize)
    return fig


def _draw_densities(
    axis: Any, values: FloatArray, kernel: Density, fitted: tuple[str, Density] | None
) -> None:
    # A few outliers would squeeze the rest into a sliver.
    low, high = np.quantile(values, [0.002, 0.998])
    grid = np.linspace(min(low, -3.5), max(high, 3.5), 401)
    edges = np.linspace(grid[0], grid[-1], int(np.clip(2 * len(values) ** 0.5, 10, 80)))
    heights = np.histogram(values, edges)[0] / (len(values) * np.diff(edges))
    axis.stairs(heights, edges, fill=True, color="0.87", label="histogram")
    if fitted is not None:
        axis.plot(grid, fitted[1](grid), color="C0", label=f"fitted {fitted[0]}")
    axis.plot(grid, kernel(grid), color="C1", linestyle="--", label="kernel")
    axis.plot(grid, stats.norm.pdf(grid), color="k", linestyle=":", label="normal")
    axis.set_xlim(grid[0], grid[-1])
    axis.set_ylim(0, 1.15 * axis.get_ylim()[1])
    axis.legend(loc="best", fontsize="small", frameon=False)


def plot_densities(
    shocks: Mapping[str, tuple[FloatArray, Density, tuple[str, Density] | None]],
    fig: Figure | None,
    figsize: Size,
) -> Figure:
    """Draw a panel for each shock: its values, kernel estimate and named density."""
    columns = min(len(shocks), 2 if len(shocks) == 4 else 3)
    rows = -(-len(shocks) // columns)
    figure = _figure(fig, figsize, (4.2 * columns + 0.4, 3.2 * rows))
    for place, (name, curves) in enumerate(shocks.items(), 1):
        axis = figure.add_subplot(rows, columns, place)
        _draw_densities(axis, *curves)
        axis.set(title=plot_label(name), xlabel="standard deviations", ylabel="density")
    return figure


def _draw_series(axis: Any, values: FloatArray, index: pd.Index) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    dated = isinstance(index, pd.DatetimeIndex)
    if not (dated or pd.api.types.is_numeric_dtype(index)):
        index = pd.RangeIndex(len(index))
    axis.plot(index, values, linewidth=0.9)
    axis.axhline(0, color="0.4", linewidth=0.6)
    axis.margins(x=0)
    if dated:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axis.xaxis.set(
            major_locator=locator, major_formatter=ConciseDateFormatter(locator)
        )


def plot_diagnostics(
    values: FloatArray,
    index: pd.Index,
    title: str,
    fitted: tuple[str, Density] | None,
    lags: int,
    acf_options: Mapping[str, Any],
    fig: Figure | None,
    figsize: Size,
) -> Figure:
    """Draw VARMAX's four panels: the series, its density, quantiles and correlogram."""
    from statsmodels.graphics.gofplots import qqplot
    from statsmodels.graphics.tsaplots import plot_acf

    figure = _figure(fig, figsize, (9.0, 6.5))
    series, density, quantiles, correlogram = (
        figure.add_subplot(2, 2, place) for place in range(1, 5)
    )
    _draw_series(series, values, index)
    series.set_title(plot_label(title))
    kernel = stats.gaussian_kde(values, bw_silverman(values) / values.std(ddof=1))
    _draw_densities(density, values, kernel, fitted)
    density.set_title("Histogram and densities")
    qqplot(values, line="s", ax=quantiles, markersize=3)
    quantiles.set_title("Normal Q-Q")
    options = {"title": "Correlogram", "fft": True, **acf_options}
    plot_acf(values, ax=correlogram, lags=lags, **options)
    correlogram.set_xlabel("lag")
    return figure


def plot_roots(
    ar_roots: ComplexArray,
    ma_roots: ComplexArray,
    n_inside: int,
    inverse: bool,
    fig: Figure | None,
    figsize: Size,
) -> Figure:
    """Draw the roots, or their reciprocals, in the complex plane."""
    figure = _figure(fig, figsize, (5.6, 6.0))
    axis: Any = figure.add_subplot()
    turn = np.linspace(0, 2 * np.pi, 361)
    axis.plot(np.cos(turn), np.sin(turn), color="0.3", linewidth=1, label="unit circle")
    reach, beyond = 1.0, []
    styles = ("AR", ar_roots, "o", "C0"), ("MA", ma_roots, "x", "C3")
    for name, roots, marker, color in styles:
        if not len(roots):
            continue
        moduli, angles = np.abs(roots), np.angle(roots)
        if inverse:
            with np.errstate(divide="ignore"):
                moduli, angles = 1 / moduli, -angles
        points = np.minimum(moduli, _RIM) * np.exp(1j * angles)
        style = {"marker": marker, "color": color, "fillstyle": "none", "markersize": 8}
        axis.plot(points.real, points.imag, linestyle="", label=name, **style)
        reach = max(reach, np.abs(points).max())
        if far := [f"{modulus:.3g}" for modulus in np.sort(moduli[moduli > _RIM])]:
            more = ["..."] * (len(far) > _MOST_ANNOTATED)
            beyond.append(f"{name} {', '.join(far[:_MOST_ANNOTATED] + more)}")
    label = "real part"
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
    axis.set_title(f"{what} (n_inside = {n_inside})", pad=26)
    axis.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=4,
        fontsize="small",
        frameon=False,
    )
    return figure


def plot_regimes(
    regimes: pd.DataFrame,
    own: int,
    n_roots: int,
    measure: str,
    tie: float,
    fig: Figure | None,
    figsize: Size,
) -> Figure:
    """Draw how far each regime's best fit is behind the best of all."""
    figure = _figure(fig, figsize, (max(6.0, 0.55 * n_roots + 2), 4.2))
    axis: Any = figure.add_subplot()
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
    axis.set_title("Best fit and weight of each regime", pad=26)
    axis.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=3,
        fontsize="small",
        frameon=False,
    )
    return figure
