"""The regime and the responses across orders, densities, volatilities and samples."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.display import Displayed, heading
from .._base.limits import check_draws, check_horizon, check_size
from .._base.typing import Seed
from .._inputs.labels import check_flag, choose, cumulated, titled
from .._topics.figures import Size, either
from .._topics.notes.captions import regime_doubt
from .._topics.refits.robustness import (
    BASELINE,
    cosines,
    describe,
    fit_variants,
    list_variants,
    remarks,
)
from .._topics.refits.variants import Variant, regime_rule
from .._topics.responses.plots import Curves, plot_grid
from .._topics.responses.statistics import cumulate
from .._topics.state import State
from ..polynomials.filters import impulse_responses

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Robustness(Displayed):
    """
    A fit and its variants, as `results.robustness` returns them.

    Attributes
    ----------
    irfs : dict
        Each fitted variant's responses as [horizon, response, shock], with the shocks
        in the baseline's order. They are NaN for a name that its rules did not settle.
    periods : int
        The last horizon.
    endog_names, shock_names : list of str
        The baseline's.
    """

    def __init__(
        self, variants: Mapping[str, Variant], base: State, periods: int
    ) -> None:
        self._variants, self.periods = dict(variants), periods
        self._states = {k: v.state for k, v in variants.items() if v.state is not None}
        self._regime_by = regime_rule(base)
        self._results: dict[str, Any] = {}
        self.endog_names, self.shock_names = base.endog_names, base.shock_names
        own = [k for j, k in enumerate(self.shock_names) if k != f"shock{j + 1}"]
        self._named = own or self.shock_names
        self.irfs = {}
        for label, state in self._states.items():
            values = impulse_responses(state.parts.ar, state.parts.ma, periods)
            lost = np.array(state.shock_names) != self.shock_names
            self.irfs[label] = np.where(lost, np.nan, values)

    def _finish(self, as_results: Callable[[State], Any]) -> None:
        self._results = {k: as_results(state) for k, state in self._states.items()}

    def __repr__(self) -> str:
        failed = len(self._variants) - len(self._states)
        return f"<Robustness: {len(self._variants) - 1} variants, {failed} failed>"

    def _display(self) -> list[Any]:
        hidden = ["weight"] if "probability" in self._table else []
        return [heading(self), self._table.drop(columns=hidden)]

    @property
    def results(self) -> dict[str, Any]:
        """The results of each fitted variant, by its label in `table`."""
        return dict(self._results)

    @property
    def table(self) -> pd.DataFrame:
        """
        A row for the baseline, and one for each variant.

        ``n_inside`` is the chosen regime, with its ``probability``. ``p_invertible`` is
        that of regime 0, which compares across orders; it is NaN where the regime is
        assumed. Fits without a posterior have only ``weight``, as in `regimes`, which
        is no probability. ``bic`` compares only rows with the same sample and ``nobs``.

        Then comes the impact of each named shock, or of all if none is named, as
        ``shock -> variable``. ``similarity`` is the lowest cosine between such a
        shock's responses and the baseline's. ``note`` says why a name is missing and
        what was left out, and ``error`` why a fit failed.
        """
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = [self._row(label, each) for label, each in self._variants.items()]
        table = pd.DataFrame(rows, pd.Index(list(self._variants), name="variant"))
        return table.astype({"n_inside": "Int64", "nobs": "Int64"})

    def _row(self, label: str, variant: Variant) -> dict[str, Any]:
        if (state := variant.state) is None:
            return {"note": "", "error": variant.error}
        shocks = choose(self._named, self.shock_names, "impulse")
        own = self.irfs[label]
        return {
            **describe(state, self._regime_by),
            **{
                f"{shock} -> {variable}": own[0, i, j]
                for j, shock in shocks.items()
                for i, variable in enumerate(self.endog_names)
            },
            "similarity": np.fmin.reduce(
                cosines(own, self.irfs[BASELINE])[list(shocks)]
            ),
            "note": " ".join(remarks(state, variant.left_out)),
            "error": "",
        }

    def to_frame(self, cumulative: Any = False) -> pd.DataFrame:
        """Return `irfs` by variant and horizon, then by response and shock."""
        flags, names = cumulated(cumulative, self.endog_names), self.endog_names
        values = cumulate(np.array(list(self.irfs.values())), flags)
        rows = {"variant": list(self.irfs), "horizon": range(self.periods + 1)}
        index, columns = (
            pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
            for levels in (rows, {"response": names, "shock": self.shock_names})
        )
        return pd.DataFrame(values.reshape(len(index), -1), index, columns)

    def plot(
        self,
        *,
        impulse: Any = None,
        response: Any = None,
        cumulative: Any = False,
        figsize: Size = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot each variant's responses, with its regime in the legend.

        Parameters
        ----------
        impulse, response : str, int or list, optional
            The shocks and the variables to show. By default they are the named shocks,
            or all if none is named, and all variables.
        cumulative : bool, str, int or list
            The variables whose responses are summed.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        ax, axes : Axes or array of them, optional
            Your own panels to draw on, row by row.
        notes : bool
            Whether the legend marks the regimes that their fits' notes doubt.

        Returns
        -------
        Figure
            A row of panels for each variable and a column for each shock.
        """
        flags = cumulated(cumulative, self.endog_names)
        chosen = self._named if impulse is None else impulse
        shocks = choose(chosen, self.shock_names, "impulse")
        curves = []
        for label, values in self.irfs.items():
            text = f"{label}: n_inside = {self._states[label].regime}"
            if regime_doubt(self._states[label], notes):
                text += " (in doubt)"
            if lost := [k for j, k in shocks.items() if np.isnan(values[0, 0, j])]:
                text += f", no {' or '.join(lost)}"
            curves.append(Curves(cumulate(values, flags), label=text))
        title = "Responses across variants"
        if failed := [label for label in self._variants if label not in self.irfs]:
            title += f"\nfailed: {'; '.join(failed)}"
        variables = titled(response, self.endog_names, flags)
        return plot_grid(
            curves, variables, shocks, title, figsize, axes=either(ax, axes)
        )


