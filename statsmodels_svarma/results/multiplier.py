"""Cumulative multipliers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .._core.stack import Stack
from .._inputs.labels import choose, cumulated, position
from .._topics.figures import either
from .._topics.notes.captions import check_levels
from .._topics.responses import statistics
from .._topics.responses.plots import Size, plot_grid
from .._topics.responses.statistics import Statistic
from .bands import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Multiplier(Output):
    """
    The ratio of two cumulated responses, as `multiplier` returns it.

    It does not depend on a shock's size. Bands take the ratio in each draw, also under
    the delta method, so they are wide where the divisor may be 0.

    Attributes
    ----------
    values : ndarray
        The ratios as [horizon, 1, shock], like responses of one variable; a posterior's
        medians. They are NaN while the divisor is exactly 0.
    endog_names, shock_names : list of str
        The labels of the last two axes.
    """

    _what = "Cumulative multiplier"
    values: FloatArray

    def __init__(
        self,
        source: Output,
        periods: int,
        response: Any,
        base: Any,
        scale: float,
        cumulative: Any,
    ) -> None:
        names = source.endog_names
        self._pair = (
            position(response, names, "response"),
            position(base, names, "base"),
        )
        if isinstance(scale, bool) or not (
            isinstance(scale, Real) and 0 < abs(scale) < np.inf
        ):
            raise ValueError(
                f"scale must be a finite number other than 0, not {scale!r}."
            )
        self.periods: int = periods
        self._factor: float = float(scale)
        self._growth_rates: FloatArray = cumulated(cumulative, names)
        super().__init__(source._results, source._scheme.unscaled)
        self.endog_names = [" / ".join(names[i] for i in self._pair)]
        self.values = self._centre(self.draws)

    def __repr__(self) -> str:
        return f"<{self._title(f'Multiplier {self.endog_names[0]}')}>"

    @property
    def _is_smooth(self) -> bool:
        return False

    def _statistic(self, cumulated: FloatArray) -> Statistic:
        def evaluate(stack: Stack) -> FloatArray:
            levels = statistics.responses(stack, self.periods, self._growth_rates)
            if self._scheme.rule is not None:
                self._scheme.rule.pin(levels, self._growth_rates)
            above, below = (levels[:, :, [i]].cumsum(axis=1) for i in self._pair)
            return self._factor * above / np.where(below == 0, np.nan, below)

        return Statistic(evaluate)

    @cached_property
    def draws(self) -> FloatArray:
        """The `values` in each of the responses' draws, along a first axis."""
        return self._statistic(self._cumulated).evaluate(self._identified.stack)

    def to_frame(self) -> pd.DataFrame:
        """Return `values` with a row for each horizon and a column for each shock."""
        columns = pd.Index(self.shock_names, name="shock")
        table = pd.DataFrame(self.values[:, 0], columns=columns, copy=True)
        return table.rename_axis("horizon")

    def plot(
        self,
        *,
        impulse: Any = None,
        signif: float | Sequence[float] = 0.05,
        by_regime: bool = False,
        figsize: Size = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot the multipliers with pointwise bands.

        Parameters
        ----------
        impulse, signif, by_regime, figsize, ax, axes, notes
            As for `ImpulseResponses.plot`.

        Returns
        -------
        Figure
            A panel for each shock.
        """
        shocks = choose(impulse, self.shock_names, "impulse")
        curves, title, note = self._plot_content(
            by_regime, notes, self._cumulated, check_levels(signif), "auto"
        )
        ratio, axes = dict(enumerate(self.endog_names)), either(ax, axes)
        return plot_grid(curves, ratio, shocks, title, figsize, axes=axes, note=note)
