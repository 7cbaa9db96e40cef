"""Plots of the shocks, the roots and the regimes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._validation import check_integer
from ..analysis import shock_checks
from ..analysis.identification import TIE
from ..distributions.families import DENSITY_FAMILIES
from ..reporting import diagnostics as plots
from .labels import check_flag, choose, position
from .moments import MomentsMixin
from .regimes import RegimesMixin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DiagnosticPlotsMixin(MomentsMixin, RegimesMixin):
    """Figures for judging the fit."""

    def _fitted_density(self, shock: int) -> tuple[str, plots.Density] | None:
        family = self._estimate.spec.families[shock]
        if family not in DENSITY_FAMILIES:
            return None
        return family, self.distributions[shock].pdf

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 10,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
        truncate_endog_names: int = 24,
        auto_ylims: bool = False,
        bartlett_confint: bool = False,
        acf_kwargs: Mapping[str, Any] | None = None,
    ) -> Figure:
        """
        Plot one shock over time, its density, its normal quantiles and its correlogram.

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

        Returns
        -------
        Figure
            With four axes.
        """
        shocks, n = self.shock_names, self.model.k_endog
        width = check_integer(truncate_endog_names, "truncate_endog_names", minimum=1)
        if str(variable) in self.endog_names and (
            variable not in range(n) and str(variable) not in shocks
        ):
            errors = self._smoothed.errors[:, self.endog_names.index(str(variable))]
            values, fitted = errors / np.sqrt(np.mean(errors**2)), None
            title = f'Standardised residual for "{str(variable)[:width]}"'
        else:
            j = position(variable, shocks, f"variable, unless in {self.endog_names},")
            values, fitted = self._shocks[:, j], self._fitted_density(j)
            title = f'Shock "{shocks[j][:width]}"'
        shock_checks.require_rows(values)
        shock_checks.check_lags(lags, len(values))
        options = {
            "auto_ylims": check_flag(auto_ylims, "auto_ylims"),
            "bartlett_confint": check_flag(bartlett_confint, "bartlett_confint"),
            **(acf_kwargs or {}),
        }
        return plots.plot_diagnostics(
            values, self._index, title, fitted, lags, options, fig, figsize
        )

    def plot_densities(
        self,
        shocks: int | str | Sequence[int | str] | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """
        Plot each shock's fitted density against its kernel estimate and the normal.

        An estimator that fits no density leaves the other two.

        Parameters
        ----------
        shocks : int, str or sequence of them, optional
            By position from 0 or by name; by default all.
        fig, figsize
            As for `plot_diagnostics`.

        Returns
        -------
        Figure
            With a panel for each shock.
        """
        values = self._shocks
        shock_checks.require_rows(values)
        panels = {
            name: (
                values[:, j],
                partial(self.shock_density, j),
                self._fitted_density(j),
            )
            for j, name in choose(shocks, self.shock_names, "shocks").items()
        }
        return plots.plot_densities(panels, fig, figsize)

    def plot_roots(
        self,
        inverse: bool = False,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """
        Plot the AR and MA roots against the unit circle.

        Those beyond modulus 3 are drawn on a dotted ring, with their moduli listed
        below.

        Parameters
        ----------
        inverse : bool
            Whether to plot the reciprocals, which lie inside the circle for a stable
            and invertible model.
        fig, figsize
            As for `plot_diagnostics`.

        Returns
        -------
        Figure
            With one panel.
        """
        inverse = check_flag(inverse, "inverse")
        return plots.plot_roots(
            self.ar_roots, self.ma_roots, self.n_inside, inverse, fig, figsize
        )

    def plot_regimes(
        self, fig: Figure | None = None, figsize: tuple[float, float] | None = None
    ) -> Figure:
        """
        Plot the `regimes` table: each one's distance from the best fit, and its weight.

        Parameters
        ----------
        fig, figsize
            As for `plot_diagnostics`.

        Returns
        -------
        Figure
            With one panel.
        """
        estimate = self._estimate
        measure = "log-likelihood" if self._has_likelihood else "minus half of J"
        if self._has_likelihood and not np.isclose(
            estimate.objective, self.llf, 0, 1e-6
        ):
            measure = f"penalised {measure}"
        return plots.plot_regimes(
            self.regimes,
            self.n_inside,
            estimate.spec.n_roots,
            measure,
            TIE,
            fig,
            figsize,
        )
