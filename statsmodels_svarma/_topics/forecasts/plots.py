"""Fan charts of forecasts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.typing import FloatArray
from ..._inputs.labels import check_flag, choose
from ..figures import Size
from ..responses.plots import plot_fans
from .labels import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The limits at these tails, with the median once, are 101 paths that have the same
# percentiles as the forecast's distribution.
FAN_TAILS = np.linspace(0, 0.5, 51).clip(0.005)


def plot_forecast(
    draws: FloatArray,
    layout: Layout,
    title: str,
    response: Any,
    figsize: Size,
    axes: Any,
    notes: bool,
) -> "Figure":
    """Draw the last data, and then the fan of [draw, step, variable] paths."""
    variables = choose(response, list(map(str, layout.columns)), "response")
    dates = layout.rows if layout.dates is None else layout.dates
    note = layout.doubt if check_flag(notes, "notes") else ""
    title += layout.given
    return plot_fans(draws, dates, variables, title, figsize, layout.before, axes, note)
