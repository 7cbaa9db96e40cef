"""Plots of a posterior's regimes and scales, with the arguments of a fit's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._inputs.labels import check_flag, choose
from ..figures import Size, either, panels
from ..notes.captions import caption, posterior_doubts
from ..posterior_state import PosteriorState
from ..responses.plots import Fan, plot_fans

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_volatility(
    state: PosteriorState,
    shocks: int | str | Sequence[int | str] | None = None,
    fig: Figure | None = None,
    figsize: Size = None,
    *,
    ax: Any = None,
    axes: Any = None,
) -> Figure:
    """Plot the scales of some shocks, all by default, with 68% and 90% bands."""
    chosen, axes = choose(shocks, state.shock_names, "shocks"), either(ax, axes)
    title = state.title("Volatility")
    return plot_fans(
        Fan.of(state.scales[0]), state.index, chosen, title, figsize, axes=axes, fig=fig
    )


def plot_regimes(
    state: PosteriorState,
    fig: Figure | None = None,
    figsize: Size = None,
    *,
    ax: Any = None,
    axes: Any = None,
    notes: bool = True,
) -> Figure:
    """Plot each regime's probability, with twice its Monte Carlo error."""
    found = (state.selection and state.selection.regimes) or vars(state.draws)
    regimes = np.arange(len(found["probability"]))
    doubts = posterior_doubts(state, mixed=False) if check_flag(notes, "notes") else []
    figure, (axis,) = panels(
        1, 1, figsize, (6.0, 4.4), fig, None, either(ax, axes), caption(*doubts)
    )
    axis.bar(regimes, found["probability"], yerr=2 * found["mc_error"])
    axis.set(xticks=regimes, ylim=(0, 1), title="Posterior probability of each regime")
    axis.set_xlabel("MA roots inside the unit circle (0 is fundamental)")
    return figure
