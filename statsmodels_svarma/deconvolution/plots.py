"""Figures of a fitted deconvolution."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf

from .._typing import FloatArray
from ..reporting.text import plot_label
from .mixtures import NormalMixture
from .structure import Structure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Size = tuple[float, float] | None


def _grid(
    rows: int, columns: int, figsize: Size, width: float = 3.6, **options: Any
) -> tuple["Figure", Any]:
    import matplotlib.pyplot as plt

    figsize = figsize or (max(width * columns, 5.0), 0.6 + 2.4 * rows)
    return plt.subplots(
        rows, columns, figsize=figsize, squeeze=False, layout="constrained", **options
    )


def _dates(index: pd.Index) -> Any:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().to_numpy()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    numeric = pd.api.types.is_numeric_dtype(index)
    return index.to_numpy(dtype=float) if numeric else np.arange(len(index))


def sources(
    index: pd.Index,
    means: FloatArray,
    errors: FloatArray,
    titles: list[str],
    series: str,
    signif: float,
    figsize: Size,
) -> "Figure":
    figure, axes = _grid(len(titles), 1, figsize, width=8.0, sharex=True)
    dates, reach = _dates(index), stats.norm.isf(signif / 2) * errors
    for ax, mean, half, title in zip(axes[:, 0], means.T, reach.T, titles, strict=True):
        ax.fill_between(dates, mean - half, mean + half, alpha=0.25, linewidth=0)
        ax.plot(dates, mean, linewidth=1)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(title)
    figure.supylabel(plot_label(f"Part of {series}"), fontsize="medium")
    return figure


def densities(fitted: dict[str, NormalMixture], figsize: Size) -> "Figure":
    columns = min(len(fitted), 3)
    figure, axes = _grid(-(-len(fitted) // columns), columns, figsize)
    for ax, (name, mixture) in zip(axes.flat, fitted.items(), strict=False):
        x = np.linspace(-4.5, 4.5, 361) * mixture.std
        ax.plot(x, mixture.pdf(x), label="fitted")
        ax.plot(
            x, stats.norm.pdf(x, 0, mixture.std), "k--", linewidth=1, label="normal"
        )
        ax.set(title=plot_label(name), xlabel="error", ylabel="density", ylim=(0, None))
    for ax in axes.flat[len(fitted) :]:
        ax.remove()
    axes[0, 0].legend(frameon=False)
    return figure


def diagnostics(
    index: pd.Index,
    data: FloatArray,
    resid: FloatArray,
    structure: Structure,
    name: str,
    lags: int,
    figsize: Size,
) -> "Figure":
    """Plot one series' standardised residuals, and how its autocorrelations fit."""
    figure, axes = _grid(2, 2, figsize, width=4.6)
    path, histogram, fit, left = axes.flat
    path.plot(_dates(index), resid, linewidth=0.8)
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
    fit.set(title="Autocorrelation of the series", xlabel="lag")
    fit.legend(frameon=False)
    left.bar(steps, acf(resid, nlags=lags)[1:])
    reach = 1.96 / np.sqrt(len(resid))
    left.axhspan(-reach, reach, color="grey", alpha=0.2, linewidth=0)
    left.set(title="Autocorrelation of the residuals", xlabel="lag")
    for ax in (fit, left):
        ax.locator_params(axis="x", integer=True)
    figure.suptitle(plot_label(name))
    return figure


def responses(irf: Any, signif: float, figsize: Size) -> "Figure":
    horizons = np.arange(len(irf.irfs))
    _, rows, columns = irf.irfs.shape
    figure, axes = _grid(rows, columns, figsize, sharex=True, sharey="row")
    reach = stats.norm.isf(signif / 2) * irf.stderr()
    for (j, k), ax in np.ndenumerate(axes):
        path, half = irf.irfs[:, j, k], reach[:, j, k]
        ax.fill_between(horizons, path - half, path + half, alpha=0.25, linewidth=0)
        ax.plot(horizons, path, label="structural")
        ax.plot(
            horizons, irf.reduced_form[:, j], "k--", linewidth=1, label="reduced form"
        )
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set_title(plot_label(f"{irf.source_names[k]} → {irf.endog_names[j]}"))
        ax.locator_params(axis="x", integer=True)
    for ax in axes[-1]:
        ax.set_xlabel("horizon")
    axes[0, 0].legend(frameon=False)
    return figure
