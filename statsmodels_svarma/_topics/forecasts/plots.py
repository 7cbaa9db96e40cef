"""Fan charts of forecasts."""

from typing import TYPE_CHECKING, Any

from ..._inputs.labels import check_flag, choose
from ..figures import Size
from ..responses.plots import Fan, plot_fans
from .labels import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_forecast(
    fan: Fan,
    layout: Layout,
    title: str,
    response: Any,
    figsize: Size,
    axes: Any,
    notes: bool,
) -> "Figure":
    """Draw the last data, and then the fan."""
    variables = choose(response, list(map(str, layout.columns)), "response")
    dates = layout.rows if layout.dates is None else layout.dates
    note = layout.doubt if check_flag(notes, "notes") else ""
    title += layout.given
    return plot_fans(fan, dates, variables, title, figsize, layout.before, axes, note)
