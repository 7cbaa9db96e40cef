"""Plots of the shocks, the roots and the regimes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.validation import check_integer
from .._inputs.labels import check_flag, choose, position
from .._topics.diagnostics import plots as plots
from .._topics.figures import either
from .._topics.labels.regimes import regimes
from .._topics.notes.captions import regime_doubt
from .._topics.notes.identification import TIE
from .._topics.shocks import shock_checks
from .._topics.state import State
from ..distributions.families import density_families
from .moments import shock_density

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _fitted_density(state: State, shock: int) -> tuple[str, plots.Density] | None:
    family = state.spec.families[shock]
    if family not in density_families():
        return None
    return family, state.process.distributions[shock].pdf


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
    shocks, n = state.shock_names, state.spec.k_endog
    width = check_integer(truncate_endog_names, "truncate_endog_names", minimum=1)
    if str(variable) in state.endog_names and (
        variable not in range(n) and str(variable) not in shocks
    ):
        errors = state.smoothed.errors[:, state.endog_names.index(str(variable))]
        values, fitted = errors / np.sqrt(np.mean(errors**2)), None
        title = f'Standardised residual for "{str(variable)[:width]}"'
    else:
        j = position(variable, shocks, f"variable, unless in {state.endog_names},")
        values, fitted = state.standardized[:, j], _fitted_density(state, j)
        title = f'Shock "{shocks[j][:width]}"'
    shock_checks.require_rows(values)
    shock_checks.check_lags(lags, len(values))
    options = {
        "auto_ylims": check_flag(auto_ylims, "auto_ylims"),
        "bartlett_confint": check_flag(bartlett_confint, "bartlett_confint"),
        **(acf_kwargs or {}),
    }
    return plots.plot_diagnostics(
        values,
        state.index,
        title,
        fitted,
        lags,
        options,
        fig,
        figsize,
        either(ax, axes),
    )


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
    values = state.standardized
    shock_checks.require_rows(values)
    panels = {
        name: (
            values[:, j],
            partial(shock_density, state, j),
            _fitted_density(state, j),
        )
        for j, name in choose(shocks, state.shock_names, "shocks").items()
    }
    return plots.plot_densities(panels, state.index, fig, figsize, either(ax, axes))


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
    panels = {
        name: (state.shocks[:, j], state.volatility[:, j])
        for j, name in choose(shocks, state.shock_names, "shocks").items()
    }
    chance = state.all_scales.outlier_probability[-state.nobs :]
    outliers = chance if chance.any() else None
    return plots.plot_volatility(
        panels, outliers, state.index, fig, figsize, either(ax, axes)
    )


def plot_roots(
    state: State,
    inverse: bool = False,
    fig: Figure | None = None,
    figsize: tuple[float, float] | None = None,
    *,
    ax: Any = None,
    axes: Any = None,
    notes: bool = True,
) -> Figure:
    """
    Plot the AR and MA roots against the unit circle.

    The disc is shaded, and non-invertible or explosive roots are filled in. Those
    beyond modulus 3 are drawn on a dotted ring, and their moduli are listed below, as
    are those near the circle.

    Parameters
    ----------
    inverse : bool
        Whether to plot the reciprocals, which lie inside the circle for a stable
        and invertible model.
    fig, figsize, ax, axes
        As for `plot_diagnostics`.
    notes : bool
        Whether the figure says so if the fit's notes doubt the regime.

    Returns
    -------
    Figure
        With one panel.
    """
    inverse = check_flag(inverse, "inverse")
    return plots.plot_roots(
        state.process.ar_roots,
        state.process.ma_roots,
        state.regime,
        inverse,
        fig,
        figsize,
        either(ax, axes),
        regime_doubt(state, notes),
    )


def plot_regimes(
    state: State,
    fig: Figure | None = None,
    figsize: tuple[float, float] | None = None,
    *,
    ax: Any = None,
    axes: Any = None,
    notes: bool = True,
) -> Figure:
    """
    Plot the `regimes` table: each one's distance from the best fit, and its weight.

    Parameters
    ----------
    fig, figsize, ax, axes
        As for `plot_diagnostics`.
    notes : bool
        Whether the figure says so if the fit's notes doubt the regime.

    Returns
    -------
    Figure
        With one panel.
    """
    estimate = state.estimate
    measure = "log-likelihood" if state.estimate.has_likelihood else "minus half of J"
    if state.estimate.has_likelihood and not np.isclose(
        estimate.objective, state.estimate.loglike, 0, 1e-6
    ):
        measure = f"penalised {measure}"
    return plots.plot_regimes(
        regimes(state),
        state.regime,
        estimate.spec.n_roots,
        measure,
        TIE,
        fig,
        figsize,
        either(ax, axes),
        regime_doubt(state, notes),
    )
