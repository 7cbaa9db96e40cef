"""Plots of the shocks over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._base.validation import check_integer
from ..._inputs.labels import check_flag, choose, position
from ..figures import date_positions, either, panels, title_and_legend
from ..shocks import shock_checks
from ..state import State
from ..text import plot_label
from .densities import draw_densities, log_tails

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw_series(axis: Any, values: FloatArray, index: pd.Index, **style: Any) -> None:
    dates = date_positions(index, axis)
    axis.plot(dates, values, linewidth=0.9, **style)
    axis.axhline(0, color="0.4", linewidth=0.6)
    axis.margins(x=0)


def plot_diagnostics(
    state: State,
    variable: int | str = 0,
    lags: int = 10,
    fig: Figure | None = None,
    figsize: tuple[float, float] | None = None,
    truncate_endog_names: int = 24,
    auto_ylims: bool = False,
    bartlett_confint: bool = False,
    acf_kwargs: Mapping[str, Any] | None = None,
    *,
    ax: Any = None,
    axes: Any = None,
) -> Figure:
    """
    Plot one shock over time, its density, its normal quantiles and its correlogram.

    With `volatility` it is the standardised shock, as in `plot_densities`.

    Parameters
    ----------
    variable : int or str
        A shock, by position from 0 or by name. The name of a variable gives its
        one-step prediction errors instead, standardised.
    lags : int
        The last lag of the correlogram.
    fig : Figure, optional
        A figure to add the four panels to.
    figsize : tuple of float, optional
        The figure's size in inches.
    truncate_endog_names : int
        The most characters of the name to show.
    auto_ylims, bartlett_confint, acf_kwargs
        Passed to statsmodels' ``plot_acf``, as in VARMAX.
    ax, axes : Axes or array of them, optional
        Your own to draw on, one for each panel, row by row. Either name will do.

    Returns
    -------
    Figure
        With four axes.
    """
    from statsmodels.graphics.gofplots import qqplot
    from statsmodels.graphics.tsaplots import plot_acf

    shocks, n = state.shock_names, state.spec.k_endog
    width = check_integer(truncate_endog_names, "truncate_endog_names", minimum=1)
    is_shock = variable in range(n) or str(variable) in shocks
    if str(variable) in state.endog_names and not is_shock:
        errors = state.smoothed.errors[:, state.endog_names.index(str(variable))]
        values, j = errors / np.sqrt(np.mean(errors**2)), None
        title = f'Standardised residual for "{str(variable)[:width]}"'
    else:
        j = position(variable, shocks, f"variable, unless in {state.endog_names},")
        values = state.standardized[:, j]
        title = f'Shock "{shocks[j][:width]}"'
    shock_checks.require_rows(values)
    shock_checks.check_lags(lags, len(values))
    options = {
        "title": "Correlogram",
        "fft": True,
        "auto_ylims": check_flag(auto_ylims, "auto_ylims"),
        "bartlett_confint": check_flag(bartlett_confint, "bartlett_confint"),
        **(acf_kwargs or {}),
    }
    figure, axes = panels(4, 2, figsize, (9.0, 6.5), fig, axes=either(ax, axes))
    series, density, quantiles, correlogram = axes
    _draw_series(series, values, state.index)
    series.set_title(plot_label(title))
    draw_densities(density, state, values, j)
    density.set_title("Histogram and densities")
    qqplot(values, line="s", ax=quantiles, markersize=3)
    quantiles.set_title("Normal Q-Q")
    plot_acf(values, ax=correlogram, lags=lags, **options)
    correlogram.set_xlabel("lag")
    return figure


def plot_volatility(
    state: State,
    shocks: int | str | Sequence[int | str] | None = None,
    fig: Figure | None = None,
    figsize: tuple[float, float] | None = None,
    *,
    ax: Any = None,
    axes: Any = None,
) -> Figure:
    """
    Plot each shock over time, in a band of twice its `volatility`.

    If a shock exceeds 8, its axis is logarithmic beyond 4.

    Parameters
    ----------
    shocks, fig, figsize, ax, axes
        As for `plot_densities`.

    Returns
    -------
    Figure
        With a panel for each shock, and one for `outlier_probability` if any is
        positive.
    """
    chosen, index = choose(shocks, state.shock_names, "shocks"), state.index
    outliers = state.all_scales.outlier_probability[-state.nobs :]
    count = len(chosen) + 1 if outliers.any() else len(chosen)
    figure, axes = panels(
        count, 1, figsize, (8.0, 1.9 * count + 0.6), fig, axes=either(ax, axes)
    )
    for axis, (j, name) in zip(axes, chosen.items(), strict=False):
        values, scale = state.shocks[:, j], state.volatility[:, j]
        band = {"step": "mid", "color": "C0", "alpha": 0.3, "linewidth": 0}
        dates = date_positions(index, axis)
        axis.fill_between(dates, -2 * scale, 2 * scale, label="2 x scale", **band)
        _draw_series(axis, values, index, color="0.15", label="shock")
        axis.set_ylabel(plot_label(name))
        log_tails(axis, "y", values)
    if outliers.any():
        _draw_series(axes[-1], outliers, index, drawstyle="steps-mid")
        axes[-1].set(ylabel="P(outlier)", ylim=(-0.05, 1.05))
    title_and_legend(axes[0], "Shocks and their volatility")
    return figure