def robustness(
    state: State,
    orders: Any = None,
    dists: Any = None,
    volatilities: Any = None,
    samples: Any = None,
    *,
    crossed: bool = False,
    periods: int = 20,
    n_starts: int | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    disp: bool | None = None,
) -> Robustness:
    """
    Fit variants of the model, and compare their regimes and responses with this fit's.

    Each variant searches all regimes, unless you fixed or chose one, by the same method
    and under the same restrictions. So a default fit's variants each sample their own
    posterior. The rules of `name_shocks` name a variant's shocks anew, and the others
    are matched to this fit's by their responses. One that fails says why in its row.

    Parameters
    ----------
    orders, dists, volatilities : list or dict, optional
        Other values of the model's `order`, `dist` and `volatility`. The keys of a dict
        label the rows.
    samples : list or dict, optional
        Pairs (start, end) of dates or positions, both included, with None for an open
        end. Events, breaks and outliers outside a sample are left out of it.
    crossed : bool
        Whether to fit every combination. By default a variant changes one thing.
    periods : int
        The last horizon of the responses.
    n_starts, rng
        As for `fit`.
    n_jobs : int
        The number of variants fitted at once, -1 for all cores. It changes no result.
    disp : bool, optional
        Whether to show a progress bar; by default on long work only.

    Returns
    -------
    Robustness
        With `table`, `plot`, and each variant's `results`.

    Examples
    --------
    ``results.robustness(orders=[(1, 1), (4, 0)], samples=[(None, "2007")]).table``
    """
    state.definition.require_data()
    periods = check_horizon(periods, "periods")
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    given = {
        "order": orders,
        "dist": dists,
        "volatility": volatilities,
        "sample": samples,
    }
    changes = list_variants(given, check_flag(crossed, "crossed"))
    check_size("periods", len(changes) + 1, periods + 1, state.spec.k_endog**2)
    variants = fit_variants(state, changes, n_starts, rng, n_jobs, disp)
    return Robustness(variants, state, periods)
