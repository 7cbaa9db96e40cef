"""Figures of a fitted deconvolution."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats
from statsmodels.tsa.stattools import acf

from .._base.typing import FloatArray
from .._base.validation import check_integer, check_level
from .._base.wald import normal_limits
from .._topics.figures import (
    Size,
    date_positions,
    either,
    is_borrowed,
    label_counts,
    lowest,
    panels,
    rows_for,
)
from .._topics.text import plot_label
from .densities import error_distribution, noise_names
from .state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _grid(
    count: int, columns: int, figsize: Size, width: float = 3.6, **options: Any
) -> tuple["Figure", Any]:
    size = max(width * columns, 5.0), 0.6 + 2.4 * rows_for(count, columns)
    return panels(count, columns, figsize, size, **options)


def _draw_band(
    axis: Any, x: Any, path: FloatArray, se: FloatArray, signif: float
) -> None:
    axis.fill_between(
        x, *normal_limits(path, se, signif), color="C0", alpha=0.25, linewidth=0
    )


def plot_sources(
    state: State,
    signif: float = 0.05,
    figsize: Size = None,
    *,
    ax: Any = None,
    axes: Any = None,
) -> "Figure":
    """Plot `smoothed_sources` with pointwise normal bands."""
    signif, structure = check_level(signif, "signif"), state.structure
    means, variances = state.inference.smoothed()
    figure, axes = _grid(
        structure.k_sources, 1, figsize, 8.0, axes=either(ax, axes), sharex=True
    )
    for k, (axis, scale) in enumerate(zip(axes, structure.loadings[0], strict=True)):
        dates, mean = date_positions(state.data.index, axis), means[:, k] * scale
        _draw_band(axis, dates, mean, np.sqrt(np.abs(variances[:, k])) * scale, signif)
        axis.plot(dates, mean, linewidth=1)
        axis.axhline(0, color="black", linewidth=0.6)
        axis.set_title(f"{state.source_names[k]} (rho = {structure.rho[k]:.2f})")
    if not is_borrowed(axes[0]):
        label = plot_label(f"Part of {state.endog_names[0]}")
        figure.supylabel(label, fontsize="medium")
    return figure


def plot_densities(
    state: State, figsize: Size = None, *, ax: Any = None, axes: Any = None
) -> "Figure":
    """Plot each fitted error density beside the normal of the same variance."""
    variances = np.diag(state.structure.noise_or_zero)
    noises = zip(noise_names(state), variances, strict=False)
    names = state.source_names + [name for name, variance in noises if variance > 0]
    fitted = {name: error_distribution(state, name) for name in names}
    figure, axes = _grid(
        len(fitted), min(len(fitted), 3), figsize, axes=either(ax, axes)
    )
    for axis, (name, mixture) in zip(axes, fitted.items(), strict=True):
        # A rare component far out is the outliers, which must stay in view.
        reach = max(4.5 * mixture.std, (np.abs(mixture.means) + 3 * mixture.stds).max())
        x = np.linspace(-reach, reach, 1001)
        axis.plot(x, mixture.pdf(x), label="fitted")
        axis.plot(
            x, stats.norm.pdf(x, 0, mixture.std), "k--", linewidth=1, label="normal"
        )
        axis.set(
            title=plot_label(name), xlabel="error", ylabel="density", ylim=(0, None)
        )
    axes[0].legend(frameon=False)
    return figure


def plot_diagnostics(
    state: State,
    variable: Hashable = None,
    lags: int = 10,
    figsize: Size = None,
    *,
    ax: Any = None,
    axes: Any = None,
) -> "Figure":
    """Plot the residuals of one series, and its sample and model correlograms."""
    j, lags = state.one_series(variable), check_integer(lags, "lags", 1, state.nobs - 1)
    data, resid = state.inference.data[:, j], state.inference.standardized_resid[:, j]
    structure = state.structure.select([j])
    figure, (path, histogram, fit, left) = _grid(
        4, 2, figsize, 4.6, axes=either(ax, axes)
    )
    path.plot(date_positions(state.data.index, path), resid, linewidth=0.8)
    path.axhline(0, color="black", linewidth=0.6)
    path.set_title("Standardised residual")
    histogram.hist(resid, bins=int(min(2 * np.cbrt(len(resid)), 60)), density=True)
    x = np.linspace(min(resid.min(), -3), max(resid.max(), 3), 200)
    histogram.plot(x, stats.norm.pdf(x), "k--", linewidth=1, label="normal")
    histogram.set_title("Histogram of the residuals")
    histogram.legend(frameon=False)
    steps = np.arange(1, lags + 1)
    model = [(structure.acov(h) / structure.acov(0)).item() for h in steps.tolist()]
    fit.bar(steps, acf(data, nlags=lags)[1:], label="sample")
    fit.plot(steps, model, "k.-", linewidth=1, label="model")
    fit.set_title("Autocorrelation of the series")
    fit.legend(frameon=False)
    left.bar(steps, acf(resid, nlags=lags)[1:])
    reach = 1.96 / np.sqrt(len(resid))
    left.axhspan(-reach, reach, color="grey", alpha=0.2, linewidth=0)
    left.set_title("Autocorrelation of the residuals")
    for axis in (fit, left):
        label_counts(axis, "lag")
    if not is_borrowed(path):
        figure.suptitle(plot_label(state.endog_names[j]))
    return figure


def responses(irf: Any, levels: list[float], figsize: Size, axes: Any) -> "Figure":
    horizons = np.arange(len(irf.irfs))
    _, rows, columns = irf.irfs.shape
    figure, axes = _grid(rows * columns, columns, figsize, axes=axes, sharex=True)
    errors = irf.stderr()
    for (j, k), axis in zip(np.ndindex(rows, columns), axes, strict=True):
        path = irf.irfs[:, j, k]
        for signif in levels:
            _draw_band(axis, horizons, path, errors[:, j, k], signif)
        axis.plot(horizons, path, label="structural")
        axis.plot(
            horizons, irf.reduced_form[:, j], "k--", linewidth=1, label="reduced form"
        )
        axis.axhline(0, color="black", linewidth=0.6)
        axis.set_title(plot_label(f"{irf.source_names[k]} → {irf.endog_names[j]}"))
    for axis in lowest(axes):
        label_counts(axis, "horizon")
    axes[0].legend(frameon=False)
    return figure
