"""The plot of each regime's best fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..figures import either, panels, title_and_legend
from ..labels.regimes import regimes, support
from ..notes.captions import regime_doubt
from ..notes.identification import TIE
from ..state import State
from ..text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    Plot the `regimes` table: each fit's distance from the best, and its probability.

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
    shares, own, n_roots = support(state), state.regime, state.spec.n_roots
    table = regimes(state).loc[shares.index]
    note, measure = regime_doubt(state, notes), "minus half of J"
    if state.estimate.is_penalised:
        measure = "penalised log-likelihood"
    elif state.estimate.has_likelihood:
        measure = "log-likelihood"
    size = max(6.0, 0.55 * n_roots + 2), 4.4
    figure, (axis,) = panels(1, 1, figsize, size, fig, None, either(ax, axes), note)
    gaps = table["objective"] - table["objective"].max()
    axis.axhspan(-TIE, 0, color="0.92", label="nearly tied with the best")
    axis.vlines(gaps.index, gaps, 0, color="C0", linewidth=1)
    axis.plot(gaps.index, gaps, "o", color="C0")
    ring = {"markersize": 12, "fillstyle": "none"}
    axis.plot([own], [gaps[own]], "o", color="C3", label="this fit", **ring)
    if len(edge := gaps[table["on_circle"].astype(bool)]):
        axis.plot(edge.index, edge, "s", color="k", label="root on the circle", **ring)
    for k, gap in gaps.items():
        weight = f"{shares[k]:.0%}"
        where = {"xytext": (0, -19), "textcoords": "offset points", "ha": "center"}
        axis.annotate(plot_label(weight), (k, gap), fontsize="small", **where)
    depth = max(-gaps.min(), TIE)
    axis.set(xticks=range(n_roots + 1), xlim=(-0.5, n_roots + 0.5))
    axis.set(ylim=(-1.18 * depth, 0.08 * depth), ylabel=f"{measure}, less the best")
    axis.set_xlabel(plot_label("MA roots inside the unit circle (0 is fundamental)"))
    title_and_legend(axis, f"Best fit and {shares.name} of each regime")
    return figure
